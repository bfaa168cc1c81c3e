"""Annotations that were saved in a file beside their recording, or as one of its channels."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from seizure_exp.datasets.folder.gathering import Opened
from seizure_exp.datasets.ledger.claims import Claim
from seizure_exp.datasets.ledger.mentions import Ids
from seizure_exp.datasets.ledger.side_files import Suspect
from seizure_exp.errors import UserError
from seizure_exp.formats.clock import Clock
from seizure_exp.formats.edf import read_annotation_file
from seizure_exp.formats.event_tables import unused_columns
from seizure_exp.formats.files import EDF_SUFFIXES, Contents
from seizure_exp.formats.label_channels import label_channels
from seizure_exp.formats.label_table import Times, read_own_table
from seizure_exp.formats.source import Source
from seizure_exp.labels.events import Mark
from seizure_exp.labels.rules import MarkerRules, Role

_TABLES = (".csv", ".tsv", ".txt")
_PLAIN_ENDING = re.compile(
    r"(?P<stem>.+?)(\.edf)?"
    r"([-_. ]+(annot(ation)?s?|labels?|markers|events|seizures?|seiz|sz))?",
    re.IGNORECASE,
)


def attach_annotations(
    opened: Sequence[Opened], contents: Contents, rules: MarkerRules, times: Times, tables: bool
) -> None:
    """Give each recording the annotations in an EDF+ beside it, or with `tables` in a table.

    A table is left unread if the recording marks a seizure itself, as the two may disagree.
    """
    files = attachments_by_recording(contents.others, contents.recordings)
    for item in (item for item in opened if item.id in files):
        path = contents.root / files[item.id]
        with contextlib.suppress(UserError, OSError):  # it is then judged like any unused file
            if path.suffix.lower() in EDF_SUFFIXES:
                item.attached[files[item.id]] = _marks_of_edf(path, item.source)
            elif tables and Role.SEIZURE not in _roles(item.source.marks(), rules):
                table = read_own_table(path)
                marks = table.marks(item.source, times)[0]
                if Role.SEIZURE in _roles(marks, rules) or _are_known(marks, rules):
                    item.attached[files[item.id]] = marks
                    columns = unused_columns(table.rows, "the tables of annotations")
                    item.source.unused = [*item.source.unused, *columns]


def attach_label_channels(opened: Sequence[Opened], label_column: str | None) -> list[Suspect]:
    """Give each recording the marks of the channel `label_column`, and return the other such."""
    suspects = []
    for item in opened:
        with contextlib.suppress(UserError):  # a channel without a scale has no labels
            for name, marks in label_channels(item.source, label_column).items():
                if name.casefold() == (label_column or "").casefold():
                    item.attached[name] = marks
                elif marks:
                    advice = f"If it marks seizures, set dataset.label_column='{name}'."
                    claims = {Ids([item.id]): Claim.SHAPE}
                    suspects.append(Suspect(f"the channel {name} of {item.id}", advice, claims))
    return suspects


def attachments_by_recording(files: Iterable[str], ids: Iterable[str]) -> dict[str, str]:
    """Return each recording's one file that is named as its annotations are.

    >>> attachments_by_recording(["a_annotations.csv", "b_reader2.csv"], ["a.edf", "b.edf"])
    {'a.edf': 'a_annotations.csv'}
    """
    stems: dict[str, str] = {}
    for name in ids:
        stem = name.removesuffix(".gz").rpartition(".")[0]
        stems |= {re.sub(r"[-_](i?eeg|raw)$", "", stem): name, stem: name}
    found: dict[str, list[str]] = defaultdict(list)
    for file in files:
        stem = file.rpartition(".")[0]
        parts = _PLAIN_ENDING.fullmatch(stem)
        owner = stems.get(stem) or (parts and stems.get(parts["stem"]))
        if file.lower().endswith(
            EDF_SUFFIXES
        ):  # whatever follows the name, it has annotations alone
            owner = owner or stems.get(re.sub(r"[-_. ]+[^-_. /]+$", "", stem))
        if owner and file.lower().endswith(_TABLES + EDF_SUFFIXES):
            found[owner].append(file)
    return {name: own[0] for name, own in found.items() if len(own) == 1}


def _roles(marks: list[Mark], rules: MarkerRules) -> set[Role]:
    return {Role.SEIZURE if mark.is_seizure else rules.meaning(mark.text).role for mark in marks}


def _are_known(marks: list[Mark], rules: MarkerRules) -> bool:
    """Whether these are the background rows of a quiet recording, or rows that were settled."""
    return _roles(marks, rules) <= {Role.BACKGROUND, Role.IGNORED}


def _marks_of_edf(path: Path, source: Source) -> list[Mark]:
    marks, origin = read_annotation_file(path)
    # A file with the standard's anonymous date and no time of day says nothing of its start.
    if not origin or not source.started_at or Clock.of(origin) == Clock(0.0):
        return marks
    delay = (origin - source.started_at.replace(microsecond=0)).total_seconds()
    if not 0 <= delay < source.duration:
        raise UserError(f"{path.name} does not start within its recording")
    return [replace(mark, onset=mark.onset + delay) for mark in marks]
