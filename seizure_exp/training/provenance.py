"""What a model was trained on, as digests: enough to recognise it again, without its names."""

from collections.abc import Sequence
from dataclasses import dataclass

from seizure_exp.channels.leads import leads_of
from seizure_exp.core.components import Component
from seizure_exp.core.digests import digest
from seizure_exp.datasets.dataset import some_of
from seizure_exp.datasets.recording import Recording


class Provenance(Component):
    """Digests of the recordings that any fold trained or validated on."""

    recordings: list[str]  # of their content
    patients: list[str]  # of their patients' names
    patients_with_electrodes: list[str]

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> "Provenance":
        """The provenance of a model that learnt from these."""
        named = [recording for recording in recordings if recording.patient]
        return cls(
            recordings=sorted({recording.source.digest for recording in recordings}),
            patients=sorted({_name_digest(recording) for recording in named}),
            patients_with_electrodes=sorted({_setup_digest(recording) for recording in named}),
        )

    def __or__(self, other: "Provenance") -> "Provenance":
        return Provenance(**{key: sorted({*own, *getattr(other, key)}) for key, own in self})


@dataclass(frozen=True)
class Overlap:
    """What some recordings have in common with a model's training data."""

    recordings: list[str]  # the ids of those that are the same files
    patients: list[str]  # who own such a file, or have a training patient's name and electrodes
    namesakes: list[str]  # who have only the name, as `sub-01` of two hospitals do
    same_paths: Sequence[str] = ()  # ids that training files had, where content cannot be compared

    @property
    def warnings(self) -> list[str]:
        """Why scores on these recordings may be too good."""
        warnings = []
        if self.recordings:
            warnings.append(
                f"The model was trained on {len(self.recordings)} of these recordings, so the "
                f"scores are too good: {some_of(self.recordings, 4)}."
            )
        if self.same_paths:
            warnings.append(
                f"The model was trained on recordings with the paths of {len(self.same_paths)} of "
                f"these: {some_of(self.same_paths, 4)}. If they are the same, the scores are "
                "too good."
            )
        if self.patients:
            warnings.append(
                f"{len(self.patients)} patient(s) seem to be among those that the model was "
                f"trained on, by their files or names: "
                f"{some_of(self.patients, 4)}. If so, the scores do not hold for new people."
            )
        return warnings

    @property
    def notes(self) -> list[str]:
        """What is probably chance, but the user can tell."""
        if not self.namesakes:
            return []
        return [
            f"{len(self.namesakes)} patient(s) share a name with training patients but have other "
            f"electrodes, and are taken for other people: {some_of(self.namesakes, 4)}."
        ]


def find_overlap(provenance: Provenance | None, recordings: Sequence[Recording]) -> Overlap:
    """Nothing is found without a provenance, which models of format 1 lack."""
    if provenance is None:
        return Overlap([], [], [])
    files, names = set(provenance.recordings), set(provenance.patients)
    setups = set(provenance.patients_with_electrodes)
    patients, namesakes = set(), set()
    for recording in recordings:
        if not recording.patient:
            continue
        if recording.source.digest in files or _setup_digest(recording) in setups:
            patients.add(recording.patient)
        elif _name_digest(recording) in names:
            namesakes.add(recording.patient)
    same = [recording.id for recording in recordings if recording.source.digest in files]
    return Overlap(same, sorted(patients), sorted(namesakes - patients))


def _name_digest(recording: Recording) -> str:
    """Without the site, whose name depends on how the folders were listed."""
    name = str(recording.patient).removeprefix(f"{recording.site}/")
    return digest(name.casefold().removeprefix("sub-"))


def _setup_digest(recording: Recording) -> str:
    leads = leads_of(recording.source.channels)
    return digest(_name_digest(recording), sorted({x.electrode for x in leads if x.is_eeg}))
