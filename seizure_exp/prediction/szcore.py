"""SzCORE's events file, and the reference events that may lie beside a recording."""

from pathlib import Path

import pandas as pd

from seizure_exp.atomic import write_text
from seizure_exp.datasets.chbmit import read_summary
from seizure_exp.datasets.event_tables import events_file_of, read_events_file
from seizure_exp.datasets.labels import BACKGROUND, SEIZURE, SZCORE_NAMES, Event, canonical_label
from seizure_exp.datasets.tusz import ANNOTATION_SUFFIXES, FILE_NAME, read_annotations

_HEADER = "onset duration eventType confidence channels dateTime recordingDuration"


def write_events(path: Path, events: pd.DataFrame, recording_seconds: float) -> None:
    """A class that SzCORE has no name for is `sz`. A quiet recording gets one `bckg` row."""
    rows = [
        (
            e.onset,
            e.duration,
            SZCORE_NAMES.get(canonical_label(e.label), SEIZURE),
            f"{e.confidence:.3f}",
        )
        for e in events.itertuples()
    ]
    lines = [
        f"{onset:.2f}\t{duration:.2f}\t{kind}\t{confidence}\tn/a\tn/a\t{recording_seconds:.2f}"
        for onset, duration, kind, confidence in rows or [(0, recording_seconds, BACKGROUND, "n/a")]
    ]
    write_text(path, "\n".join([_HEADER.replace(" ", "\t"), *lines]) + "\n")


def reference_events(recording: Path) -> list[Event] | None:
    """From a BIDS events file, TUSZ annotations or a CHB-MIT summary; None if there is none."""
    if events_file_of(recording).is_file():
        return read_events_file(events_file_of(recording))
    annotated = any(recording.with_suffix(suffix).is_file() for suffix in ANNOTATION_SUFFIXES)
    if annotated and FILE_NAME.fullmatch(recording.name):
        return read_annotations(recording)
    summary = recording.with_name(f"{recording.name[:5]}-summary.txt")
    return read_summary(summary).get(recording.name.lower()) if summary.is_file() else None
