"""The base of all datasets: list the recordings, then put them in one montage at one rate."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, field_validator

from seizure_exp.channels.findings import require_common_ground
from seizure_exp.channels.leads import leads_of
from seizure_exp.channels.montage import MONTAGES, Montage, choose_montage
from seizure_exp.core.components import Component
from seizure_exp.core.digests import digest
from seizure_exp.datasets.notes import channel_notes, marker_notes, some_of
from seizure_exp.datasets.recording import Recording, Signal
from seizure_exp.errors import UserError
from seizure_exp.formats.source import MAX_SFREQ, Source, Unit
from seizure_exp.labels.events import Event, Mark, canonical_label, join_touching
from seizure_exp.labels.markers import ALL_CLASSES, Reading, Tally, read_marks
from seizure_exp.labels.rules import MarkerRules, Role

__all__ = ["Corpus", "Dataset", "Listing", "checked_events", "some_of"]

END_TOLERANCE_SECONDS = 1.0  # labels are often rounded to whole seconds


@dataclass
class Listing:
    recordings: list[Recording] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)  # id -> reason
    notes: list[str] = field(default_factory=list)
    simulated: bool = False
    markers: Tally = field(default_factory=Counter)

    @contextmanager
    def reading(self, recording_id: str, events: Sequence[Event] = ()) -> Iterator[None]:
        """Turn a failure to read one recording into a reason, so that all can be told at once."""
        try:
            yield
        except (UserError, OSError) as error:
            lost = ", ".join(f"{event.onset:g} s" for event in events if event.is_seizure)
            self.skipped[recording_id] = (
                f"{error}. Seizures lost: at {lost}." if lost else f"{error}."
            )


@dataclass
class Corpus:
    """Readable recordings, and for each its signal with the same channels and rate."""

    recordings: list[Recording]
    signals: list[Signal]
    montage: Montage
    sfreq: float
    skipped: dict[str, str]
    notes: list[str]
    simulated: bool
    markers: Tally = field(default_factory=Counter)

    @property
    def n_channels(self) -> int:
        """Of every signal; where each keeps its own channels, of the one with most."""
        return max(len(signal.montage.channels) for signal in self.signals)

    @property
    def fingerprint(self) -> str:
        """Of the files and labels, whatever the montage and wherever they are stored."""
        return digest(
            [(r.id, r.patient, r.part, r.events, r.source.digest) for r in self.recordings]
        )


class Dataset(Component):
    """Subclasses add their own settings and implement `list_recordings`."""

    root: Annotated[str, Field(min_length=1)] | None = None
    sfreq: Annotated[float, Field(ge=1, le=MAX_SFREQ)] | None = None
    resample_hz: Annotated[float, Field(ge=1, le=MAX_SFREQ)] | None = None
    montage: str | list[str] = "auto"
    average: bool = False
    unit: Unit | None = None
    notch_hz: PositiveFloat | None = None
    background_ratio: PositiveFloat | None = None
    seizure_labels: list[str] = Field(default_factory=list)
    seizure_onsets: list[str] = Field(default_factory=list)
    seizure_ends: list[str] = Field(default_factory=list)
    not_seizures: list[str] = Field(default_factory=list)
    seizure_seconds: PositiveFloat | None = None
    on_error: Literal["stop", "skip"] = "stop"

    @abstractmethod
    def list_recordings(self) -> Listing: ...

    @field_validator("montage")
    @classmethod
    def _known_montage(cls, montage: str | list[str]) -> str | list[str]:
        if not montage or (isinstance(montage, str) and montage not in MONTAGES):
            raise ValueError(f"choose one of {', '.join(MONTAGES)}, or a list of channels")
        return montage

    def folder(self) -> Path:
        if self.root is None:
            raise UserError("dataset.root is not set. Point it at the folder that holds the data.")
        folder = Path(self.root).expanduser().absolute()
        if not folder.is_dir():
            raise UserError(f"dataset.root={self.root}: {folder} is not a folder. Check the path.")
        return folder

    def with_own_seizures(self, events: Sequence[Event]) -> list[Event]:
        """Marks the events that `seizure_labels` names."""
        own = {canonical_label(label).casefold() for label in self.seizure_labels}
        return [replace(e, ictal=True) if e.label.casefold() in own else e for e in events]

    def marker_rules(self) -> MarkerRules:
        """The settings that say what markers mean."""
        texts = (self.seizure_labels, self.seizure_onsets, self.seizure_ends, self.not_seizures)
        labels, onsets, ends, others = map(tuple, texts)
        return MarkerRules(labels, onsets, ends, others, self.seizure_seconds)

    def names_a_seizure(self, marks: Iterable[Mark]) -> bool:
        """Whether any of these marks is a seizure's, by `marker_rules`."""
        rules = self.marker_rules()
        return any(
            mark.is_seizure or rules.meaning(mark.text.partition("@@")[0]).role is Role.SEIZURE
            for mark in marks
        )

    def reading_of(
        self, marks: Sequence[Mark], source: Source, classes: frozenset[Role] = ALL_CLASSES
    ) -> Reading:
        """What these marks of `source` mean. Only spans with a role in `classes` are classes."""
        sfreq = max(channel.sfreq for channel in source.channels)
        return read_marks(marks, self.marker_rules(), source.duration, sfreq, classes)

    def events_of(
        self,
        marks: Sequence[Mark],
        source: Source,
        listing: Listing,
        classes: frozenset[Role] = ALL_CLASSES,
    ) -> tuple[Event, ...]:
        """The events of these marks, which `listing` accounts for; a UserError for any in doubt."""
        reading = self.reading_of(marks, source, classes)
        listing.markers.update(reading.tally)
        if reading.doubt:
            raise UserError(reading.doubt)
        return tuple(reading.events)

    def load(self) -> Corpus:
        """The corpus for a run: what cannot be read is an error unless `on_error` is skip."""
        corpus = self.survey()
        if corpus.skipped and (self.on_error == "stop" or not corpus.recordings):
            reasons = "".join(f"\n  {name}: {why}" for name, why in corpus.skipped.items())
            way_out = "\nMend them, or set dataset.on_error=skip to go on without them."
            raise UserError(
                f"{len(corpus.skipped)} recording(s) cannot be used:{reasons}"
                + way_out * bool(corpus.recordings)
            )
        return corpus

    def survey(self) -> Corpus:
        """The corpus, with what cannot be read listed under `skipped`."""
        listing = self.list_recordings()
        if not listing.recordings and not listing.skipped:
            raise UserError(
                f"dataset.root={self.root} holds no recordings in the layout of "
                f"{type(self).__name__}. Check the path and the choice of dataset."
            )
        layouts = [leads_of(recording.source.channels) for recording in listing.recordings]
        montage = choose_montage(self.montage, layouts)
        if self.montage == "auto":
            require_common_ground(montage, layouts, [r.patient for r in listing.recordings])
        if self.average and len(montage.channels) > 1:
            montage = replace(montage, average=True)
        elif self.average:
            listing.notes.append("One channel has no common average; it is used as it is.")
        recordings: list[Recording] = []
        rates: Counter[float] = Counter()
        spellings: dict[str, str] = {}
        for recording in listing.recordings:
            with listing.reading(recording.id, recording.events):
                events = [
                    replace(e, label=spellings.setdefault(e.label.casefold(), e.label))
                    for e in self.with_own_seizures(self._paired(recording, listing))
                ]
                checked = replace(recording, events=checked_events(events, recording.source))
                rates[Signal(recording.source, montage, None, self.unit).sfreq] += 1
                recordings.append(checked)
        commonest = max(rates, key=lambda rate: (rates[rate], -rate), default=0.0)
        sfreq = self.resample_hz or self.sfreq or commonest
        notes = listing.notes + marker_notes(listing.markers)
        if resampled := sum(count for rate, count in rates.items() if rate != sfreq):
            notes.append(f"{resampled} recording(s) are resampled to {sfreq:g} Hz.")
        signals = [Signal(r.source, montage, sfreq, self.unit) for r in recordings]
        notes += channel_notes(recordings, signals) + _own_channels_note(montage, signals)
        skipped = dict(sorted(listing.skipped.items()))
        return Corpus(
            recordings, signals, montage, sfreq, skipped, notes, listing.simulated, listing.markers
        )

    def _paired(self, recording: Recording, listing: Listing) -> Sequence[Event]:
        """A dataset may list markers as events without a duration."""
        if all(event.duration for event in recording.events):
            return recording.events
        marks = [Mark(e.onset, e.duration, e.label, e.ictal) for e in recording.events]
        return self.events_of(marks, recording.source, listing)


