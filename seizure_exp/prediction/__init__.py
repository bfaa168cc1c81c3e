"""Using trained models on whole recordings."""
