"""A public corpus as its publisher offers it, and the part of it that a user asks for."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from seizure_exp.downloads.publishers import ReadIndex
from seizure_exp.downloads.remote import RemoteFile
from seizure_exp.errors import UserError

ReadFile = Callable[[RemoteFile], bytes]
FindSeizures = Callable[[Sequence[RemoteFile], ReadFile], Collection[RemoteFile]]
PHYSIONET_CITATION = "Goldberger et al. 2000, Circulation 101(23), e215"
_PATIENT_RANGE = re.compile(r"([a-z]*)(\d+)(?:-([a-z]*)(\d+))?")


@dataclass(frozen=True)
class Release:
    """What `seizure-exp download` needs to know of a corpus."""

    name: str  # as in dataset=NAME
    title: str
    extent: str  # of the whole corpus
    terms: str
    citation: str
    urls: tuple[str, ...]  # tried in turn
    read_index: ReadIndex
    # Given files and a way to read the labels among them: the recordings that hold a seizure.
    find_seizures: FindSeizures
    patient_prefix: str | None = None  # a patient's paths start with it and a number

    @property
    def default_folder(self) -> Path:
        """The folder that the corpus is saved to and read from, unless the user names another."""
        return platformdirs.user_data_path("seizure-exp") / self.name

    def of_patients(self, files: Sequence[RemoteFile], asked: Sequence[str]) -> list[RemoteFile]:
        """Return the files of the patients `asked` (`PN03`, `3`, `3-6`), and the shared files."""
        if self.patient_prefix is None:
            raise UserError(f"--patients: {self.name} does not name its patients. Leave it out.")
        pattern = re.compile(rf"{self.patient_prefix}(\d+)(?=[/.])")
        owners = {file: match for file in files if (match := pattern.match(file.path))}
        names = {int(match[1]): match[0] for match in owners.values()}
        wanted: set[int] = set()
        for word in re.findall(r"[^\s,\[\]]+", " ".join(asked)) or [""]:
            found = self._numbers_meant(word, names)
            if not found:
                valid = ", ".join(names[number] for number in sorted(names))
                raise UserError(f"--patients: {self.name} has no patient {word!r}. Valid: {valid}.")
            wanted |= found
        return [file for file in files if file not in owners or int(owners[file][1]) in wanted]

    def _numbers_meant(self, word: str, known: Collection[int]) -> set[int]:
        span = _PATIENT_RANGE.fullmatch(word.lower())
        if not span or not {span[1], span[3]} <= {None, "", str(self.patient_prefix).lower()}:
            return set()
        first, last = int(span[2]), int(span[4] or span[2])
        return {number for number in known if first <= number <= last}
