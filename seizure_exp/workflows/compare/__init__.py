"""Rank finished runs, and say which of their settings matter."""
