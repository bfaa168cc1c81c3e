"""Siena's seizure lists. They were typed by hand: known slips are corrected, and others refused."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from seizure_exp.errors import UserError
from seizure_exp.formats.text import read_text

DAY_SECONDS = 86_400
MISSPELT_FILES = {
    "PN01.EDF": "PN01-1.EDF",
    "PNO6-1.EDF": "PN06-1.EDF",
    "PNO6-2.EDF": "PN06-2.EDF",
    "PNO6-4.EDF": "PN06-4.EDF",
    "PN11-.EDF": "PN11-1.EDF",
}
# (file, field, the times written there) -> the time to use, and why
WRONG_TIMES = {
    ("PN00-3.EDF", "end", ("19.29.29",)): ("18.29.29", "the recording is over by then"),
    ("PN05-3.EDF", "registration", ("06.01.23",)): ("06.01.13", "the EDF header's start"),
    ("PN10-2.EDF", "end", ("11.40.43", "11.41.04")): ("11.41.04", "the one listed first"),
    ("PN10-3.EDF", "start", ("15.43.53", "15.43.59")): ("15.43.59", "the electric onset"),
    ("PN14-3.EDF", "registration", ("16.17.45",)): ("19.17.45", "the EDF header's start"),
}
FILE_NAME = re.compile(r"(?P<patient>PN\d\d)-(?P<seizures>\d+(\.\d+)*)\.edf", re.IGNORECASE)

# These are matched with `_bare` text.
_HEADING = re.compile(r"seizuren\W*\d+")
_FIELDS = {
    "filename": "file",
    "registrationstarttime": "registration",
    "registrationendtime": "unused",  # the EDF's own length is exact, and this often is not
    "seizurestarttime": "start",
    "starttime": "start",
    "seizureendtime": "end",
    "endtime": "end",
}
_CLOCK = re.compile(r"(?<!\d)([01]?\d|2[0-3])[.:]([0-5]\d)[.:]([0-5]\d)(?!\d)")
_REMARK = re.compile(r"\([^\d()]*\)|opp?ure|[;,.:]")  # "oppure" is Italian for "or"
_TIDY_CLOCK = re.compile(r"\d?\d([.:])\d\d\1\d\d")


@dataclass(frozen=True)
class ListedSeizure:
    """Its times are on the clock, in seconds since midnight."""

    place: str  # list and line, for messages
    registration: int | None  # when the list says that the recording starts
    start: int
    end: int


@dataclass
class ListedFile:
    """A recording's seizures, and a note for each correction that was made to them."""

    seizures: list[ListedSeizure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_seizure_list(path: Path) -> dict[str, ListedFile]:
    """Return what a patient's list says of each recording, by the file's name in capitals."""
    if not path.is_file():
        raise UserError(f"its labels are missing. Download {path.name} into the same folder")
    reader = _ListReader(path.name)
    for number, line in enumerate(read_text(path).split("\n"), 1):
        reader.read(number, line)
    reader.require_no_open_seizure()
    return reader.files


def clock_text(seconds: int) -> str:
    """Return a time of day as the lists write it.

    >>> clock_text(3 * 3600 + 16 * 60 + 49)
    '03.16.49'
    """
    return f"{seconds // 3600:02d}.{seconds // 60 % 60:02d}.{seconds % 60:02d}"


class _ListReader:
    """A file name and its registration time hold until the next name; an end closes a seizure."""

    def __init__(self, list_name: str) -> None:
        self.files: dict[str, ListedFile] = {}
        self._list_name = list_name
        self._place = self._file = ""
        self._opened_at: str | None = None
        self._registration: int | None = None
        self._start: int | None = None

    def read(self, number: int, line: str) -> None:
        self._place = f"{self._list_name} line {number}"
        heading, _, value = line.partition(":")
        name = _FIELDS.get(_bare(heading))
        if name == "file":
            self._name_file(_bare(value).upper())
        elif name in ("registration", "start", "end"):
            self._take_time(name, value.strip())
        elif name is None and _CLOCK.search(_bare(line)):
            raise self._fault(f"{line.strip()!r} has a time, but not after a known heading")
        elif _HEADING.match(_bare(heading)):
            self.require_no_open_seizure()
            self._opened_at = self._place

    def require_no_open_seizure(self) -> None:
        if self._opened_at:
            raise UserError(
                f"{self._opened_at}: this seizure lacks its start or end time. "
                "Correct the list, or download it again"
            )

    def _name_file(self, written: str) -> None:
        name = MISSPELT_FILES.get(written, written)
        spelling = FILE_NAME.fullmatch(name)
        if not spelling or spelling["patient"] not in self._list_name.upper():
            raise self._fault(f"{written!r} is not the name of one of this patient's recordings")
        if self._start is not None:
            self.require_no_open_seizure()
        if name != self._file:
            self._file, self._registration = name, None
        self.files.setdefault(name, ListedFile())
        if name != written:
            self._note(f"its list calls it {written.removesuffix('.EDF')}.edf")

    def _take_time(self, name: str, written: str) -> None:
        if not self._file:
            raise self._fault("no file is named above this time")
        seconds = self._seconds(name, written)
        if name == "registration":
            self._registration = seconds
        elif name == "start" and self._start is None:
            self._start, self._opened_at = seconds, self._place
        elif name == "end" and self._start is not None and self._opened_at:
            seizure = ListedSeizure(self._opened_at, self._registration, self._start, seconds)
            self.files[self._file].seizures.append(seizure)
            self._start = self._opened_at = None
        else:
            raise self._fault("a seizure needs one start time and then one end time")

    def _seconds(self, name: str, written: str) -> int:
        bare = _bare(written)
        times = tuple(sorted(f"{int(h):02d}.{m}.{s}" for h, m, s in _CLOCK.findall(bare)))
        if not times or _REMARK.sub("", _CLOCK.sub("", bare)):
            raise self._fault(f"{written!r} is not a time of day in the form hh.mm.ss")
        what = "registration start" if name == "registration" else f"seizure {name}"
        meant, reason = WRONG_TIMES.get((self._file, name, times), (times[0], None))
        if reason:
            self._note(f"the {what} {' or '.join(times)} is taken as {meant} ({reason})")
        elif len(times) > 1:
            raise self._fault(f"{written!r} gives {len(times)} times for one {what}")
        elif not _TIDY_CLOCK.match(written):
            self._note(f"the {what} {written!r} is taken as {meant}")
        hours, minutes, seconds = map(int, meant.split("."))
        return 3600 * hours + 60 * minutes + seconds

    def _note(self, text: str) -> None:
        if text not in self.files[self._file].notes:
            self.files[self._file].notes.append(text)

    def _fault(self, cause: str) -> UserError:
        return UserError(f"{self._place}: {cause}. Correct the list, or download it again")


def _bare(text: str) -> str:
    """Return a text in lower case and without spaces, which the lists put anywhere."""
    return "".join(text.lower().split())
