"""Signal processing as pure functions. Time is always the last axis."""
