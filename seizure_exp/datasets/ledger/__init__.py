"""Whatever lies in a dataset's folder is either used, or named as unused."""
