"""The reference events that may lie beside a single recording."""

from pathlib import Path

from seizure_exp.datasets.chbmit import read_summary
from seizure_exp.datasets.tusz import ANNOTATION_SUFFIXES, FILE_NAME, read_annotations
from seizure_exp.formats.event_tables import events_file_of, read_events_file
from seizure_exp.labels.events import Event


def reference_events(recording: Path) -> list[Event] | None:
    """From a BIDS events file, TUSZ annotations or a CHB-MIT summary; None if there is none."""
    if events_file_of(recording).is_file():
        return read_events_file(events_file_of(recording))
    annotated = any(recording.with_suffix(suffix).is_file() for suffix in ANNOTATION_SUFFIXES)
    if annotated and FILE_NAME.fullmatch(recording.name):
        return read_annotations(recording)
    summary = recording.with_name(f"{recording.name[:5]}-summary.txt")
    return read_summary(summary).get(recording.name.lower()) if summary.is_file() else None
