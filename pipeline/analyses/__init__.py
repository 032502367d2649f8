"""One module per analysis: what it reads, which methods it calls, what it publishes. `registry` lists them."""
