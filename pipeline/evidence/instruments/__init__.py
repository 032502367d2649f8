"""One module for each kind of instrument: from its stored readings to what the engineer looks at."""
