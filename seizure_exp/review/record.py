"""`<stem>_page.json`: all that a recording's page is made from, but for the traces."""

from pathlib import Path
from typing import Any, Literal

from seizure_exp.core.atomic import write_json
from seizure_exp.core.components import Component, validated
from seizure_exp.errors import UserError
from seizure_exp.formats.files import open_source
from seizure_exp.formats.source import Source
from seizure_exp.review.index import FORMAT_VERSION, read_versioned

Window = tuple[int, int]  # a stretch, and the window's first sample in it


class Proposal(Component):
    """An event put to the reviewer. Times are seconds from the recording's first sample."""

    onset: float
    end: float
    label: str
    confidence: float  # the model's mean seizure probability in it
    verdict: Literal["found", "false alarm", "missed"] | None = None  # by the reference labels
    support: tuple[float, float]  # all the time in the windows that raised it
    peak: float | None = None  # the onset of its most confident window
    peak_window: Window | None = None
    evidence: list[float | None] | None = None  # log-odds, for each of the model's channels


class Origin(Component):
    """How to read the recording and its model again. None of this goes on a page."""

    path: str
    relative_path: str  # from the labelled folder, in case the two are moved together
    review_path: str  # its place below `reviewed/`, with the folders that may name its patient
    sfreq: float | None  # as the user gave them
    unit: str | None
    stored_sfreq: float
    run: str
    model_digest: str
    folds: list[int] | None
    quiet_window: Window | None


class Record(Component):
    """One labelled recording."""

    name: str
    digest: str  # of its content, which ties a review to it
    origin: Origin
    proposals: list[Proposal]
    drawn: dict[str, Any]  # for the page's script: layout, montages, probability and so on
    told: dict[str, Any]  # for the page's text: warnings, notes, the model and its scores

    @property
    def seconds(self) -> float:
        """From its first sample to its last."""
        return self.drawn["layout"]["stretches"][-1]["end"]

    def locate(self, folder: Path) -> Path:
        """Where the recording is now; `folder` is the labelled folder."""
        for path in (Path(self.origin.path), folder.resolve() / self.origin.relative_path):
            if path.is_file():
                return path
        raise UserError(
            f"{self.name} is no longer at {self.origin.path}. Put it back, or predict again from "
            "its new place into the same folder"
        )

    def open(self, folder: Path) -> Source:
        """The recording, if it is still the one that was labelled."""
        source = open_source(self.locate(folder), self.origin.sfreq, self.origin.unit)
        if source.digest != self.digest:
            raise UserError(f"{self.name} has changed since it was labelled. Predict again")
        return source


def record_path(folder: Path, stem: str) -> Path:
    """Where the record of the outputs named `stem` lies."""
    return folder / f"{stem}_page.json"


def write_record(folder: Path, stem: str, record: Record) -> None:
    """Write the record of the outputs named `stem`."""
    content = {"format_version": FORMAT_VERSION, **record.model_dump()}
    write_json(record_path(folder, stem), content)


def read_record(folder: Path, stem: str) -> Record:
    """The record of the outputs named `stem`."""
    path = record_path(folder, stem)
    return validated(Record, read_versioned(path), str(path))
