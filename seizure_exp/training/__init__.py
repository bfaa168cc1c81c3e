"""Fitting models fold by fold, resumably, and saving them."""
