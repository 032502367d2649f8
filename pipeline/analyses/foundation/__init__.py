"""The judgement of load tests and composite foundations."""
