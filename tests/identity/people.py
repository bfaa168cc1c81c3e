"""Folders of recordings whose true owners are known, and ways to ask who the package finds."""

import json
import zlib
from pathlib import Path

from seizure_exp.datasets.folder import Folder
from tests.builders import with_rhythms, write_edf, write_rows

CHANNELS = ["Fp1", "T3", "C3", "O1"]
REVIEW_HEADER = (
    "onset,duration,eventType,review,proposedOnset,proposedDuration,recordingDuration,"
    "recordingDigest,reviewVersion"
)


def eeg(name, seizure=False, seconds=40):
    """A signal that is this name's alone, with a seizure from 20 to 35 s if asked."""
    return with_rhythms(4, seconds, [(20, 15, 3)] * seizure, zlib.crc32(str(name).encode()))


def write(path, seizure=False, signals=None):
    return write_edf(Path(path), CHANNELS, eeg(path, seizure) if signals is None else signals, 128)


def write_table(root, rows):
    """`rows` are the file and the patient of each recording with a seizure."""
    write_rows(
        Path(root, "labels.csv"), "file,patient,onset,duration", [(*r, 20, 15) for r in rows]
    )


def write_review(recording, place, link=True):
    """A review in format 1 at `labels/reviewed/PLACE`: a link, or a copy and its page file."""
    path = Path("labels/reviewed", place)
    row = (20, 15, "sz", "accepted", 20, 15, 40, "sha-0", 1)
    write_rows(path.with_name(f"{path.stem}_events.tsv"), REVIEW_HEADER, [row])
    if link:
        path.symlink_to(recording.absolute())
    else:
        path.write_bytes(recording.read_bytes())
        origin = {"path": str(recording.absolute()), "review_path": place}
        Path("labels", f"{path.stem}_page.json").write_text(json.dumps({"origin": origin}))


def load(root, **settings):
    return Folder(root=root, **settings).load()


def people_in(corpus):
    """The ids of each person's recordings, as a set of sets."""
    people = {recording.person for recording in corpus.recordings}
    return {frozenset(r.id for r in corpus.recordings if r.person == one) for one in people}


def together(corpus, *ids):
    return any(set(ids) <= own for own in people_in(corpus))
