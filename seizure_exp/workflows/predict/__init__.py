"""Label new recordings with a trained run, and score those that have labels."""
