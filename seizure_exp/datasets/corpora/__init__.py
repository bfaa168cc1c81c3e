"""The public and simulated corpora, a module for each."""
