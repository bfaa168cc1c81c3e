"""What channel names measure, and the montages that can be computed from them."""
