"""Fetch public corpora: list a publisher's files, choose some, and bring them over whole."""
