"""Level runs: each format gives lines of staff readings, and `runs` makes readings of them."""
