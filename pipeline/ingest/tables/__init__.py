"""Tables that people lay out themselves. `steps` lists the way from a sheet to checked readings."""
