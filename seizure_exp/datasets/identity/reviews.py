"""Reviewed recordings: whose they are, and whose labels they correct.

`predict` links each reviewed recording below `reviewed/`, often without the folders or the table
that named its patient. So its names are looked up where it came from.
"""

import contextlib
import functools
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from seizure_exp.datasets.identity.names import likely_patients_in, patient_in
from seizure_exp.datasets.notes import some_of
from seizure_exp.datasets.recording import Recording
from seizure_exp.formats.event_tables import REVIEWED, events_file_of, is_review

_FOLDERS_ABOVE = 4  # of a recording, that may name its patient


def with_origins(
    recordings: Sequence[Recording],
    root: Path,
    pattern: str | None,
    listed_patient: Callable[[Path], str | None],
) -> list[Recording]:
    """Mark the reviewed recordings of a folder, and add the names that each had at its origin.

    `listed_patient` gives the patient that a labels table has for the recording at a path.
    """
    recorded_origins = functools.cache(_recorded_origins)
    marked = []
    for recording in recordings:
        path = root / recording.id
        if not is_review(events_file_of(path)):
            marked.append(recording)
            continue
        folder = next((f for f in path.parents if f.name == REVIEWED), None)
        origin = recorded_origins(folder).get(path) if folder else None
        if origin is None and path.is_symlink():
            origin = path.parent / path.readlink()
        names = [listed_patient(origin), *_names_along(origin, pattern)] if origin else []
        aliases = (*recording.aliases, *filter(None, names))
        marked.append(replace(recording, is_reviewed=True, origin=origin, aliases=aliases))
    return marked


def folders_above(origin: Path) -> list[str]:
    """Return the names of the nearest folders above a recording, the outermost first."""
    return list(origin.parts[1:-1][-_FOLDERS_ABOVE:])


def with_reviews_in_place(recordings: Sequence[Recording]) -> tuple[list[Recording], list[str]]:
    """Return each recording that is also there as a review once, with the review's labels.

    The second result holds a note that names them, if there are any.
    """
    originals = {r.source.digest for r in recordings if not r.is_reviewed}
    reviews = {r.source.digest: r for r in recordings if r.is_reviewed}
    kept, corrected = [], []
    for recording in recordings:
        review = reviews.get(recording.source.digest)
        if not review or recording.source.digest not in originals:
            kept.append(recording)
        elif not recording.is_reviewed:
            kept.append(replace(recording, events=review.events))
            corrected.append(f"{recording.id} (by {review.id})")
    note = f"A review takes the place of the labels of: {some_of(corrected, 4)}."
    return kept, [note] if corrected else []


def _names_along(origin: Path, pattern: str | None) -> list[str | None]:
    """The name nearest to the file: far above it, case1/ may well hold many patients."""
    parts = [*folders_above(origin), origin.name]
    tails = ["/".join(parts[first:]) for first in reversed(range(len(parts)))]
    certain = next(filter(None, (patient_in(tail, pattern) for tail in tails)), None)
    return [certain] if certain else [*likely_patients_in(tails[-1])[-1:]]


def _recorded_origins(reviewed: Path) -> dict[Path, Path]:
    """Read from the page files where `predict` found each recording below `reviewed`."""
    origins = {}
    for page in reviewed.parent.rglob("*_page.json"):
        # `review` reports a damaged page file; here the link still tells the origin.
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            origin = json.loads(page.read_bytes())["origin"]
            origins[reviewed / origin["review_path"]] = Path(origin["path"])
    return origins
