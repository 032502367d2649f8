"""The vocabulary that every layer shares: what a site is made of, and what its instruments measure."""
