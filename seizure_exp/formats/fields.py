"""Values stored beside a signal, as in a .mat file: whether they could be labels, and as what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from seizure_exp.errors import UserError
from seizure_exp.formats.columns import LABEL, kind_by_name
from seizure_exp.formats.sample_table import SHORTEST_SEIZURE_SECONDS, label_marks
from seizure_exp.labels.events import SEIZURE, Mark
from seizure_exp.labels.hints import LABEL_WORDS, names_something_else, speaks_of_seizure
from seizure_exp.labels.words import phrase_of, words

_EPOCH_SECONDS = (0.25, 0.5, 1, 2, 4, 5, 10, 20, 30, 60)
_MOST_LEVELS, _MOST_READERS = 6, 8
_LONGEST_LABEL_WORDS = 4
_PATHS = words("file filename path filepath setname")
_SLACK_SECONDS = 1.0


@dataclass(frozen=True)
class Extent:
    """The size of the recording that some values may describe."""

    seconds: float
    sfreq: float
    n_channels: int

    def holds(self, start: float, end: float, are_seconds: bool = False) -> bool:
        """Return whether these could be the limits of a part of it: in seconds, samples or ms."""
        rates = (
            [1.0, self.sfreq, 1000.0] if start % 1 == end % 1 == 0 and not are_seconds else [1.0]
        )
        rate = next((rate for rate in rates if end / rate <= self.seconds + _SLACK_SECONDS), None)
        is_as_long = abs(end - start - self.seconds) <= _SLACK_SECONDS  # as in a list of files
        if rate is None or is_as_long or not 0 <= start < end:
            return False
        return start / rate > _SLACK_SECONDS or end / rate < self.seconds - _SLACK_SECONDS

    def rate_of_labels(self, count: int) -> float | None:
        """Return the rate in Hz of `count` labels, if there is one for each sample or epoch."""
        if abs(count - self.seconds * self.sfreq) <= 1:
            return self.sfreq
        fitting = (s for s in _EPOCH_SECONDS if abs(count * s - self.seconds) < s and count > 2)
        return next((1 / seconds for seconds in fitting), None)


def as_arrays(fields: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Return the fields as arrays of numbers or text, with onsets and their ends as `[n, 2]`.

    >>> as_arrays({"sz_begin": [5, 50], "sz_end": [9, 55]})
    {'sz_begin': array([[ 5.,  9.],
           [50., 55.]])}
    """
    arrays = {name: _as_array(value) for name, value in fields.items()}
    edges = {
        (phrase_of(name).subject, phrase_of(name).edge): name
        for name, value in arrays.items()
        if value.ndim == 1 and value.dtype.kind == "f"
    }
    for (subject, edge), name in edges.items():
        partner = edges.get((subject, "end")) if edge == "onset" else None
        if partner and arrays[name].shape == arrays[partner].shape:
            arrays[name] = np.column_stack([arrays[name], arrays.pop(partner)])
    return arrays


def likeness_to_labels(name: str, values: np.ndarray, extent: Extent) -> str:
    """Return why one of `as_arrays` could hold a recording's seizures; empty if it could not."""
    phrase = phrase_of(name)
    if values.dtype.kind == "U":
        texts = set() if phrase.has(_PATHS) else set(values.ravel().tolist())
        labels = (text for text in texts if len(text.split()) <= _LONGEST_LABEL_WORDS)
        is_timed = speaks_of_seizure(name) and any(re.search(r"\d:\d\d", x) for x in texts)
        return "names a seizure" if is_timed or any(map(speaks_of_seizure, labels)) else ""
    if not np.nan_to_num(values).any() or names_something_else(name):
        return ""
    if speaks_of_seizure(name):
        return "is named for seizures"
    if values.shape == (extent.n_channels,) and extent.n_channels > 2:
        return ""
    # Several readers may have a row each.
    rows = np.atleast_2d(values.T if values.shape[0] > values.shape[-1] else values)
    if any(_marks_stretches(row, extent) for row in rows[:_MOST_READERS]):
        return "has a few values that change along the recording"
    pairs = _as_pairs(values)
    if pairs is not None and all(extent.holds(start, end) for start, end in pairs.tolist()):
        return "holds pairs of times within the recording"
    is_named = kind_by_name(name.rpartition(".")[2]) == LABEL or phrase.has(LABEL_WORDS | {"event"})
    return "is named for labels" if is_named and (values % 1 == 0).any() else ""


