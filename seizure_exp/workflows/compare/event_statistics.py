"""Event scores of whole configurations, for ranking them. The unit is the patient."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seizure_exp.evaluation.intervals import rate_interval, share_interval
from seizure_exp.evaluation.objectives import EVENT_PREFIX
from seizure_exp.evaluation.statistics import RESAMPLES, swap_p_value
from seizure_exp.run_folder import FinishedRun

_COUNTS = ["seizures", "found", "false_alarms", "hours"]


@dataclass(frozen=True)
class PatientEvents:
    """Each patient's counts and one event score, as means over the seeds that tested them.

    Means, not sums: another seed brings no new seizures or hours, and must not narrow an interval.
    """

    table: pd.DataFrame
    name: str  # the score's key in a patient's `event` entry

    @classmethod
    def of(cls, runs: Sequence[FinishedRun], metric: str) -> "PatientEvents":
        """From runs on the same data that all have event scores."""
        name = metric.removeprefix(EVENT_PREFIX)
        tables = [
            pd.DataFrame.from_dict(run.metrics["event"]["patients"], orient="index") for run in runs
        ]
        rows = pd.concat(tables)[[*_COUNTS, name]].astype(float)
        return cls(rows.groupby(level=0).mean(), name)

    @property
    def score(self) -> float:
        """The mean over the patients for whom it is defined."""
        return float(self.table[self.name].mean())

    @property
    def interval(self) -> tuple[float, float]:
        """A run's own 95% interval for the two rates; else that of a bootstrap over patients."""
        if self.name == "sensitivity":
            return share_interval(self.table["found"], self.table["seizures"])
        if self.name == "false_alarms_per_day":
            return rate_interval(self.table["false_alarms"], self.table["hours"] / 24)
        values = self.table[self.name].dropna().to_numpy()
        if len(values) < 2:
            return np.nan, np.nan
        means = np.random.default_rng(0).choice(values, (RESAMPLES, len(values))).mean(axis=1)
        low, high = np.quantile(means, [0.025, 0.975])
        return float(low), float(high)

    @property
    def totals(self) -> dict[str, float]:
        """The counts and hours behind the score, for one seed."""
        return self.table[_COUNTS].sum().to_dict()

    def p_value(self, other: "PatientEvents") -> float:
        """Two-sided, by swapping the two within each patient that both have a score for."""
        return swap_p_value((self.table[self.name] - other.table[self.name]).dropna().to_numpy())
