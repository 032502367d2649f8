"""The dashboard. Pages are rendered here; their forms call the API."""
