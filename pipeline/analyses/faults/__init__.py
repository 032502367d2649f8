"""Why an instrument may not be telling the truth. `rules` lists the rules; the other modules detect."""
