"""Write SzCORE's events file."""

from pathlib import Path

import pandas as pd

from seizure_exp.core.atomic import write_text
from seizure_exp.core.spreadsheets import escaped
from seizure_exp.labels.events import BACKGROUND, SEIZURE, SZCORE_NAMES, canonical_label

_HEADER = "onset duration eventType confidence channels dateTime recordingDuration"


def write_events(path: Path, events: pd.DataFrame, recording_seconds: float) -> None:
    """A class that SzCORE has no name for is `sz`. A quiet recording gets one `bckg` row."""
    rows = [
        (
            e.onset,
            e.duration,
            SZCORE_NAMES.get(canonical_label(e.label), SEIZURE),
            f"{e.confidence:.3f}",
            _cell(getattr(e, "channels", "")),
        )
        for e in events.itertuples()
    ]
    total = f"{recording_seconds:.2f}"
    quiet = (0, recording_seconds, BACKGROUND, "n/a", "n/a")
    lines = [
        f"{onset:.2f}\t{seconds:.2f}\t{kind}\t{confidence}\t{channels}\tn/a\t{total}"
        for onset, seconds, kind, confidence, channels in rows or [quiet]
    ]
    write_text(path, "\n".join([_HEADER.replace(" ", "\t"), *lines]) + "\n")


def _cell(channels: str) -> str:
    """Channel names come from the file, so they must neither split a row nor start a formula."""
    text = " ".join(channels.replace('"', "").split())
    return escaped(text) or "n/a"
