"""Write SzCORE's events file."""

from pathlib import Path

import pandas as pd

from seizure_exp.core.atomic import write_text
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
        )
        for e in events.itertuples()
    ]
    lines = [
        f"{onset:.2f}\t{duration:.2f}\t{kind}\t{confidence}\tn/a\tn/a\t{recording_seconds:.2f}"
        for onset, duration, kind, confidence in rows or [(0, recording_seconds, BACKGROUND, "n/a")]
    ]
    write_text(path, "\n".join([_HEADER.replace(" ", "\t"), *lines]) + "\n")
