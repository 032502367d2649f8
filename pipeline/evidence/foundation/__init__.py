"""What is known of load tests, and of the foundations that they belong to."""
