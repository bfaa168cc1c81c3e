"""The protocols that `cv=` names. Each splits groups of windows, never a group itself."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from seizure_exp.core.components import Component, Share
from seizure_exp.errors import UserError
from seizure_exp.evaluation.groups import Grouping, Groups

_UNITS = {"recording+twins": "independent recording", "patient+twins": "patient"}
_LEAKS = {
    "window": "cv=window leaks: test windows share samples or recordings with training ones.",
    "seizure": "cv=seizure leaks: the test patients are also in the training set.",
    "recording": "cv=recording can leak: a patient or twin may be on both sides of the split.",
}


@dataclass(frozen=True)
class Fold:
    """Rows of the window table."""

    index: int
    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray


@dataclass(frozen=True)
class Split:
    folds: list[Fold]
    grouping: str  # the one really used
    notes: list[str]

    @property
    def keeps_recordings_whole(self) -> bool:
        return self.grouping not in ("window", "seizure")


@dataclass
class Rows:
    """What a protocol knows of each window, and what it wants the user told."""

    label: np.ndarray
    group: np.ndarray
    part: np.ndarray
    class_names: list[str]
    unit: str
    notes: list[str]

    def require_groups(self, needed: int, purpose: str) -> None:
        counts = {
            name: len(np.unique(self.group[self.label == index]))
            for index, name in enumerate(self.class_names)
        }
        if few := [f"{name} has {count}" for name, count in counts.items() if count < needed]:
            fewest = min(counts.values())
            raise UserError(
                f"{purpose} needs {needed} {self.unit}s in every class, but {', '.join(few)}. "
                + "Ways out: "
                + f"set cv.folds={fewest}, " * (fewest >= 2)
                + "leave the class out of `classes` or merge it with +, or use a split that leaks "
                "patients (cv=recording, cv=seizure)."
            )


class Protocol(Component):
    """`validation` is the share of each training set held out, in whole groups, to choose by."""

    group: Grouping = "strict"
    validation: Share = 0.2

    @abstractmethod
    def test_sets(self, rows: Rows, rng: np.random.Generator) -> list[np.ndarray]:
        """A mask over the windows for each fold."""

    def divide(
        self, rows: Rows, test: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the training and validation windows beside a test set."""
        rest = ~np.isin(rows.group, rows.group[test])
        validation = take_share(rows, rest, self.validation, rng)
        return rest & ~validation, validation

    def split(self, groups: Groups, class_names: list[str], seed: int) -> Split:
        group, grouping = groups.by(self.group)
        parts = np.array([recording.part or "" for recording in groups.corpus.recordings])
        rows = Rows(
            label=groups.table["label"].to_numpy(),
            group=group,
            part=parts[groups.table["recording"]],
            class_names=class_names,
            unit=_UNITS.get(grouping, grouping),
            notes=[_LEAKS[grouping]] if grouping in _LEAKS else [],
        )
        rng, folds = np.random.default_rng(seed), []
        for index, test in enumerate(self.test_sets(rows, rng)):
            train, validation = self.divide(rows, test, rng)
            if missing := [n for i, n in enumerate(class_names) if i not in rows.label[train]]:
                raise UserError(
                    f"cv: fold {index} has no training window of {', '.join(missing)}. Leave it "
                    "out of `classes`, merge it with +, or choose another split or seed."
                )
            folds.append(Fold(index, *map(np.flatnonzero, (train, validation, test))))
        if self.validation and any(not len(fold.validation) for fold in folds):
            rows.notes.append(
                f"Too few {rows.unit}s to validate on: some folds keep the last epoch."
            )
        return Split(folds, grouping, rows.notes)


class KFold(Protocol):
    folds: Annotated[int, Field(ge=2)] = 5

    def test_sets(self, rows: Rows, rng: np.random.Generator) -> list[np.ndarray]:
        rows.require_groups(self.folds, f"cv.folds={self.folds}")
        from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

        # Renumbering the groups is the shuffle: the splitter breaks its ties by group number.
        group = rng.permutation(rows.group.max() + 1)[rows.group]
        if len(np.unique(group)) == len(group):
            splitter = StratifiedKFold(self.folds, shuffle=True, random_state=rng.integers(2**31))
            tests = splitter.split(group, rows.label)
        else:
            tests = StratifiedGroupKFold(self.folds).split(group, rows.label, group)
        return [np.isin(np.arange(len(group)), test) for _, test in tests if len(test)]


class Holdout(Protocol):
    test: Annotated[float, Field(gt=0, lt=1)] = 0.2

    def test_sets(self, rows: Rows, rng: np.random.Generator) -> list[np.ndarray]:
        rows.require_groups(2, "A hold-out")
        test = take_share(rows, np.ones(len(rows.label), bool), self.test, rng)
        if not test.any():
            raise UserError(
                f"cv: no {rows.unit} can be held out and leave every class to train on."
            )
        return [test]


class LeaveOnePatientOut(Protocol):
    group: Grouping = "patient"

    def test_sets(self, rows: Rows, rng: np.random.Generator) -> list[np.ndarray]:
        rows.require_groups(2, "Leaving one out")
        return [rows.group == group for group in np.unique(rows.group)]


class Official(Protocol):
    """Train, validate on dev and test on eval; a corpus without eval is tested on dev."""

    def test_sets(self, rows: Rows, rng: np.random.Generator) -> list[np.ndarray]:
        parts = set(rows.part)
        if "train" not in parts or len(parts) < 2 or "" in parts:
            raise UserError(
                "cv=official needs every recording in a train, dev or eval part, as in TUSZ, and "
                f"two of those. Found: {', '.join(sorted(p or 'none' for p in parts))}. "
                "Use cv=strict."
            )
        return [rows.part == ("eval" if "eval" in parts else "dev")]

    def divide(
        self, rows: Rows, test: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        rest = ~np.isin(rows.group, rows.group[test])
        if both := len(np.unique(rows.group[~rest & ~test])):
            rows.notes.append(
                f"{both} test {rows.unit}(s) are left out of the other official parts."
            )
        validation = np.isin(rows.group, rows.group[rest & (rows.part == "dev")])
        return (
            (rest & ~validation, validation)
            if validation.any()
            else super().divide(rows, test, rng)
        )


def take_share(rows: Rows, among: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Random whole groups with about `share` of each class, never all of a class's groups."""
    counts = np.zeros((rows.group.max() + 1, len(rows.class_names)), int)
    np.add.at(counts, (rows.group[among], rows.label[among]), 1)
    total, held = counts.sum(axis=0), np.zeros(counts.shape[1], int)
    taken = np.zeros(len(counts), bool)
    for label in np.argsort((counts > 0).sum(axis=0), kind="stable") if share else []:
        for group in rng.permutation(np.flatnonzero((counts[:, label] > 0) & ~taken)):
            closer = held[label] + counts[group, label] / 2 <= share * total[label]
            if (closer or not held[label]) and (held + counts[group] < total)[total > 0].all():
                taken[group] = True
                held += counts[group]
    return among & taken[rows.group]
