"""Find the recordings that a side file's name or text speaks of."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePosixPath

from seizure_exp.labels.hints import speaks_of_seizure

Ids = frozenset[str]  # the recordings of which a text speaks, as one name may be a patient's
_Key = tuple[str, ...]
_TOKEN = re.compile(r"[^\W\d_]+|[0-9]+")
_ENDING = re.compile(r"(_i?eeg|[-_]raw)?\.\w+(\.gz)?$", re.IGNORECASE)
_SHORTEST_WORD = 4


class Mentions:
    """An index of recordings by their names, their folders and the codes that they begin with.

    >>> mentions = Mentions(["P01/night_1.edf", "P01/night_2.edf", "P02/night_1.edf"])
    >>> ids, rest = mentions.in_text("p2, Night 1: seizure at 20 s")
    >>> sorted(ids[0] & ids[1]), rest.split()
    (['P02/night_1.edf'], [',', ':', 'seizure', 'at', '20', 's'])
    """

    def __init__(self, ids: Sequence[str]) -> None:
        named: dict[_Key, set[str]] = defaultdict(set)
        numbered: dict[_Key, set[str]] = defaultdict(set)
        below: dict[str, set[str]] = defaultdict(set)
        for name in ids:
            *folders, file = name.split("/")
            stem = _key(_ENDING.sub("", file))
            codes = [stem[:n] for n in range(2, len(stem)) if stem[n - 1].isdigit()]
            places = [_key(folder) for folder in folders if not speaks_of_seizure(folder)]
            for key in (_key(file), stem, *codes, *places):
                named[key].add(name)
                if len(key) == 2 and key[1].isdigit():  # a table may call P02 just 2
                    numbered[key[1:]].add(name)
            for depth in range(len(folders) + 1):
                below["/".join(folders[:depth])].add(name)
        self._named = {key: frozenset(found) for key, found in named.items() if key}
        self._numbered = {key: frozenset(found) for key, found in numbered.items()}
        self._below = {folder: frozenset(found) for folder, found in below.items()}
        self._beginnings = {key[:n] for key in self._named for n in range(1, len(key) + 1)}

    def near(self, path: str) -> Ids:
        """Return the recordings in a file's folder, or in the nearest one above that has any."""
        folders = (str(folder).removesuffix(".") for folder in PurePosixPath(path).parents)
        return next((self._below[folder] for folder in folders if folder in self._below), Ids())

    def is_folder(self, folder: str) -> bool:
        """Return whether any recording lies in or below this folder."""
        return folder in self._below

    def in_path(self, path: str) -> tuple[Ids, bool, str]:
        """Return a file's recordings, whether its name tells them, and the rest of the name."""
        folder, _, name = path.rpartition("/")
        stem = name.rpartition(".")[0] or name
        found, rest = self._found(stem, is_prose=False)
        in_folders = [self._named.get(_key(part), Ids()) for part in folder.split("/")]
        return narrowed([*found, self.near(path), *in_folders]), bool(found), rest

    def in_text(self, text: str, is_name: bool = False) -> tuple[list[Ids], str]:
        """Return the recordings of each name in a text, and the text without the names.

        A bare number is taken for a name only if `is_name` says that the text is one.
        """
        key = _key(text)
        if key in self._named and (is_name or not key[0].isdigit()) and not speaks_of_seizure(text):
            return [self._named[key]], ""
        if is_name and key in self._numbered:
            return [self._numbered[key]], ""
        return self._found(text, is_prose=True)

    def _found(self, text: str, is_prose: bool) -> tuple[list[Ids], str]:
        tokens = list(_TOKEN.finditer(text))
        words = _key(text)
        found, rest, reached = [], "", 0
        for first, last in self._longest_names(words):
            start, end = tokens[first].start(), tokens[last].end()
            key = words[first : last + 1]
            # In prose, a file named `a` or `12` is meant only if it stands in a cell of its own.
            is_slight = len(key) == 1 and (key[0].isdigit() or len(key[0]) < _SHORTEST_WORD)
            is_first_cell = start == 0 and text[end:].startswith((" ,", ":", "  "))
            if is_prose and is_slight and (key[0].isdigit() or not is_first_cell):
                continue
            found.append(self._named[key])
            rest, reached = f"{rest}{text[reached:start]} ", end
        return found, rest + text[reached:]

    def _longest_names(self, words: _Key) -> Iterator[tuple[int, int]]:
        """The first and last word of each name, from left to right."""
        first = 0
        while first < len(words):
            stop, longest = first + 1, None
            while stop <= len(words) and words[first:stop] in self._beginnings:
                longest = stop if words[first:stop] in self._named else longest
                stop += 1
            if longest:
                yield first, longest - 1
            first = longest or first + 1


def narrowed(groups: Iterable[Ids]) -> Ids:
    """Return the first group, narrowed by each later one that leaves some of it."""
    kept = Ids()
    for group in groups:
        kept = (kept & group or kept) if kept else group
    return kept


def _key(text: str) -> _Key:
    """Cut a name into words and numbers, so that `P01_night` equals `p 1 Night`."""
    return tuple(token.casefold().lstrip("0") or "0" for token in _TOKEN.findall(text))
