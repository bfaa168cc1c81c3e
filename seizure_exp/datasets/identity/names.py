"""What paths say about patients, and which names are spellings of one another."""

import re
from collections.abc import Sequence
from dataclasses import replace

from seizure_exp.datasets.recording import Recording

CHBMIT_SAME_PATIENT = {"chb21": "chb01"}  # recorded again a year and a half later

_PERSON = "patient|participant|pat|pn|pt|p|subject|subj|sub|id"
_NUMBERED = rf"(?i:(?:{_PERSON}|chb|case|dog)(?:[-_ ]?id)?[-_ ]?\d+)"
_LETTERED = r"(?i:(?:patient|participant|subject)[-_ ][a-z])"
_BIDS = r"sub-[A-Za-z0-9]+"
# A name that is a patient's for certain: BIDS's label, or the whole name of a folder.
_PATIENT = re.compile(rf"(?:^|/)({_BIDS})|(?:^|/)({_NUMBERED}|{_LETTERED})/")
# A name that only begins like one, as in Pt1_ictal/, chb01_03.edf and TUSZ's files.
_BEGINNING = re.compile(
    rf"(?:^|/)({_BIDS}|{_NUMBERED}(?=[a-z]?[-_ ./])|{_LETTERED}(?=[-_ ./])|\w{{8}}(?=_s\d+_t\d+))"
)
_SPELLING = re.compile(rf"(?:(?:{_PERSON})(?:[-_ ]?id)?[-_ ]?)?0*(\d+)(?:\.0)?|sub-(.+)")


def patient_in(path: str, pattern: str | None = None) -> str | None:
    """Return the patient whom a path names, by the user's `pattern` or else by the usual ones.

    >>> patient_in("ictal/Patient 7/a.edf"), patient_in("smith/a.edf", r"^(\\w+)/")
    ('Patient 7', 'smith')
    """
    match = re.search(pattern or _PATIENT, path)
    return match and next(filter(None, match.groups()), match[0])


def split_off_patient(folder: str) -> tuple[str | None, str]:
    """Divide the name of a folder or file into the patient it begins with, and the rest.

    >>> split_off_patient("Pt1_ictal"), split_off_patient("ictal")
    (('Pt1', 'ictal'), (None, 'ictal'))
    """
    match = _BEGINNING.match(f"{folder}/")
    return (match[1], folder[match.end() :].lstrip("-_ .")) if match else (None, folder)


def likely_patients_in(path: str) -> list[str]:
    """Return each name along a path that begins like a patient's, the outermost first.

    >>> likely_patients_in("chb21/chb21_03.edf"), likely_patients_in("aaaaaajy_s001_t000.edf")
    (['chb01', 'chb01'], ['aaaaaajy'])
    """
    return [CHBMIT_SAME_PATIENT.get(name.lower(), name) for name in _BEGINNING.findall(path)]


def plain_spelling(name: str) -> str:
    """Return a form that is the same for the usual spellings of one patient's number.

    >>> [plain_spelling(name) for name in ("patient01", "sub-1", "1", "P001", "Dog_1")]
    ['1', '1', '1', '1', 'dog_1']
    """
    match = _SPELLING.fullmatch(name := name.casefold())
    return (match[1] or match[2]) if match else name


def names_of(recording: Recording) -> list[str]:
    """Return all that a recording's patient is called, in lower case and without the site."""
    own = [recording.patient.removeprefix(f"{recording.site}/")] if recording.patient else []
    return list(dict.fromkeys(name.casefold() for name in (*own, *recording.aliases)))


def with_names_from_paths(recordings: Sequence[Recording], pattern: str | None) -> list[Recording]:
    """Add what each recording's path says to the patient that a table may have given it.

    A `pattern` that matches every path is the only rule for paths, so that users can overrule the
    usual ones.
    """
    in_paths = [patient_in(recording.id, pattern) for recording in recordings]
    is_overruled = pattern is not None and all(in_paths)
    named = []
    for recording, in_path in zip(recordings, in_paths, strict=True):
        usual = [] if is_overruled else _usual_names(recording.id)
        aliases = tuple(dict.fromkeys(filter(None, [*recording.aliases, in_path, *usual])))
        patient = recording.patient or in_path or _patient_of_class_folder(recording.id, pattern)
        named.append(replace(recording, patient=patient, aliases=aliases))
    return named


def _usual_names(path: str) -> list[str]:
    """One name only: below a patient's folder, p1.edf is a first part and no second patient."""
    certain = patient_in(path)
    return likely_patients_in(f"{certain}/" if certain else path)[:1]


def _patient_of_class_folder(path: str, pattern: str | None) -> str | None:
    """Find Pt1 in Pt1_ictal/a.edf. A file's name is too weak a sign to name a patient by."""
    folders = [] if pattern else path.split("/")[:-1]
    return next(filter(None, (split_off_patient(folder)[0] for folder in folders)), None)
