"""What is known of a cross-section: its load, its ground, and its instruments taken together."""
