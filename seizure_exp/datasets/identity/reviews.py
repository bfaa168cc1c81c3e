"""Reviewed recordings: whose they are, and whose labels they correct.

`predict` links each reviewed recording below `reviewed/`, often without the folders or the table
that named its patient. So its names are looked up where it came from.
"""

import contextlib
import functools
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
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
    listed_patients: Callable[[Iterable[Path]], Mapping[Path, str | None]],
) -> list[Recording]:
    """Mark the reviewed recordings of a folder, and add the names that each had at its origin.

    `listed_patients` gives the patients that labels tables have for the recordings at some paths.
    """
    recorded_origins = functools.cache(_recorded_origins)
    origins: dict[str, Path | None] = {}  # of the reviewed recordings, by their ids
    for recording in recordings:
        if is_review(events_file_of(path := root / recording.id)):
            folder = next((f for f in path.parents if f.name == REVIEWED), None)
            recorded = recorded_origins(folder).get(path) if folder else None
            linked = path.parent / path.readlink() if path.is_symlink() else None
            origins[recording.id] = recorded or linked
    patients = listed_patients(filter(None, origins.values()))

    def marked(recording: Recording) -> Recording:
        origin = origins[recording.id]
        names = [patients.get(origin), *_names_along(origin, pattern)] if origin else []
        aliases = (*recording.aliases, *filter(None, names))
        return replace(recording, is_reviewed=True, origin=origin, aliases=aliases)

    return [marked(recording) if recording.id in origins else recording for recording in recordings]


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
