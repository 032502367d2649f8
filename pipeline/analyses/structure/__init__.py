"""The judgement of a building or tank."""
