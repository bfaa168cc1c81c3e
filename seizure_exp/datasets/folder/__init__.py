"""A lab's own files and their labels."""

from seizure_exp.datasets.folder.dataset import Folder

__all__ = ["Folder"]
