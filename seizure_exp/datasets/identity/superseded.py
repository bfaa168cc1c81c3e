"""A review of a recording that another site holds corrects that one's labels."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from seizure_exp.datasets.dataset import Listing, some_of
from seizure_exp.datasets.recording import Recording
from seizure_exp.formats.event_tables import events_file_of, is_review


def with_reviews_in_place(pool: Listing, folders: Mapping[str, Path]) -> Listing:
    """`pool` with each such recording once, under its review's labels. `folders` are by site."""

    def is_reviewed(recording: Recording) -> bool:
        site, _, path = recording.id.partition("/")
        events = events_file_of(folders[site] / path)
        return events.is_file() and is_review(events)

    reviewed = {recording.id for recording in pool.recordings if is_reviewed(recording)}
    originals = {r.source.digest for r in pool.recordings if r.id not in reviewed}
    reviews = {
        r.source.digest: r
        for r in pool.recordings
        if r.id in reviewed and r.source.digest in originals
    }
    kept, corrected = [], []
    for recording in pool.recordings:
        review = reviews.get(recording.source.digest)
        if not review:
            kept.append(recording)
        elif recording.id not in reviewed:
            kept.append(replace(recording, events=review.events))
            corrected.append(f"{recording.id} (by {review.id})")
    if not corrected:
        return pool
    note = f"A review takes the place of the labels of: {some_of(corrected, 4)}."
    return replace(pool, recordings=kept, notes=[*pool.notes, note])
