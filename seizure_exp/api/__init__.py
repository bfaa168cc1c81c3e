"""The Python entry points. The commands are thin layers over them."""
