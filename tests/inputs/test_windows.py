import numpy as np
import pandas as pd
import pytest
from scipy import signal

from seizure_exp.core.settings import WindowSettings
from seizure_exp.datasets import ArraySource, Recording
from seizure_exp.dsp.filters import Band
from seizure_exp.encoders import RawSignal
from seizure_exp.errors import UserError
from seizure_exp.inputs.classes import resolve_classes
from seizure_exp.inputs.frontend import Frontend
from seizure_exp.inputs.windows import grid, plan_windows
from tests.builders import corpus_of, noise, recording


def planned(recordings, classes=None, ratio=None, **window):
    corpus = corpus_of(recordings)
    settings = WindowSettings(**{"seconds": 10, "overlap": 0} | window)
    return plan_windows(corpus, resolve_classes(classes, corpus.recordings), settings, ratio)


def onsets(windows):
    return {
        name: list(windows.table["onset"][windows.table["label"] == i])
        for i, name in enumerate(windows.classes.names)
    }


def test_straddling_windows_are_left_out_unless_coverage_allows():
    recordings = [recording("a", 60, [(13, 30, "absz")])]
    assert onsets(planned(recordings)) == {"bckg": [0, 50], "absz": [20, 30]}
    assert onsets(planned(recordings, coverage=0.7)) == {"bckg": [0, 50], "absz": [10, 20, 30]}


def test_merged_classes_and_unchosen_seizures():
    recordings = [recording("a", 60, [(10, 15, "fnsz"), (25, 15, "gnsz"), (50, 10, "nesz")])]
    assert onsets(planned(recordings, ["bckg", "Seizure"])) == {
        "bckg": [0, 40],
        "Seizure": [10, 20, 30],
    }
    assert onsets(planned(recordings, ["bckg+nesz", "gnsz"])) == {
        "bckg+nesz": [0, 40, 50],
        "gnsz": [30],
    }
    with pytest.raises(UserError, match=r"no class 'absz'. Valid: bckg, nesz, fnsz, gnsz, sz"):
        planned(recordings, ["bckg", "absz"])
    with pytest.raises(UserError, match="fnsz is in two classes"):
        planned(recordings, ["fnsz", "sz"])


def test_epochs_around_seizures_are_dropped_outside_the_recording_or_on_another_seizure():
    recordings = [recording("a", 300, [(20, 20, "sz"), (130, 20, "sz"), (270, 20, "sz")])]
    windows = planned(
        recordings, ["preictal", "sz", "postictal"], preictal_offset=100, postictal_offset=10
    )
    assert onsets(windows)["preictal"] == [180]  # 170-180 is also the second seizure's aftermath
    assert onsets(windows)["postictal"] == [50, 60, 160]
    assert list(windows.table["seizure"][windows.table["onset"].isin([160, 180])]) == [1, 2]


def test_thinning_keeps_every_seizure_window():
    windows = planned([recording("a", 1020, [(100, 20, "sz")])], ratio=3)
    assert (windows.counts(), windows.background_kept) == ({"bckg": 6, "sz": 2}, 0.06)


def test_what_gives_no_window_is_told():
    windows = planned([recording("a", 40, [(12, 5, "sz")]), recording("b", 5)])
    assert [note[:14] for note in windows.notes[:2]] == ["1 recording(s)", "1 seizure(s) h"]


@pytest.mark.parametrize("band", [Band(low=0.5, high=4), Band(low=8, high=12)])
def test_windows_are_cut_from_the_filtered_recording_whichever_are_asked_for(band):
    data, window = noise(2, 128 * 300), WindowSettings(seconds=10)
    source = corpus_of([Recording("a", ArraySource(data, 128))]).signals[0]
    frontend, table = (
        Frontend(band, None, window, RawSignal(), 128),
        pd.DataFrame(grid(source, window)),
    )
    whole = signal.sosfiltfilt(
        signal.butter(5, [band.low, band.high], "bandpass", fs=128, output="sos"), data
    )
    every = list(frontend.cut(source, table))
    for row in (11, 12, 35):
        np.testing.assert_allclose(every[row], whole[:, row * 640 : row * 640 + 1280], atol=2e-3)
        assert np.array_equal(every[row], next(frontend.cut(source, table.iloc[[row]])))


def test_notch_removes_mains():
    hum, alpha = (np.sin(2 * np.pi * hz * np.arange(5120) / 256) for hz in (50, 10))
    source = corpus_of([Recording("a", ArraySource((hum + alpha)[None], 256))]).signals[0]
    filtered = Frontend(Band(), 50, WindowSettings(), RawSignal(), 256).filtered(
        source, 0, 2000, 3000
    )
    np.testing.assert_allclose(filtered[0], alpha[2000:3000], atol=0.01)


@pytest.mark.parametrize(
    ("labels", "names", "seizure"),
    [
        (["epileptic", "healthy"], ["healthy", "epileptic"], [False, True]),
        (["a", "b"], ["a", "b"], [False, False]),
    ],
)
def test_the_alphabet_does_not_decide_what_a_seizure_is(labels, names, seizure):
    classes = planned([recording(label, 10, [(0, 10, label)]) for label in labels]).classes
    assert (classes.names, classes.seizure) == (names, seizure)


def test_a_seizure_during_another_event_is_a_seizure():
    windows = planned([recording("a", 30, [(0, 30, "sleep"), (10, 10, "sz")])])
    assert onsets(windows) == {"sleep": [0, 20], "sz": [10]}
