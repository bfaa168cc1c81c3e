"""Intervals and paired tests whose unit is the patient or recording group, never the window."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

Metric = Literal["balanced_accuracy", "accuracy"]
RESAMPLES = 4000
_EXACT_UNITS = 12


@dataclass(frozen=True)
class UnitCounts:
    """Windows that were right, and all windows, as `[unit, class]`."""

    right: np.ndarray
    total: np.ndarray

    def contributions(self, metric: Metric) -> np.ndarray:
        """Each unit's part of the score; they sum to it."""
        if metric == "accuracy":
            return self.right.sum(axis=1) / self.total.sum()
        per_class = self.total.sum(axis=0)
        return (self.right[:, per_class > 0] / per_class[per_class > 0]).mean(axis=1)

    def score(self, metric: Metric) -> float:
        return float(self.contributions(metric).sum())

    def interval(self, metric: Metric) -> tuple[float, float]:
        """The 95% percentile interval of a bootstrap over units; NaN for a single unit."""
        tested = self.total.sum(axis=1) > 0
        n_units = int(tested.sum())
        if n_units < 2:
            return np.nan, np.nan
        draws = np.random.default_rng(0).multinomial(n_units, [1 / n_units] * n_units, RESAMPLES)
        right, total = draws @ self.right[tested], draws @ self.total[tested]
        if metric == "accuracy":
            values = right.sum(axis=1) / total.sum(axis=1)
        else:
            values = np.nanmean(right / np.where(total > 0, total, np.nan), axis=1)
        low, high = np.quantile(values, [0.025, 0.975])
        return float(low), float(high)


def paired_p_value(first: UnitCounts, second: UnitCounts, metric: Metric) -> float:
    """Two-sided, by swapping the methods within each unit that both were tested on."""
    both = (first.total.sum(axis=1) > 0) & (second.total.sum(axis=1) > 0)
    if not both.any():
        return np.nan
    a, b = (UnitCounts(c.right[both], c.total[both]).contributions(metric) for c in (first, second))
    return swap_p_value(a - b)


def swap_p_value(differences: np.ndarray) -> float:
    """How often random signs give these paired differences as large a sum; NaN without any."""
    if not len(differences):
        return np.nan
    if len(differences) <= _EXACT_UNITS:
        signs = np.array(list(product([1, -1], repeat=len(differences))))
    else:
        signs = np.random.default_rng(0).choice([1, -1], (RESAMPLES, len(differences)))
        signs[0] = 1  # the observed assignment counts, so the p-value is never zero
    slack = 1e-12 * max(1, np.abs(differences).sum())
    return float(np.mean(np.abs(signs @ differences) >= abs(differences.sum()) - slack))


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's step-down adjustment; NaN stays NaN and counts as no test."""
    values = np.array(p_values, float)
    order = np.argsort(values)[: np.isfinite(values).sum()]
    values[order] = np.maximum.accumulate(values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return values
