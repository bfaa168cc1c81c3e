"""Decide where a folder's labels come from, and give each recording its events."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NoReturn

from seizure_exp.datasets.dataset import Dataset, LabelsInDoubt, Listing, some_of
from seizure_exp.datasets.folder import names as folder_names
from seizure_exp.datasets.folder.gathering import Opened
from seizure_exp.datasets.folder.leftovers import TEMPLATE, Leftovers, names_of
from seizure_exp.datasets.ledger.claims import Claim
from seizure_exp.datasets.ledger.side_files import Suspect, open_claims
from seizure_exp.datasets.recording import Recording
from seizure_exp.errors import UserError
from seizure_exp.labels.events import SEIZURE, Event, Mark, canonical_label
from seizure_exp.labels.hints import is_calm
from seizure_exp.labels.markers import ALL_CLASSES, NO_CLASSES, USUAL_CLASSES, Fate, Reading
from seizure_exp.labels.rules import Role

Scheme = Literal["auto", "events", "table", "annotations", "subfolders", "names", "none"]
_ORIGINS = {
    "events": "the _events.tsv files; a recording without one is background",
    "table": "the labels table",
    "annotations": "the recordings' annotations",
    "subfolders": "the names of the subfolders",
    "names": "the names of the files",
}
_ALL_BACKGROUND = "If the recordings hold no seizure, set dataset.labels=none."


@dataclass
class Labelling:
    """One folder's recordings on their way into `listing`."""

    dataset: Dataset
    chosen: Scheme  # by the user
    listing: Listing
    opened: list[Opened]
    leftovers: Leftovers
    is_patient: Callable[[str], bool]  # of a folder's name
    _told: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def apply(self, scheme: Scheme) -> Scheme:
        """Label by `scheme`, or for `auto` by what the files hold. Returns the one used."""
        if scheme == "auto":
            scheme = self._choose()
        self.leftovers.enter(scheme)
        if scheme in ("subfolders", "names"):
            self._label_whole_files(scheme)
        elif scheme == "none":
            self.listing.recordings += [
                Recording(o.id, o.source, (), o.patient) for o in self.opened
            ]
        else:
            self._label_by_marks(scheme)
        gave_labels = any(recording.events for recording in self.listing.recordings) or any(
            fate is not Fate.UNUSED and fate is not Fate.MISTIMED
            for _, fate in self.listing.markers
        )
        if self.chosen == "auto":
            self._require_no_seizure_lost(scheme, gave_labels)
        self._add_notes(scheme if gave_labels else "none")
        return scheme if gave_labels else "none"

    def _choose(self) -> Scheme:
        folders = self._class_folders()
        by_folder = len(set(folders.values())) > 1 and not folder_names.look_like_people(folders)
        # A label column that never changes says no more than a class's folder does.
        if any(self._marks_a_seizure(item, whole=not by_folder) for item in self.opened):
            return "annotations"
        seconds = {item.id: item.source.duration for item in self.opened}
        if by_folder or folder_names.are_clips_of_seizures(seconds, folders):
            return "subfolders"
        return "names" if folder_names.are_cut_by_class(seconds) else "annotations"

    def _class_folders(self) -> dict[str, str]:
        found = {o.id: folder_names.class_folder(o.id, self.is_patient)[1] for o in self.opened}
        return {name: folder for name, folder in found.items() if folder}

    def _own_reading(self, item: Opened) -> Reading:
        """Of the annotations inside the file, where labels may well come from elsewhere."""
        try:
            return self.dataset.reading_of(item.annotations(), item.source, NO_CLASSES)
        except UserError:
            return Reading()

    def _marks_a_seizure(self, item: Opened, whole: bool = True) -> bool:
        return any(
            marker.meaning.role is Role.SEIZURE
            and (whole or marker.mark.duration < item.source.duration - 1e-6)
            for marker in self._own_reading(item).fates
        )

    def _label_by_marks(self, scheme: Scheme) -> None:
        marks: dict[str, list[Mark]] = {}
        for item in self.opened:
            with self.listing.reading(item.id):
                marks[item.id] = item.annotations() if scheme == "annotations" else item.marks or []
        has_seizures = self.dataset.names_a_seizure(m for found in marks.values() for m in found)
        classes = self._classes(scheme, has_seizures)
        for item in (item for item in self.opened if item.id in marks):
            with self.listing.reading(item.id):
                reading = self.dataset.reading_of(marks[item.id], item.source, classes)
                self.listing.markers.update(reading.tally)
                if reading.doubt:
                    self.listing.drafts[item.id].events = reading.events + reading.unsettled
                    raise UserError(reading.doubt)
                events = tuple(reading.events)
                if self.chosen == "auto" and not any(event.is_seizure for event in events):
                    self._require_quiet(item, scheme, has_seizures)
                self.listing.recordings.append(
                    Recording(item.id, item.source, events, item.patient, item.part)
                )

    def _classes(self, scheme: Scheme, has_seizures: bool) -> frozenset[Role]:
        """Beside seizures, what nobody chose as labels is remarks, such as eyes closed."""
        if scheme == "table" or self.chosen == "annotations":
            return ALL_CLASSES
        if not has_seizures or self.chosen == "events":
            return ALL_CLASSES - {Role.EQUIPMENT}
        return NO_CLASSES if scheme == "annotations" else USUAL_CLASSES

    def _require_quiet(self, item: Opened, scheme: Scheme, others: bool) -> None:
        """Refuse to call a recording background if anything else about it says seizure."""
        is_omitted = item.marks is None and (scheme != "annotations" or others)
        choice = f"say which labels to use: dataset.labels={scheme} or dataset.labels="
        if is_omitted and self._seizure_folder(item):
            raise UserError(
                f"{item.id} lies in a seizure's subfolder, but unlike others has no seizure in "
                f"{_ORIGINS[scheme].partition(';')[0]}. Add it, or {choice}subfolders"
            )
        if scheme != "annotations" and self._marks_a_seizure(item):
            if item.marks is None:
                raise UserError(
                    "the annotations inside it mark a seizure, but the other labels omit the "
                    f"file. Add it to them, or {choice}annotations"
                )
            self._told["No seizure is labelled, though annotations mark one, in"].append(item.id)
        if others and folder_names.class_in_name(item.id) in ("ictal", "sz"):
            self._told["No seizure is labelled, though the name says so, in"].append(item.id)

    def _seizure_folder(self, item: Opened) -> str | None:
        """The class's folder if it names a seizure, else one at any depth that says no more."""
        folder = folder_names.class_folder(item.id, self.is_patient)[1] or ""
        if Event(0, 0, canonical_label(folder)).is_seizure:
            return folder
        below = item.id.split("/")[1:-1]
        return next((x for x in below if canonical_label(x) in (SEIZURE, "ictal")), None)

    def _label_whole_files(self, scheme: Scheme) -> None:
        for item in self.opened:
            part, label = folder_names.class_folder(item.id, self.is_patient)
            with self.listing.reading(item.id):
                if scheme == "names" and not (label := folder_names.class_in_name(item.id)):
                    raise UserError(
                        "its name has no class, such as ictal or interictal. Rename or move it"
                    )
                if not label:
                    raise UserError(
                        "it is in no class's subfolder, and a patient's folder is no class. "
                        "Move it into one"
                    )
                event = Event(0.0, item.source.duration, canonical_label(label))
                recording = Recording(
                    item.id, item.source, (event,), item.patient, part or item.part
                )
                self.listing.recordings.append(recording)
                self.listing.markers += Counter(
                    (marker.text, Fate.UNUSED) for marker in self._own_reading(item).fates
                )

    def _require_no_seizure_lost(self, scheme: Scheme, gave_labels: bool) -> None:
        """Stop wherever something unused may give a seizure to a recording that has none."""
        recordings = self.listing.recordings
        with_seizures = {
            r.id
            for r in recordings
            if any(e.is_seizure for e in self.dataset.with_own_seizures(r.events))
        }
        if not with_seizures:
            self.leftovers.look_further()
        suspects = self.leftovers.suspects
        if scheme == "subfolders":
            self._require_folders_to_be_classes()
        if not gave_labels:
            # Where no recording could be opened, only plain evidence comes before their errors.
            self._refuse([s for s in suspects if self.opened or Claim.SEIZURE in s.claims.values()])
            self._require_no_labels_in_names()
        if scheme in ("subfolders", "names") or not suspects:
            return
        claims = open_claims(suspects, {recording.id for recording in recordings} - with_seizures)
        for item in (item for item in self.opened if item.id in claims):
            if against := [s for s, claim in claims[item.id] if self._is_open_to(item, claim)]:
                dismissal = self.leftovers.dismissal(against) or f"dataset.labels={scheme}"
                self.listing.skipped[item.id] = (
                    f"it has no seizure, but {names_of(against)} may hold one for it and is not "
                    f"read. {self.leftovers.ways_out(against)} If it holds none, set {dismissal}."
                )
        self.listing.recordings = [r for r in recordings if r.id not in self.listing.skipped]

    def _is_open_to(self, item: Opened, claim: Claim) -> bool:
        """Labels that call a recording background answer any claim, and other labels a weak one."""
        if item.marks is None:
            return True
        is_declared = any(is_calm(mark.text) and mark.duration for mark in item.marks)
        return claim is Claim.SEIZURE and not is_declared

    def _require_folders_to_be_classes(self) -> None:
        """Folders of unknown names, or a single one, give way to any other sign of labels."""
        names = set(self._class_folders().values())
        if len(names) > 1 and all(map(folder_names.names_a_class, names)):
            return
        self._refuse(self.leftovers.suspects)
        for item in self.opened:
            top = self._class_of(item)
            if (folder := self._seizure_folder(item)) and folder != top and self._has_other(item):
                self._stop(
                    f"The subfolders {some_of(sorted(names), 4)} would be the classes, but "
                    f"{item.id} lies in a folder named {folder}. Give the labels in {TEMPLATE}, "
                    "or set dataset.labels=subfolders to use the upper folders."
                )

    def _class_of(self, item: Opened) -> str | None:
        return folder_names.class_folder(item.id, self.is_patient)[1]

    def _has_other(self, item: Opened) -> bool:
        """Whether any recording is not in a seizure's folder, as the types' folders all are."""
        return not all(map(self._seizure_folder, self.opened))

    def _refuse(self, suspects: list[Suspect]) -> None:
        if suspects:
            suspects = sorted(suspects, key=lambda s: -max(s.claims.values(), default=0))
            are_timed = Claim.SEIZURE in suspects[0].claims.values()
            what = "hold seizure times or labels" if are_timed else "be labels"
            self._stop(
                f"No labels were found, but these seem to {what} and are not read: "
                f"{names_of(suspects)}. {self.leftovers.ways_out(suspects)} {_ALL_BACKGROUND}"
            )

    def _stop(self, message: str) -> NoReturn:
        """No label is certain now, so a template of the listing has none."""
        self.listing.recordings = [replace(r, events=()) for r in self.listing.recordings]
        raise LabelsInDoubt(message, self.listing)

    def _require_no_labels_in_names(self) -> None:
        """Nothing gave a label: stop if the names of folders or files suggest some."""
        names = sorted(set(self._class_folders().values()))
        said = [o.id for o in self.opened if folder_names.class_in_name(o.id) in ("ictal", "sz")]
        if folder := next(filter(None, map(self._seizure_folder, self.opened)), None):
            self._stop(
                f"No labels were found, but the subfolder {folder} names a seizure. If each "
                f"subfolder is a class, set dataset.labels=subfolders; otherwise give the seizures "
                f"in {TEMPLATE}. {_ALL_BACKGROUND}"
            )
        by_name = (
            f"the names of {some_of(said, 3)} say seizure. If each file is all of one class, set "
            f"dataset.labels=names; otherwise give the times in {TEMPLATE}."
        )
        if said and len({folder_names.class_in_name(o.id) for o in self.opened} - {None}) > 1:
            self._stop(f"No labels were found, but {by_name} {_ALL_BACKGROUND}")
        if said:
            self.listing.notes.append(f"Yet {by_name}")
        if len(names) > 1:
            self.listing.notes.append(
                f"The subfolders {some_of(names, 4)} look like patients or sessions. If they are "
                "classes, set dataset.labels=subfolders."
            )

    def _add_notes(self, scheme: Scheme) -> None:
        notes = self.listing.notes
        if scheme != "none":
            notes.insert(0, f"Labels come from {_ORIGINS[scheme]}.")
        elif self.listing.recordings:
            cause = "dataset.labels=none" if self.chosen == "none" else "No labels were found"
            notes.insert(0, f"{cause}, so every recording is background.")
        notes += [f"{what} {some_of(names)}." for what, names in self._told.items()]
