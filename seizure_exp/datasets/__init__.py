"""Corpora as lists of recordings with events. Nothing here knows of windows or torch."""

from seizure_exp.datasets.arrays import ArraySource
from seizure_exp.datasets.dataset import Corpus, Dataset, Listing
from seizure_exp.datasets.labels import Event
from seizure_exp.datasets.recording import Recording

__all__ = ["ArraySource", "Corpus", "Dataset", "Event", "Listing", "Recording"]
