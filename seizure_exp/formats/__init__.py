"""Readers of recordings and of label files, one format per module."""
