"""The commands. Each module has a `main(arguments)` that returns the exit status."""
