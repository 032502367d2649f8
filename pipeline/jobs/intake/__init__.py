"""Files coming in: import, watched folders and withdrawal."""
