"""A job seen from above: the contours of its zones, and its volumes."""
