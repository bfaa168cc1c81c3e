"""The scores that runs are ranked and tuned by, under their names in `metrics.json`."""

import math
from collections.abc import Mapping
from typing import Any

EVENT_PREFIX = "event."
# What `compare --metric` takes, with each one's title.
RANKING_SCORES = {
    "balanced_accuracy": "Balanced accuracy",
    "accuracy": "Accuracy",
    "event.f1": "Event F1",
    "event.sensitivity": "Event sensitivity",
    "event.precision": "Event precision",
    "event.false_alarms_per_day": "False alarms a day",
}


def is_better_low(name: str) -> bool:
    """Whether less of this score is better."""
    return name == "event.false_alarms_per_day"


def validation_score(metrics: Mapping[str, Any], name: str) -> float:
    """A run's score on validation data, such as `auroc` or `event.f1`. NaN where it has none."""
    section = "validation_event" if name.startswith(EVENT_PREFIX) else "validation"
    value = metrics.get(section, {}).get(name.removeprefix(EVENT_PREFIX))
    return math.nan if value is None else value
