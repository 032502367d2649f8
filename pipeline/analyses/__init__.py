"""One module per analysis: its result type, and the judgement of the evidence. `registry` lists them."""
