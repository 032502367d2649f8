"""Changes that people make: settings, site work, waivers, deletions and merges."""
