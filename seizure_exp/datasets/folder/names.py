"""What the names of folders and files say about a class, or a part of a split."""

import re
from collections.abc import Callable, Iterable
from pathlib import PurePosixPath

from seizure_exp.datasets.identity.names import split_off_patient
from seizure_exp.labels import words
from seizure_exp.labels.events import BACKGROUND, SEIZURE, Event, canonical_label
from seizure_exp.labels.rules import Role, rule_for
from seizure_exp.labels.words import phrase_of

_PARTS = {"train": "train", "test": "eval", "eval": "eval"}
_PARTS |= dict.fromkeys(["dev", "val", "validation"], "dev")
_CLASS_WORDS = words.words(
    "normal abnormal healthy control controls epilepsy epileptic patients positive negative pos "
    "neg yes mild moderate severe sick other others class classes label type set group stage grade"
)
_WHEN = ("pre", "post", "inter")
_CLASSES_IN_NAMES = {
    **{name: name for name in ("ictal", "interictal", "preictal", "postictal", "normal")},
    **dict.fromkeys(["seizure", "sz", "seiz"], SEIZURE),
    **dict.fromkeys(["nonseizure", "noseizure", "nonsz", "nosz", "background", "bckg"], BACKGROUND),
    **{f"{when}{what}": f"{when}ictal" for when in _WHEN for what in ("seizure", "sz", "ict")},
    "ict": "ictal",
}
_SHORT_STATES = {when: f"{when}ictal" for when in _WHEN}
_SHORT_STATES |= {"before": "preictal", "after": "postictal", "baseline": BACKGROUND}
_DETECTION_CLASSES = {"ictal": SEIZURE, "interictal": BACKGROUND}
_CUT_WORDS = words.words("segment seg clip epoch chunk window")
_CUT_SECONDS = 60


def names_a_class(folder: str) -> bool:
    """Return whether a folder is named like a class, as `ictal`, `Set A` and `E` are."""
    is_known = rule_for(folder).role not in (Role.UNKNOWN, Role.EQUIPMENT, Role.BARE_EDGE)
    is_numbered_sitting = bool(re.fullmatch(r"(?i)(run|task|block|trial|test)[-_ ]?\d+", folder))
    is_short = bool(re.fullmatch(r"[A-Za-z]([_-][A-Za-z])?|\d", folder))
    return (is_known and not is_numbered_sitting) or is_short or phrase_of(folder).has(_CLASS_WORDS)


def class_folder(
    recording_id: str, is_patient: Callable[[str], bool]
) -> tuple[str | None, str | None]:
    """The official part, for a tree such as train/seizure/, and the folder that names the class."""
    folders = list(PurePosixPath(recording_id).parts[:-1])
    part = _PARTS[folders.pop(0).lower()] if folders and folders[0].lower() in _PARTS else None
    patient, state = split_off_patient(folders[0]) if folders else (None, "")
    if patient and len(state) > 1 and names_a_class(state):  # as in Pt1_ictal/
        return part, _DETECTION_CLASSES.get(state.lower(), state)
    if folders and is_patient(folders[0]):  # below it lie sessions as often as classes
        below = [name for name in folders[1:2] if names_a_class(name) and len(name) > 1]
        return part, below[0] if below else None
    return part, folders[0] if folders else None


def state_folders(ids: Iterable[str]) -> dict[str, str]:
    """Return by id a folder such as `ictal` at any depth, if all have one and the states differ.

    >>> state_folders(["oslo/P1/ictal/a.edf", "rome/normal/day1/b.edf"])
    {'oslo/P1/ictal/a.edf': 'ictal', 'rome/normal/day1/b.edf': 'normal'}
    """
    found = {}
    for name in ids:
        folders = name.split("/")[-2::-1]
        states = [x for x in folders if canonical_label(x).casefold() in _CLASSES_IN_NAMES]
        if not states:
            return {}
        found[name] = states[0]
    kinds = {names_seizure(folder) for folder in set(found.values())}
    return found if len(kinds) > 1 else {}


def seizure_folder(recording_id: str, own_class: str | None) -> str | None:
    """Return its class's folder if that names a seizure, or else one that says just that."""
    if own_class and names_seizure(own_class):
        return own_class
    below = recording_id.split("/")[1:-1]
    return next((name for name in below if canonical_label(name) in (SEIZURE, "ictal")), None)


def names_seizure(folder: str) -> bool:
    """Return whether the class of this folder would count as a seizure."""
    return Event(0, 0, canonical_label(folder)).is_seizure


def look_like_people(folders: dict[str, str]) -> bool:
    """Whether these folders, by recording id, are more likely patients or sessions than classes."""
    unknown = {folder for folder in folders.values() if not names_a_class(folder)}
    if 2 * len(unknown) <= len(set(folders.values())):
        return False
    is_coded = any(re.search(r"\d|^[A-Z]", folder) for folder in unknown)
    is_repeated = all(f.lower() in PurePosixPath(name).stem.lower() for name, f in folders.items())
    return is_coded or is_repeated


def class_in_name(recording_id: str) -> str | None:
    """Return the class in a name such as `Dog_1_interictal_segment_4.mat`.

    >>> class_in_name("a_pre_ictal.mat"), class_in_name("sub-1_task-szMonitoring_eeg.edf")
    ('preictal', None)
    >>> class_in_name("X01_sz1_interictal.mat"), class_in_name("sz2_pre.txt")
    ('interictal', 'preictal')
    """
    stem = PurePosixPath(recording_id).stem.replace("task-szMonitoring", "")  # every SzCORE file
    text = " ".join(phrase_of(stem).words)
    joined = re.sub(r"\b(non?|pre|post|inter) (?=ictal|seizure|sz\b)", r"\1", text).split()
    found = {_CLASSES_IN_NAMES[word] for word in joined if word in _CLASSES_IN_NAMES}
    if re.search(r"(?i)(sz|seiz|seizure)[-_ ]?\d", stem):  # the seizure that the clip lies near
        states = found - {SEIZURE}
        found = states or ({_SHORT_STATES[joined[-1]]} if joined[-1] in _SHORT_STATES else found)
    return found.pop() if len(found) == 1 else None


def are_clips_of_seizures(seconds: dict[str, float], folders: dict[str, str]) -> bool:
    """Whether all files, by id and length, are short and lie in a folder such as `seizure/`."""
    labels = {canonical_label(folders.get(name, "")) for name in seconds}
    return labels in ({SEIZURE}, {"ictal"}) and max(seconds.values()) < _CUT_SECONDS


def are_cut_by_class(seconds: dict[str, float]) -> bool:
    """Whether each file, by id and length, is a cut of one class and not a night with a seizure."""
    named = {name: label for name in seconds if (label := class_in_name(name))}
    are_cuts = all(phrase_of(PurePosixPath(name).stem).has(_CUT_WORDS) for name in named)
    are_short = named.keys() == seconds.keys() and max(seconds.values(), default=0) < _CUT_SECONDS
    return (are_cuts or are_short) and len(set(named.values())) > 1
