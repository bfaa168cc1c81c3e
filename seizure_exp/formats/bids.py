"""The parts of BIDS that say which files are raw EEG, and what belongs to each."""

import functools
import json
import os
import re
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from seizure_exp.errors import UserError
from seizure_exp.formats.source import EEG, INTRACRANIAL, Channel, Source, microvolts_per
from seizure_exp.formats.tables import read_table
from seizure_exp.formats.text import read_text

_EEG_TYPES = ("eeg", "ieeg")
_OTHER_TYPES = (
    *("anat", "beh", "dwi", "emg", "fmap", "func", "meg", "micr", "motion", "mrs", "nirs", "perf"),
    *("pet", "ecg", "eog", "mov", "physio", "stim"),
)
_COARSEST_CLOCK_SECONDS = 2  # of a file system, within which a change may not show in the time
_NOT_RAW = ("derivatives", "sourcedata")
_BESIDE_SUBJECTS = ("code", "stimuli", "phenotype")
_CHANNEL_KINDS = {"EEG": EEG, "SEEG": INTRACRANIAL, "ECOG": INTRACRANIAL, "DBS": INTRACRANIAL}
_CHANNEL_COLUMNS = {"name": ["name"], "type": ["type"], "units": ["units"], "status": ["status"]}


def stem_of(path: Path) -> str:
    """Return a file's name without its ending, and without a `.gz` after that."""
    return Path(path.name.removesuffix(".gz")).stem


def events_file_of(recording: Path) -> Path:
    """Return the path at which BIDS puts the events of this recording."""
    return _own_sidecar(recording, "events.tsv")


def set_aside_below(root: Path) -> Callable[[str], bool]:
    """Return a test of whether a file, by its path from `root`, is anything but raw EEG data.

    That is derivatives, source data, and a subject's other data types, such as `ecg/`.
    """

    @functools.cache
    def is_apart(folder: str) -> bool:
        parent, _, name = folder.rpartition("/")
        is_beside_subjects = name.lower() in _BESIDE_SUBJECTS and _is_root(root / parent)
        return bool(folder) and (name.lower() in _NOT_RAW or is_beside_subjects or is_apart(parent))

    @functools.cache
    def subject_and_type(folder: str) -> tuple[Path | None, str]:
        subject = _subject_folder(root / folder / "file")
        below = (root / folder).parts[len(subject.parts) :] if subject else ()
        return subject, next((part.lower() for part in below if not part.startswith("ses-")), "eeg")

    def is_set_aside(name: str) -> bool:
        folder, _, file = name.rpartition("/")
        subject, data_type = subject_and_type(folder)
        if is_apart(folder) or subject is None:
            return is_apart(folder)
        if data_type in _EEG_TYPES:
            return file.removesuffix(".gz").rpartition(".")[0].rpartition("_")[2] in _OTHER_TYPES
        is_in_bids = file.startswith(subject.name) and _is_root(subject.parent)
        return data_type in _OTHER_TYPES or is_in_bids

    return is_set_aside


def sidecars(recording: Path, ending: str) -> Iterator[Path]:
    """The files such as `events.tsv` that apply to a recording, the nearest first.

    By the inheritance principle, one applies if it lies in the recording's folder or above it, and
    the recording's name has every entity, such as `task-rest`, that the file's name has.
    """
    own = _own_sidecar(recording, ending)
    if os.path.lexists(own):
        yield own
    subject = _subject_folder(recording)
    if subject is None:
        return
    entities = set(stem_of(recording).split("_"))
    for folder in recording.parents:
        named = _names_ending(folder, ending)
        fitting = [n for n in named if set(n.split("_")[:-1]) <= entities and folder / n != own]
        yield from (folder / name for name in sorted(fitting, key=lambda n: (-n.count("_"), n)))
        if folder == subject.parent:
            break


def _names_ending(folder: Path, ending: str) -> tuple[str, ...]:
    """Each recording asks this of the root, which may hold thousands of subjects."""
    changed = folder.stat().st_mtime
    is_settled = time.time() - changed > _COARSEST_CLOCK_SECONDS
    return (_listed if is_settled else _listed.__wrapped__)(folder, ending, changed)


@functools.lru_cache(maxsize=64)
def _listed(folder: Path, ending: str, changed: float) -> tuple[str, ...]:
    return tuple(n for n in os.listdir(folder) if n == ending or n.endswith(f"_{ending}"))  # noqa: PTH208


def sidecar(recording: Path, ending: str) -> Path | None:
    """Return the one table that applies: the rows of tables are not merged."""
    return next(sidecars(recording, ending), None)


def merged_json(recording: Path, ending: str) -> dict[str, Any]:
    """Return the keys of all JSON files that apply; a nearer file's replace a farther one's."""
    merged: dict[str, Any] = {}
    for path in sidecars(recording, ending):
        text = read_text(path)
        try:
            merged = {**json.loads(text), **merged}
        except (ValueError, TypeError, RecursionError) as error:
            raise UserError(f"{path.name} is no JSON object ({error}). Correct it") from None
    return merged


def describe_channels(source: Source, recording: Path) -> None:
    """Give the source's channels the types, status and missing units of its `_channels.tsv`."""
    path = sidecar(recording, "channels.tsv")
    if path is None:
        return
    source.side_files = [*source.side_files, path]
    rows = [
        row.cells for row in read_table(path, _CHANNEL_COLUMNS, ["name"]) if "name" in row.cells
    ]
    exact = {row["name"]: row for row in reversed(rows)}
    loose = {_loosely(row["name"]): row for row in reversed(rows)}
    found = [exact.get(c.label) or loose.get(_loosely(c.label)) for c in source.channels]
    described = [_described(c, row or {}) for c, row in zip(source.channels, found, strict=True)]
    stored = {_loosely(channel.label) for channel in source.channels}
    if strangers := [row["name"] for key, row in loose.items() if key not in stored]:
        source.notes = [*source.notes, _strangers_note(strangers)]
    if described != source.channels:  # the samples are the same, but what is read of them is not
        facts = [(channel.unit, channel.kind, channel.is_bad) for channel in described]
        source.stamp += zlib.crc32(repr(facts).encode())
    source.channels = described


def _described(channel: Channel, row: dict[str, str]) -> Channel:
    kind = row.get("type", "").upper()
    unit = channel.unit
    if not unit and microvolts_per(row.get("units", "")):
        unit = row["units"]
    elif kind in _CHANNEL_KINDS and unit in ("eog", "ecg", "emg"):  # MNE's guess from the name
        unit = "V"
    return replace(
        channel,
        unit=unit,
        kind=_CHANNEL_KINDS.get(kind, f"of type {kind}" if kind else channel.kind),
        is_bad=row.get("status", "").lower() == "bad",
    )


def _strangers_note(names: Sequence[str]) -> str:
    return f"The _channels.tsv lists channels that the file lacks, such as {names[-1]}"


def _loosely(label: str) -> str:
    return re.sub(r"^(eeg|pol) |-ref$|\s", "", label.casefold())


def _own_sidecar(recording: Path, ending: str) -> Path:
    return recording.with_name(f"{re.sub(r'_i?eeg$', '', stem_of(recording))}_{ending}")


def _subject_folder(path: Path) -> Path | None:
    """BIDS nests a file in at most a session's and a data type's folder below it."""
    return next((folder for folder in path.parents[:3] if folder.name.startswith("sub-")), None)


def _is_root(folder: Path) -> bool:
    return os.path.lexists(folder / "dataset_description.json")
