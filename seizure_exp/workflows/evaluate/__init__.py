"""Score a trained run on other data, and under the ordinary differences between labs."""
