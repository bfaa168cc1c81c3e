"""Checking a model's events: the pages that `predict` writes, their server, and saved decisions."""
