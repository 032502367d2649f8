"""Bytes to table to checked readings. Knows no database."""
