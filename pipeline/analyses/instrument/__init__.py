"""The judgement of one instrument."""