def checked_events(events: Sequence[Event], source: Source) -> tuple[Event, ...]:
    """Events joined and cut to the recording's end; one that lies outside it is an error."""
    kept = []
    for event in events:
        where = f"its {event.label} event at {event.onset:g} s"
        if event.duration < 0 or (event.duration == 0 and event.is_seizure):
            raise UserError(f"{where} lasts {event.duration:g} s. Give it an end after its onset")
        if event.duration == 0:  # a marker, which labels no time
            continue
        recorded = any(event.onset < end and event.end > start for start, end in source.stretches)
        if event.onset < 0 or not recorded or event.end > source.duration + END_TOLERANCE_SECONDS:
            raise UserError(
                f"{where} (to {event.end:g} s) lies outside the recorded time, which ends at "
                f"{source.duration:g} s. Check that the times count from the file's start"
            )
        kept.append(replace(event, duration=min(event.duration, source.duration - event.onset)))
    return join_touching(kept)


def _own_channels_note(montage: Montage, signals: Sequence[Signal]) -> list[str]:
    if not montage.own:
        return []
    counts = Counter(len(signal.montage.channels) for signal in signals)
    parts = [f"{channels} in {count}" for channels, count in sorted(counts.items())]
    return [f"Each recording keeps its own channels: {some_of(parts)} recording(s)."]
