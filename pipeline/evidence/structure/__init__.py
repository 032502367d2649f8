"""What is known of a building or tank from its marks."""
