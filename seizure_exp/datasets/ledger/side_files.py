"""Judge the files that no reader used, by their content as well as their names."""

import functools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from seizure_exp.datasets.ledger.claims import Claim, claim_of, may_have_shape
from seizure_exp.datasets.ledger.mentions import Ids, Mentions, narrowed
from seizure_exp.formats.fields import Extent, likeness_to_labels
from seizure_exp.formats.files import unread_format
from seizure_exp.formats.source import MAX_SECONDS, Source
from seizure_exp.formats.statements import Content, Statement, content_of
from seizure_exp.formats.unused import Unused
from seizure_exp.labels.hints import (
    LABEL_WORDS,
    may_speak_of_seizure,
    names_something_else,
    speaks_of_seizure,
)
from seizure_exp.labels.words import phrase_of, words

_ONLY_FOR_LABELS = (".seizures", ".tse", ".tse_bi", ".csv_bi", ".lbl", ".evt", ".ann", ".annot")
_TABLES = (
    *(".txt", ".csv", ".tsv", ".tsv.gz", ".xlsx", ".xls", ".ods", ".json", ".xml"),
    *(".mat", ".npy", ".npz", ".pkl", ".h5", ".parquet", ".zip"),
)
_MEDIA = "avi mp4 mov mkv mpg mpeg wmv m2t m4v webm wav mp3 png jpg jpeg gif tif tiff bmp svg"
_NEVER_LABELS = {
    "videos, sounds and pictures": tuple(f".{ending}" for ending in _MEDIA.split()),
    "programs and their logs": (".py", ".pyc", ".m", ".r", ".sh", ".ipynb", ".js", ".css", ".out"),
}
_DESCRIPTIONS = re.compile(
    r"(licen[cs]e|changes|participants|dataset_description|sha256sums|citation)(\..*)?"
    r"|(.*_)?(channels|electrodes|scans|sessions|coordsystem|i?eeg|physio|stim|events)\.json"
    r"|(.*_)?(channels|electrodes)\.tsv|.*_(scans|sessions|physio|stim)\.tsv(\.gz)?",
    re.IGNORECASE,
)
_OPEN_TO_OWN_KEYS = ("eeg.json", "_scans.tsv", "_sessions.tsv")
# These mention seizures as a matter of course, so only a seizure with its time counts in them.
_OVERVIEWS = re.compile(
    r"(readme|participants|records|subject[-_]info|scores|metrics).*"
    r"|(.*_)?(channels|electrodes|scans|sessions|i?eeg|physio|stim|windows)\..*",
    re.IGNORECASE,
)
_CORPORA = {
    "siena": re.compile(r"seizures-list-pn\d+\.txt", re.IGNORECASE),
    "helsinki": re.compile(r"annotations_2017.*", re.IGNORECASE),
    "chbmit": re.compile(r"chb\d\d-summary\.txt", re.IGNORECASE),
    "tusz": re.compile(r"\w{8}_s\d+_t\d+\.(csv|tse)(_bi)?", re.IGNORECASE),
}
_NAME_KEYS = words("file filename recording record patient subject id name sheet")
_MOST_TIMES = 1000
_UNKNOWN_EXTENT = Extent(MAX_SECONDS, 1, 0)


@dataclass
class Suspect:
    """An unused file, sheet or field that looks like labels.

    Each claim is on some recordings, of which at least one may have a seizure. A suspect without
    any claim matters only if nothing else gives labels.
    """

    name: str
    advice: str = ""  # a sentence on the key that reads it, if there is one
    claims: dict[Ids, Claim] = field(default_factory=dict)

    def add(self, recordings: Ids, claim: Claim) -> None:
        """Keep the strongest claim on these recordings."""
        if claim > self.claims.get(recordings, Claim.NONE):
            self.claims[recordings] = claim


