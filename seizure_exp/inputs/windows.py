"""The table of labelled windows.

Windows lie on a fixed grid from the start of each gap-free stretch. One takes a class when that
class covers `window.coverage` of it (by default all), and is background when it touches no event.
Every other window straddles a boundary and is left out.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seizure_exp.core.settings import WindowSettings
from seizure_exp.datasets.dataset import Corpus, some_of
from seizure_exp.datasets.recording import Recording, Signal
from seizure_exp.errors import UserError
from seizure_exp.inputs.classes import POSTICTAL, PREICTAL, Classes, labels_in, peri_ictal_epochs
from seizure_exp.labels.events import BACKGROUND, Event, join_touching


@dataclass
class Windows:
    """`table` has the columns of `grid`, plus recording, label and seizure (all indices)."""

    table: pd.DataFrame
    classes: Classes
    background_kept: float  # the share left by thinning
    notes: list[str]

    def counts(self) -> dict[str, int]:
        counts = np.bincount(self.table["label"], minlength=len(self.classes.names))
        return dict(zip(self.classes.names, counts.tolist(), strict=True))


def grid(signal: Signal, window: WindowSettings) -> dict[str, np.ndarray]:
    """Every window of a recording: its stretch, start (a sample of it), onset and duration."""
    length, step = window.samples(signal.sfreq)
    if length < 2:
        raise UserError(
            f"window.seconds={window.seconds:g} is under two samples at {signal.sfreq:g} Hz. "
            "Lengthen it."
        )
    starts = [np.arange(0, samples - length + 1, step) for samples in signal.lengths]
    stretch = np.repeat(np.arange(len(starts)), [len(row) for row in starts])
    start = np.concatenate(starts)
    onset = np.array(signal.source.stretches)[stretch, 0] + start / signal.sfreq
    duration = np.full(len(start), length / signal.sfreq)
    return {"stretch": stretch, "start": start, "onset": onset, "duration": duration}


def plan_windows(
    corpus: Corpus, classes: Classes, window: WindowSettings, background_ratio: float | None
) -> Windows:
    native = labels_in(corpus.recordings)
    derived = [
        x for x in (PREICTAL, POSTICTAL) if x not in native and classes.index_of(x) is not None
    ]
    pieces, too_short, unseen = [], 0, 0
    for index, (recording, signal) in enumerate(
        zip(corpus.recordings, corpus.signals, strict=True)
    ):
        columns = grid(signal, window)
        too_short += not len(columns["start"])
        columns |= _labels(recording, columns, classes, derived, window, 0.5 / corpus.sfreq)
        columns["recording"] = np.full(len(columns["start"]), index)
        kept = {name: values[columns["label"] >= 0] for name, values in columns.items()}
        inside = kept["seizure"][~kept["background"]]
        unseen += sum(
            event.is_seizure and classes.index_of(event.label) is not None and i not in inside
            for i, event in enumerate(recording.events)
        )
        pieces.append(kept)
    if too_short == len(pieces):
        longest = max(max(signal.lengths) for signal in corpus.signals) / corpus.sfreq
        raise UserError(
            f"window.seconds={window.seconds:g} is longer than every recording. "
            f"The longest lasts {longest:.4g} s: choose that or less."
        )
    table = pd.DataFrame({name: np.concatenate([p[name] for p in pieces]) for name in pieces[0]})
    notes = []
    if too_short:
        notes.append(f"{too_short} recording(s) are shorter than one window and give none.")
    if unseen:
        notes.append(f"{unseen} seizure(s) hold no whole window; shorter windows would keep them.")
    if unused := [label for label in native if classes.index_of(label) is None]:
        notes.append(f"Labels in no class, whose time is left out: {some_of(unused)}.")
    if len(classes.names) == 2:
        notes.append(f"The positive class is {classes.names[1]}.")
    table, share = _thin(table, background_ratio)
    return Windows(table.drop(columns="background"), classes, share, notes)


def require_trainable(windows: Windows) -> None:
    counts = windows.counts()
    if len(counts) < 2:
        raise UserError(
            f"The data has the one class {next(iter(counts))}, and training needs two. "
            "`seizure-exp inspect` shows where the labels were looked for."
        )
    if empty := [name for name, count in counts.items() if not count]:
        advice = ", lower window.preictal_offset" * (PREICTAL in empty)
        raise UserError(
            f"classes: no window fits in {', '.join(empty)}. Shorten window.seconds{advice}, or "
            "list other classes. "
            f"These have windows: {', '.join(n for n in counts if counts[n]) or 'none'}."
        )


def shuffled_labels(table: pd.DataFrame, seed: int) -> np.ndarray:
    """Labels dealt out again between recordings, or between their differently labelled parts."""
    parts = table.groupby(["recording", "label"])
    labels = parts["label"].first().to_numpy()
    return np.random.default_rng(seed).permutation(labels)[parts.ngroup().to_numpy()]


def _labels(
    recording: Recording,
    columns: dict[str, np.ndarray],
    classes: Classes,
    derived: list[str],
    window: WindowSettings,
    slack: float,
) -> dict[str, np.ndarray]:
    """Each window's class (-1 for none), its nearest seizure, and whether it is background."""
    onset, duration = columns["onset"], columns["duration"]

    def overlap(event: Event) -> np.ndarray:
        """Seconds in common, or minus the distance."""
        return np.minimum(onset + duration, event.end) - np.maximum(onset, event.onset)

    def covered(events: list[Event]) -> np.ndarray:
        union = join_touching(Event(event.onset, event.duration, "") for event in events)
        return sum((overlap(event).clip(0) for event in union), np.zeros(len(onset)))

    owned = [(i if event.is_seizure else -1, event) for i, event in enumerate(recording.events)]
    for name in derived:
        owned += peri_ictal_epochs(recording, name, window).items()
    events = [event for _, event in owned]
    claims = np.array(
        [
            covered([e for e in events if e.label in members]) >= window.coverage * duration - slack
            for members in classes.members
        ]
    )
    # A seizure during a sleep stage or an artefact is a seizure.
    claims[np.logical_not(classes.seizure)] &= ~claims[classes.seizure].any(axis=0)
    background = covered(events) <= slack
    if (index := classes.index_of(BACKGROUND)) is not None:
        claims[index] |= background
    seizure, nearest = np.full(len(onset), -1), np.full(len(onset), -np.inf)
    for owner, event in owned:
        if owner >= 0:
            seizure[overlap(event) > nearest] = owner
            nearest = np.maximum(nearest, overlap(event))
    label = np.where(claims.sum(axis=0) == 1, claims.argmax(axis=0), -1)
    return {"label": label, "seizure": seizure, "background": background}


def _thin(table: pd.DataFrame, ratio: float | None) -> tuple[pd.DataFrame, float]:
    background = np.flatnonzero(table["background"])
    wanted = round((ratio or 0) * (len(table) - len(background)))
    if not 0 < wanted < len(background):
        return table, 1.0
    # Not the run's seed: repeats then share their encodings and their test windows.
    dropped = np.random.default_rng(0).permutation(background)[wanted:]
    return table.drop(index=dropped).reset_index(drop=True), wanted / len(background)