def marks_of_field(name: str, values: np.ndarray, extent: Extent) -> list[Mark]:
    """Return the marks in the field that the user named as the labels.

    It may hold one label for the file, one for each sample or epoch, or the limits of each seizure.
    """
    if not values.size:
        return []
    if values.size == 1:
        return list(label_marks(name, values.ravel(), 1 / extent.seconds))
    pairs = _as_pairs(values)
    if pairs is not None and (pairs[:, 0] < pairs[:, 1]).all() and pairs.max() > 1:
        are_samples = pairs.max() > extent.seconds + _SLACK_SECONDS and (pairs % 1 == 0).all()
        times = pairs / (extent.sfreq if are_samples else 1)
        return [Mark(start, end - start, SEIZURE) for start, end in times.tolist()]
    if values.dtype.kind == "f" and not np.nan_to_num(values).any():
        return []
    if values.ndim == 1 and (rate := extent.rate_of_labels(len(values))):
        return list(label_marks(name, values, rate))
    raise UserError(
        f"its field {name} has the shape {values.shape}, so it holds neither a label for each "
        "sample or epoch nor pairs of times. Give the seizures in a labels.csv"
    )


def reads_as_labels(name: str, values: np.ndarray, extent: Extent) -> bool:
    """Return whether `marks_of_field` could be right for a field, so that we may suggest it."""
    if values.size == 1:  # one of a struct's fields may be an event's type, or its onset
        return "." not in name if values.dtype.kind == "U" else bool(values[0] == 1)
    is_vector = values.ndim == 1 and extent.rate_of_labels(len(values)) is not None
    pairs = None if phrase_of(name).has(words("event latency")) else _as_pairs(values)
    return is_vector or (pairs is not None and bool((pairs[:, 0] < pairs[:, 1]).all()))


def has_few_levels(values: np.ndarray) -> bool:
    """Return whether these are whole numbers of a few kinds, as labels are and signals are not."""
    return all(
        bool((part % 1 == 0).all()) and len(np.unique(part)) <= _MOST_LEVELS
        for part in (values.ravel()[:256], values)  # the first few settle it for most signals
    )


def _marks_stretches(values: np.ndarray, extent: Extent) -> bool:
    """Whether a vector spans the recording, and stays up long enough for a seizure."""
    rate = extent.rate_of_labels(len(values)) if values.ndim == 1 else None
    if rate is None or not has_few_levels(values) or np.ptp(values) == 0:
        return False
    is_up = np.concatenate([[False], values != values.min(), [False]])
    lengths = np.diff(np.flatnonzero(np.diff(is_up)))[::2]
    return bool(lengths.max() / rate >= SHORTEST_SEIZURE_SECONDS)


def _as_pairs(values: np.ndarray) -> np.ndarray | None:
    """Return `[n, 2]` from one pair, or from pairs in rows or columns; else None."""
    if values.dtype.kind != "f" or values.ndim > 2 or 2 not in values.shape:
        return None
    return np.atleast_2d(values if values.shape[-1] == 2 else values.T)


def _as_array(value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "US":
            return np.atleast_1d(np.squeeze(array.real.astype(float)))
    except (ValueError, TypeError):  # cells of several kinds or sizes
        items = value if isinstance(value, list | np.ndarray) and np.iterable(value) else []
        parts = [_as_array(item).ravel() for item in items]
        return np.concatenate(parts) if parts else np.array([])
    return np.atleast_1d(np.squeeze(array.astype(str)))