class SideFiles:
    """The judge of one folder's unused files, which gathers `unused` and `suspects`.

    `ids` are the paths of all recordings below `root`, and `sources` has those that were opened.
    """

    def __init__(self, root: Path, ids: Sequence[str], sources: Mapping[str, Source]) -> None:
        self._root, self._ids, self._sources = root, ids, sources
        self._extents: dict[Ids, Extent] = {}
        self.unused: list[Unused] = []
        self.suspects: list[Suspect] = []

    @functools.cached_property
    def mentions(self) -> Mentions:
        """The index of the recordings' names, which a tidy folder never needs."""
        return Mentions(self._ids)

    def add_files(self, names: Iterable[str]) -> None:
        """Enter these files, by their paths below the root."""
        for name in names:
            if reason := _harmless(self._root, name):
                self.unused.append(Unused("file", name, reason))
            elif not self.add_content(Unused("file", name, ""), content_of(self._root / name)):
                plain = Unused("file", name, "no recording, and no labels that are read")
                self.unused.append(unread_format(self._root, name) or plain)

    def add_content(self, what: Unused, content: Content) -> bool:
        """Enter a file or sheet if it looks like labels, and return whether it does."""
        suspect = self.judged(what.name, content)
        if suspect:
            suspect.name = what.name if what.kind == "file" else f"the {what.kind} {what.name}"
            self.suspects.append(suspect)
            self.unused.append(Unused(what.kind, what.name, "they may hold seizures", "", True))
        return suspect is not None

    def judged(self, name: str, content: Content) -> Suspect | None:
        """Return what a file of this path and content claims; None if it is unlike labels."""
        statements, arrays = content
        own, is_named, title = self.mentions.in_path(name)
        folder, _, file = name.lower().rpartition("/")
        suspect = Suspect(name)
        if not self.mentions.is_folder(name.rpartition("/")[0]):  # as in seizures/night1.txt
            title = f"{folder.rpartition('/')[2]} {title}"
        for key, values in arrays.items():
            named, called = self.mentions.in_text(key)
            ids = narrowed([*named, own])
            suspect.add(ids, self._claim_of_array(called.strip(), values, title, ids))
        text = " ".join(f"{key} {value}" for statement in statements for key, value in statement)
        may_speak = may_speak_of_seizure(f"{title} {text}")
        telling = statements if may_speak else list(filter(may_have_shape, statements))
        for ids, claim in self._claims(telling, own, is_named, title):
            suspect.add(ids, claim)
        if _OVERVIEWS.fullmatch(file):
            suspect.claims = {ids: c for ids, c in suspect.claims.items() if c is Claim.SEIZURE}
            return suspect if suspect.claims else None
        is_titled = speaks_of_seizure(title) or phrase_of(title).has(LABEL_WORDS)
        is_for_labels = file.endswith(_ONLY_FOR_LABELS) or bool(corpus_of([name]))
        is_opaque = not arrays and (not statements or file.endswith(".seizures"))
        if (
            is_named
            and is_opaque
            and (is_for_labels or is_titled)
            and _is_filled(self._root / name)
        ):
            suspect.add(own, Claim.SHAPE)
        # Without a claim, a table is still suspect for its name or words, but no array of zeros.
        has_signs = (is_titled and not (is_named and arrays)) or (
            may_speak and _speaks_with_numbers(statements)
        )
        is_suspect = suspect.claims or is_for_labels or (has_signs and file.endswith(_TABLES))
        return suspect if is_suspect else None

    def _claim_of_array(self, key: str, values: np.ndarray, title: str, ids: Ids) -> Claim:
        if names_something_else(title) and not speaks_of_seizure(key):
            return Claim.NONE
        # In a file that is named for seizures, any short list of numbers may be their times.
        is_titled = speaks_of_seizure(title) and values.size < _MOST_TIMES
        is_titled &= not names_something_else(key)
        called = title if is_titled else key or title
        if not likeness_to_labels(called, values, self._extent_of(ids)):
            return Claim.NONE
        is_said = speaks_of_seizure(f"{title} {key}") or values.dtype.kind == "U"
        return Claim.SEIZURE if is_said else Claim.SHAPE

    def _claims(
        self, statements: list[Statement], own: Ids, is_named: bool, title: str
    ) -> Iterator[tuple[Ids, Claim]]:
        heading: list[Ids] = []  # in running text, a name holds until the next
        for statement in statements:
            named: list[Ids] = []
            rest = []
            for key, value in statement:
                in_key, bare_key = self.mentions.in_text(key) if key else ([], "")
                in_value, bare = self.mentions.in_text(value, phrase_of(key).has(_NAME_KEYS))
                named += in_key + in_value
                rest.append((bare_key or " " * bool(key), "" if key == "sheet" else bare))
            if len(statement) == 1 and not statement[0][0]:
                heading = named or heading
            is_of_one = bool(named) or (is_named and len(own) == 1)
            named = named or heading
            # A line may name several recordings, or one by both its patient and its file.
            for ids in {narrowed([first, *named, own]) for first in named} or {own}:
                yield ids, claim_of(rest, title, is_of_one, self._extent_of(ids))

    def _extent_of(self, ids: Ids) -> Extent:
        if ids not in self._extents:
            sources = [self._sources[name] for name in ids if name in self._sources]
            longest = max(sources, key=lambda source: source.duration, default=None)
            self._extents[ids] = _extent_of(longest) if longest else _UNKNOWN_EXTENT
        return self._extents[ids]


