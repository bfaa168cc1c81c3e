"""`<stem>_page.json`: all that a recording's page is made from, but for the traces."""

from pathlib import Path
from typing import Literal

from pydantic import ConfigDict, Field

from seizure_exp.core.atomic import write_json
from seizure_exp.core.components import Component, validated
from seizure_exp.errors import UserError
from seizure_exp.formats.files import open_source
from seizure_exp.formats.source import Source
from seizure_exp.review.index import read_versioned
from seizure_exp.review.page_content import PageText, PlotData

FORMAT_VERSION = 2  # in format 1, events have no stages
Window = tuple[int, int]  # a stretch, and the window's first sample in it
Evidence = list[float | None]  # log-odds for each of the model's channels; None for a flat one


class Stage(Component):
    """A part of an event, with the channels that drove the score in it. Times are in seconds."""

    onset: float
    end: float
    window: Window  # the one that stands for this stage in occlusion
    evidence: Evidence | None = None  # None until the model has been asked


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
    evidence: Evidence | None = None  # over the whole event, or by occlusion at its peak
    stages: list[Stage] = Field(default_factory=list)  # in order; a missed seizure has none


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
    """One labelled recording, with its proposed events and all else that its page shows."""

    model_config = ConfigDict(populate_by_name=True)

    name: str
    digest: str  # of its content, which ties a review to it
    origin: Origin
    proposals: list[Proposal]
    plot_data: PlotData = Field(validation_alias="drawn", serialization_alias="drawn")
    page_text: PageText = Field(validation_alias="told", serialization_alias="told")

    @property
    def seconds(self) -> float:
        """The time from the recording's first sample to its last."""
        return self.plot_data.layout.stretches[-1].end

    def locate(self, folder: Path) -> Path:
        """Return the recording's present path, given the labelled `folder`."""
        for path in (Path(self.origin.path), folder.resolve() / self.origin.relative_path):
            if path.is_file():
                return path
        raise UserError(
            f"{self.name} is no longer at {self.origin.path}. Put it back, or predict again from "
            "its new place into the same folder"
        )

    def open(self, folder: Path) -> Source:
        """Open the recording, and refuse it if it has changed since it was labelled."""
        source = open_source(self.locate(folder), self.origin.sfreq, self.origin.unit)
        if source.digest != self.digest:
            raise UserError(f"{self.name} has changed since it was labelled. Predict again")
        return source


def record_path(folder: Path, stem: str) -> Path:
    """Return the path of the page file among the outputs named `stem` in the labelled `folder`."""
    return folder / f"{stem}_page.json"


def write_record(folder: Path, stem: str, record: Record) -> None:
    """Write the page file of the outputs named `stem` into the labelled `folder`."""
    content = {"format_version": FORMAT_VERSION, **record.model_dump(by_alias=True)}
    write_json(record_path(folder, stem), content)


def read_record(folder: Path, stem: str) -> Record:
    """Read the page file of the outputs named `stem`, in this format or an earlier one."""
    path = record_path(folder, stem)
    return validated(Record, read_versioned(path, FORMAT_VERSION), str(path))
