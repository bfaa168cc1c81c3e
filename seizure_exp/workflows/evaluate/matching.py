"""See another dataset as a trained model does: in its channels, at its rate, in its classes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from seizure_exp.channels.montage import Montage, choose_montage
from seizure_exp.datasets.dataset import Corpus, Dataset, Listing, some_of
from seizure_exp.datasets.recording import Recording
from seizure_exp.errors import UserError
from seizure_exp.inputs.classes import Classes, labels_in
from seizure_exp.labels.events import BACKGROUND, SEIZURE, canonical_label
from seizure_exp.labels.rules import MarkerRules
from seizure_exp.labels.seizures import require_known_seizures

if TYPE_CHECKING:
    from seizure_exp.prediction.predictor import Predictor


def corpus_for(predictor: Predictor, dataset: Dataset) -> Corpus:
    """The dataset's recordings, each with the signal that the model takes from it."""
    recipe = predictor.recipe
    as_trained = {"montage": _as_setting(recipe.montage), "resample_hz": recipe.sfreq}
    corpus = dataset.model_copy(update=as_trained).survey()
    listing, signals = Listing(skipped=dict(corpus.skipped)), []
    for recording in corpus.recordings:
        with listing.reading(recording.id, recording.events):
            signals.append(predictor.signal_of(recording.source, dataset.unit))
            listing.recordings.append(recording)
    recordings, skipped = listing.recordings, dict(sorted(listing.skipped.items()))
    require_usable(skipped, len(recordings), dataset)
    return replace(
        corpus, recordings=recordings, signals=signals, montage=recipe.montage, skipped=skipped
    )


def _as_setting(montage: Montage) -> str | list[str]:
    """A `dataset.montage` that admits the recordings which can give this one."""
    if montage.own:
        return montage.own
    # Typed names are taken for scalp electrodes, which would rename a strip's contact T5.
    keeps_names = choose_montage(montage.channels, []).channels == tuple(montage.channels)
    return list(montage.channels) if keeps_names else "own"


def require_usable(skipped: dict[str, str], n_usable: int, dataset: Dataset) -> None:
    """Refuse to go on without some recordings, unless `dataset.on_error` allows it."""
    if not skipped or (n_usable and dataset.on_error == "skip"):
        return
    by_reason: dict[str, list[str]] = {}
    for name, reason in skipped.items():
        by_reason.setdefault(reason, []).append(name)
    lines = [f"{len(skipped)} recording(s) cannot be scored by this model:"]
    lines += [f"  {some_of(names, 3)}: {reason}" for reason, names in by_reason.items()]
    if n_usable:
        lines.append("Mend them, or set dataset.on_error=skip to go on without them.")
    raise UserError("\n".join(lines))


def match_classes(
    model: Classes, recordings: Sequence[Recording], wanted: Sequence[str] | None
) -> tuple[Classes, list[str]]:
    """The model's classes made of this data's labels, and notes on the labels that were renamed.

    A label keeps its class. A detector's one seizure class takes all seizures, and its other class
    takes background. `wanted` names the labels of each class outright, joined by +.
    """
    labels = labels_in(recordings)
    seizures = {event.label for r in recordings for event in r.events if event.is_seizure}
    spelt = {label.casefold(): label for label in labels}
    members = [[spelt.get(label.casefold(), label) for label in group] for group in model.members]
    if wanted:
        members = _wanted_members(model, members, wanted, spelt, sorted(seizures))
    elif sum(model.seizure) == 1 and (model.detects or len(members) == 2):
        free = [label for label in labels if not any(label in group for group in members)]
        members[model.seizure.index(True)] += [label for label in free if label in seizures]
        members[model.seizure.index(False)] += [x for x in free if x in (BACKGROUND, "0")]
    notes = []
    for name, group, known in zip(model.names, members, model.members, strict=True):
        if new := [label for label in group if label.casefold() not in map(str.casefold, known)]:
            notes.append(f"Counted as the model's class {name}: {some_of(new)}.")
    return Classes(model.names, members, model.seizure), notes


def _wanted_members(
    model: Classes,
    own: list[list[str]],
    wanted: Sequence[str],
    spelt: dict[str, str],
    seizures: list[str],
) -> list[list[str]]:
    if len(wanted) != len(model.names):
        raise UserError(
            f"classes: the model has {len(model.names)} classes ({', '.join(model.names)}). "
            "Give this data's labels for each, in that order; join several with +."
        )
    meanings = {name.casefold(): group for name, group in zip(model.names, own, strict=True)}
    meanings |= {key: [label] for key, label in spelt.items()} | {SEIZURE: seizures}
    members = []
    for entry in wanted:
        parts = [entry] if entry.casefold() in meanings else entry.split("+")
        keys = [canonical_label(part).casefold() for part in parts]
        if not all(key in meanings for key in keys):
            valid = ", ".join(spelt.values())
            raise UserError(f"classes: the data has no label {entry!r}. It has: {valid}.")
        members.append(sorted({label for key in keys for label in meanings[key]}))
    listed = [label for group in members for label in group]
    if repeated := sorted({label for label in listed if listed.count(label) > 1}):
        raise UserError(f"classes: {', '.join(repeated)} is in two classes. Keep it in one.")
    if BACKGROUND not in listed and (index := model.index_of(BACKGROUND)) is not None:
        members[index].append(BACKGROUND)  # time that no label covers
    return members


def with_seizures_marked(recording: Recording, classes: Classes) -> Recording:
    """Mark the events of the model's seizure classes as seizures, whatever they are called."""
    ictal = classes.seizure_labels
    events = [replace(e, ictal=True) if e.label in ictal else e for e in recording.events]
    return replace(recording, events=tuple(events))


def require_reference(
    recordings: Sequence[Recording], classes: Classes, rules: MarkerRules
) -> None:
    """Refuse to score a detector against labels of which none is known as a seizure."""
    if classes.detects:
        require_known_seizures((event for r in recordings for event in r.events), rules)