def _extent_of(source: Source) -> Extent:
    return Extent(source.duration, source.channels[0].sfreq, len(source.channels))


def corpus_of(names: Iterable[str]) -> str | None:
    """Return the `dataset` that reads these label files, if they are a public corpus's."""
    files = [name.rpartition("/")[2] for name in names]
    return next((key for key, form in _CORPORA.items() if any(map(form.fullmatch, files))), None)


def open_claims(
    suspects: Iterable[Suspect], quiet: Set[str]
) -> dict[str, list[tuple[Suspect, Claim]]]:
    """Return by recording the claims whose recordings are all `quiet`: read, without a seizure."""
    found: dict[str, list[tuple[Suspect, Claim]]] = {}
    times_claimed: dict[tuple[Ids, Claim], int] = {}
    for suspect in suspects:
        for ids, claim in suspect.claims.items():
            times_claimed[ids, claim] = times_claimed.get((ids, claim), 0) + 1
            # A few names are enough for a message, and thousands of files may claim the same.
            if times_claimed[ids, claim] <= 6 and ids <= quiet:
                for name in ids:
                    found.setdefault(name, []).append((suspect, claim))
    return found


def _harmless(root: Path, name: str) -> str | None:
    """Why a file need not be judged."""
    file = name.rpartition("/")[2]
    if _DESCRIPTIONS.fullmatch(file):
        is_extended = file.endswith(_OPEN_TO_OWN_KEYS) and _has_seizure_key(f"{root}/{name}")
        return None if is_extended else "descriptions of the data"
    return next((why for why, ends in _NEVER_LABELS.items() if file.lower().endswith(ends)), None)


def _has_seizure_key(path: str) -> bool:
    """Whether a lab has added a key or column such as SeizureOnset to a sidecar."""
    try:
        with open(path, "rb") as file:  # noqa: PTH123 (a Path for each of thousands costs time)
            content = file.read(2**14).lower()
    except OSError:
        return False
    keys = re.findall(rb'"([^"]*)"\s*:', content) or [content.partition(b"\n")[0]]
    return bool(re.search(rb"seiz|sz|ictal", b" ".join(keys)))


def _is_filled(path: Path) -> bool:
    """Whether a file holds more than an empty list does."""
    return path.is_file() and path.stat().st_size > 8


def _speaks_with_numbers(statements: list[Statement]) -> bool:
    texts = [f"{key} {value}" for statement in statements[:500] for key, value in statement]
    return any(map(speaks_of_seizure, texts)) and bool(re.search(r"\d", "".join(texts)))
