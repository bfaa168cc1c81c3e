"""The reference events that may lie beside a single recording."""

import argparse
from dataclasses import replace
from pathlib import Path

from seizure_exp.datasets.chbmit import read_summary
from seizure_exp.datasets.dataset import checked_events
from seizure_exp.datasets.tusz import ANNOTATION_SUFFIXES, FILE_NAME, read_annotations
from seizure_exp.formats.event_tables import events_file_of, read_events_file
from seizure_exp.formats.source import Source
from seizure_exp.labels.events import Event


def add_reference_options(parser: argparse.ArgumentParser) -> None:
    """Add the options with which a user says what the reference's markers mean."""
    parser.add_argument("--seizure-labels", action="append", metavar="TEXT", default=[])


class References:
    """The reference events of the recordings in `given` files and folders."""

    def __init__(self, given: list[Path], options: argparse.Namespace) -> None:
        self._own = {label.casefold() for label in options.seizure_labels}
        self.notes: list[str] = []

    def events(self, recording: Path, source: Source) -> tuple[Event, ...] | None:
        """Paired and checked events; None without labels; a UserError if they are in doubt."""
        events = reference_events(recording)
        if events is None:
            return None
        marked = [replace(e, ictal=True) if e.label.casefold() in self._own else e for e in events]
        return checked_events(marked, source)


def reference_events(recording: Path) -> list[Event] | None:
    """From a BIDS events file, TUSZ annotations or a CHB-MIT summary; None if there is none."""
    if events_file_of(recording).is_file():
        return read_events_file(events_file_of(recording))
    annotated = any(recording.with_suffix(suffix).is_file() for suffix in ANNOTATION_SUFFIXES)
    if annotated and FILE_NAME.fullmatch(recording.name):
        return read_annotations(recording)
    summary = recording.with_name(f"{recording.name[:5]}-summary.txt")
    return read_summary(summary).get(recording.name.lower()) if summary.is_file() else None
