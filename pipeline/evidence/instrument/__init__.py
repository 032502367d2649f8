"""What is known of one instrument: its series, fits and forecast."""
