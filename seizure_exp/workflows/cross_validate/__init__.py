"""The steps of one cross-validation. `pipeline` runs them in order."""
