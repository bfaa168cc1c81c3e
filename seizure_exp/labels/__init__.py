"""Events, and what their labels mean. Nothing here reads a file."""
