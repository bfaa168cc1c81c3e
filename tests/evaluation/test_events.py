import numpy as np
import pandas as pd
import pytest

from seizure_exp.evaluation.events import (
    EventRule,
    Scan,
    Tally,
    choose_rule,
    summarise,
    tally_events,
)

GAPPED = pd.DataFrame(
    {"stretch": [0, 0, 0, 0, 1, 1], "onset": [0, 2, 4, 6, 100, 102], "duration": 4}
)


def test_events_end_between_windows_and_never_cross_a_gap():
    runs = EventRule(smoothing=1).runs(GAPPED, np.array([1, 0, 1, 1, 1, 0]))
    assert runs == [(slice(0, 1), (0, 3)), (slice(2, 4), (5, 10)), (slice(4, 5), (100, 103))]


def test_smoothing_stays_within_a_stretch():
    smoothed = EventRule(smoothing=3).smoothed(GAPPED, np.array([0, 0, 0.9, 0.9, 0, 0.2]))
    assert smoothed == pytest.approx([0, 0.3, 0.6, 0.9, 0.1, 0.1])


def test_tally_by_hand():
    tally = tally_events(
        [(100, 140), (1000, 1030)], [(112, 150), (2000, 2010), (2050, 2060)], [(0, 3600)]
    )
    assert tally == Tally(seizures=2, found=1, false_alarms=1, seconds=3600, delays=(12,))
    means = summarise({"a": tally, "quiet": Tally(seconds=3600)})
    assert (means["sensitivity"], means["f1"], means["false_alarms_per_day"], means["hours"]) == (
        0.5,
        0.5,
        12,
        2,
    )


def test_the_rule_that_avoids_a_false_alarm_is_chosen():
    windows = pd.DataFrame({"stretch": 0, "onset": np.arange(200) * 5.0, "duration": 5.0})
    score = np.zeros(200)
    score[20:40], score[150:170] = 0.99, 0.75
    scans = [Scan("a", windows, score, [(100, 200)], [(0, 1000)])]
    assert choose_rule(scans, None, None).threshold == 0.8
    assert choose_rule(scans, 0.3, 7) == EventRule(threshold=0.3, smoothing=7)
