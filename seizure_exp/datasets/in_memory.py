"""Recordings that a Python program already holds: `mne.io.Raw` objects, or arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import InstanceOf

from seizure_exp.datasets.dataset import Dataset, Listing, some_of
from seizure_exp.datasets.recording import Recording
from seizure_exp.errors import UserError
from seizure_exp.formats.arrays import ArraySource
from seizure_exp.formats.source import Source
from seizure_exp.labels.events import Event, Mark, canonical_label
from seizure_exp.labels.markers import ALL_CLASSES, NO_CLASSES


@dataclass(frozen=True)
class Given:
    """One recording as the caller gave it."""

    name: str
    data: Any  # an `mne.io.Raw`, or an array `[channel, sample]`
    label: Any  # a class, (onset, duration, label) rows, or None for a Raw's annotations
    patient: str | None


class InMemory(Dataset):
    """Recordings in memory. `array_sfreq` (Hz) and `array_channels` describe the arrays."""

    given: list[InstanceOf[Given]]
    array_sfreq: float | None = None
    array_channels: list[str] | None = None

    def list_recordings(self) -> Listing:
        """List the given recordings, with their labels or else their own annotations."""
        listing = Listing()
        opened: list[tuple[Given, Source, list[Mark]]] = []
        for item in self.given:
            with listing.reading(item.name):
                source = self._source(item.data)
                opened.append((item, source, source.marks() if item.label is None else []))
        # As in a folder: beside seizures, annotations such as sleep stages are not classes.
        has_seizures = self.names_a_seizure(mark for *_, marks in opened for mark in marks)
        classes = NO_CLASSES if has_seizures else ALL_CLASSES
        for item, source, marks in opened:
            with listing.reading(item.name):
                if item.label is None:
                    events = self.events_of(marks, source, listing, classes)
                else:
                    events = tuple(_events(item.label, source.duration))
                listing.recordings.append(Recording(item.name, source, events, item.patient))
        return listing

    def _source(self, data: Any) -> Source:
        if _is_raw(data):
            from seizure_exp.formats.mne_source import MneSource

            return MneSource(data)
        try:
            samples = np.atleast_2d(np.asarray(data))
        except ValueError:
            raise UserError("its channels differ in length. Give an array") from None
        if samples.dtype.kind not in "iuf":
            raise UserError(f"it is a {type(data).__name__}. Give an mne.io.Raw or real numbers")
        if samples.ndim == 2 and len(samples) > samples.shape[1]:
            raise UserError(f"it has the shape {samples.shape}. Transpose it to [channel, sample]")
        if not self.array_sfreq or not 0 < self.array_sfreq < np.inf:
            raise UserError("an array does not say its sampling rate. Give sfreq= in Hz")
        return ArraySource(samples, self.array_sfreq, self.array_channels, self.unit or "uV")


def gather(recordings: Any, labels: Any, patients: Any) -> list[Given]:
    """Line up the recordings (a sequence, or a mapping by name) with their labels and patients."""
    if _is_raw(recordings) or isinstance(recordings, str) or not len(recordings):
        raise UserError("recordings= needs a list of mne.io.Raw objects or of arrays.")
    if not isinstance(recordings, Mapping):
        width = len(str(len(recordings) - 1))
        recordings = {f"recording-{i:0{width}d}": data for i, data in enumerate(recordings)}
    names = list(recordings)
    given = []
    for name, label, patient in zip(
        names,
        _one_each(labels, names, "labels"),
        _one_each(patients, names, "patients"),
        strict=True,
    ):
        if label is None and not _is_raw(recordings[name]):
            raise UserError(f"labels= gives none for {name}, and an array has none of its own.")
        known = not pd.isna(patient)
        given.append(Given(str(name), recordings[name], label, str(patient) if known else None))
    return given


def _one_each(values: Any, names: Sequence[Any], key: str) -> list[Any]:
    if values is None:
        return [None] * len(names)
    if isinstance(values, Mapping):
        if values.keys() != set(names):
            odd = sorted(map(str, values.keys() ^ set(names)))
            raise UserError(f"{key}= and recordings= must have the same keys: {some_of(odd)}.")
        return [values[name] for name in names]
    if isinstance(values, str) or len(values) != len(names):
        raise UserError(f"{key}= needs one entry for each of the {len(names)} recordings.")
    return list(values)


def _is_raw(data: Any) -> bool:
    """Recognise an `mne.io.Raw` without importing MNE, which arrays do not need."""
    return hasattr(data, "annotations") and hasattr(data, "n_times")


def _events(label: Any, duration: float) -> list[Event]:
    if np.isscalar(label):
        if pd.isna(label):
            raise UserError("its label is NaN. Give it a class")
        return [Event(0.0, duration, canonical_label(str(label)))]
    try:
        return [Event(float(a), float(b), canonical_label(str(text))) for a, b, text in label]
    except (TypeError, ValueError):
        raise UserError(
            "its labels are neither one class nor (onset, duration, label) rows in seconds"
        ) from None
