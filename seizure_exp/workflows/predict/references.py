"""The reference events for `predict`, read as `dataset=folder` reads them."""

import argparse
import math
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from seizure_exp.datasets.corpora.chbmit import read_summary
from seizure_exp.datasets.corpora.helsinki import helsinki_reference
from seizure_exp.datasets.corpora.siena import siena_reference
from seizure_exp.datasets.corpora.tusz import ANNOTATION_SUFFIXES, FILE_NAME, read_annotations
from seizure_exp.datasets.dataset import Listing, checked_events
from seizure_exp.datasets.folder import Folder
from seizure_exp.datasets.folder.label_files import has_table
from seizure_exp.datasets.folder.labelling import Scheme
from seizure_exp.datasets.notes import marker_notes
from seizure_exp.errors import UserError
from seizure_exp.formats.bids import sidecar
from seizure_exp.formats.label_table import Times
from seizure_exp.formats.source import Source
from seizure_exp.labels.events import Event

_TEXT_KEYS = {
    "seizure_labels": "your own word for a seizure",
    "seizure_onsets": "a marker for a seizure's onset",
    "seizure_ends": "a marker for a seizure's end",
    "not_seizures": "a marker that is no seizure's",
}
_KEYS = (*_TEXT_KEYS, "seizure_seconds", "label_column", "labels", "times")
_LEVELS_BELOW_A_TABLE = 4


def add_reference_options(parser: argparse.ArgumentParser) -> None:
    """Add an option for each `dataset` key that says how labels are read."""
    group = parser.add_argument_group("reference events", "as the dataset keys of the same names")
    for key, meaning in _TEXT_KEYS.items():
        group.add_argument(_option(key), action="append", metavar="TEXT", default=[], help=meaning)
    group.add_argument(
        "--seizure-seconds", type=_seconds, help="the length of a seizure marked at one end only"
    )
    group.add_argument("--label-column", metavar="NAME", help="the column that holds the labels")
    group.add_argument("--labels", choices=get_args(Scheme), default="auto", help="their source")
    group.add_argument("--times", choices=get_args(Times), default="auto", help="of labels.csv")


class References:
    """The reference events of the recordings in `given` files and folders."""

    def __init__(self, given: Sequence[Path], options: argparse.Namespace) -> None:
        settings = {key: getattr(options, key, None) for key in (*_KEYS, "sfreq", "unit")}
        self._settings = {key: value for key, value in settings.items() if value is not None}
        paths = [Path(os.path.abspath(path)) for path in given]  # noqa: PTH100 (keeps links' names)
        self._folders = [path for path in paths if path.is_dir()]
        self._files: dict[Path, set[Path]] = defaultdict(set)
        for path in paths:
            if not any(path.is_relative_to(folder) for folder in self._folders):
                self._files[_root_of(path.parent)].add(path)
        self._read: dict[Path, tuple[Listing, Scheme] | UserError] = {}
        self.notes: list[str] = []  # grows as recordings are asked for

    def events(self, recording: Path, source: Source) -> tuple[Event, ...] | None:
        """Paired and checked events; None without labels; a UserError if they are in doubt."""
        recording = Path(os.path.abspath(recording))  # noqa: PTH100
        try:
            published = None if sidecar(recording, "events.tsv") else _published(recording)
            events = self._in_folder(recording) if published is None else published
            return None if events is None else checked_events(events, source)
        except UserError as error:
            raise UserError(_with_options(str(error)).rstrip(".")) from None

    def _in_folder(self, recording: Path) -> Sequence[Event] | None:
        given = next((f for f in self._folders if recording.is_relative_to(f)), None)
        root = _root_of(given or recording.parent)
        if given is None and recording not in self._files[root]:
            self._files[root].add(recording)
            self._read.pop(root, None)
        if root not in self._read:
            self._read[root] = self._list(root)
        if isinstance(result := self._read[root], UserError):
            raise result
        (listing, scheme), name = result, recording.relative_to(root).as_posix()
        if name in listing.skipped:
            raise UserError(listing.skipped[name])
        found = next((r.events for r in listing.recordings if r.id == name), None)
        if not found and (strays := [n for n in listing.skipped if n.endswith("_events.tsv")]):
            raise UserError(f"{strays[0]} may be meant for it: {listing.skipped[strays[0]]}")
        is_labelled = scheme != "none" or self._settings.get("labels") == "none"
        return found if is_labelled else None

    def _list(self, root: Path) -> tuple[Listing, Scheme] | UserError:
        folders = [folder for folder in self._folders if _root_of(folder) == root]
        try:
            dataset = Folder(root=str(root), **self._settings)
            listing, scheme = dataset.list_and_label({*folders, *self._files[root]})
        except (UserError, OSError) as error:
            return UserError(str(error))
        if scheme != "none" or listing.markers:
            notes = [note for note in listing.notes if not note.startswith("Patients ")]
            notes = [_with_options(note) for note in notes + marker_notes(listing.markers)]
            self.notes += [note for note in notes if note not in self.notes]
        return listing, scheme


def _published(recording: Path) -> list[Event] | None:
    """From the label files of a public corpus, if it is one's."""
    for read in (siena_reference, helsinki_reference):
        if (events := read(recording)) is not None:
            return events
    annotated = any(recording.with_suffix(suffix).is_file() for suffix in ANNOTATION_SUFFIXES)
    if annotated and FILE_NAME.fullmatch(recording.name):
        return read_annotations(recording)
    summary = recording.with_name(f"{recording.name[:5]}-summary.txt")
    return read_summary(summary).get(recording.name.lower()) if summary.is_file() else None


def _root_of(folder: Path) -> Path:
    """The nearest folder, this or one above it, with a labels table; else this one."""
    for candidate in (folder, *folder.parents[:_LEVELS_BELOW_A_TABLE]):
        if has_table(candidate):
            return candidate
    return folder


def _with_options(message: str) -> str:
    """`dataset.not_seizures=["a","b"]` as `--not-seizures "a" --not-seizures "b"`."""

    def repeated(match: re.Match[str]) -> str:
        texts = re.findall(r'"(?:\\.|[^"\\])*"', match[2].replace("'\"'\"'", "'"))
        return " ".join(f"{_option(match[1])} {text}" for text in texts)

    keys = "|".join(_KEYS)
    message = re.sub(rf"'dataset\.({keys})=\[(.*?\")\]'", repeated, message)
    return re.sub(rf"dataset\.({keys})\b(=?)", lambda match: _option(match[1]) + match[2], message)


def _option(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _seconds(text: str) -> float:
    if not 0 < (seconds := float(text)) < math.inf:
        raise argparse.ArgumentTypeError("must be a positive number of seconds")
    return seconds
