"""What moves a reading along: intake, the schedule and the worker."""
