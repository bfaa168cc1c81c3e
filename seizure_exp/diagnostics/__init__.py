"""The checks of `seizure-exp doctor`."""
