"""Recordings -> labelled windows -> cached encodings -> batches."""
