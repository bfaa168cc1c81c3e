import contextlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seizure_exp import cli, load_run
from seizure_exp.channels.montage import BANANA, ELECTRODES, TCP, Montage
from seizure_exp.datasets import ArraySource
from seizure_exp.datasets.recording import Signal
from seizure_exp.errors import UserError
from tests.builders import noise, with_rhythms, write_edf
from tests.running import train

HEADSET = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8"]
LAYOUTS = [(ELECTRODES[:17], 128), (HEADSET, 100), (BANANA[:8], 256)]
IMPLANTS = [["LH1", "LH2"], ["G1", "G2", "G3", "G4"], ["RA1", "RA2", "RA3"]]


def write_patients(root, layouts):
    for patient, (labels, rate) in enumerate(layouts * 2):
        path = root / f"sub-{patient}" / "run.edf"
        write_edf(path, labels, with_rhythms(len(labels), 70, [(30, 30, 3)], patient, rate), rate)
        path.with_name("run_events.tsv").write_text("onset\tduration\teventType\n30\t30\tsz\n")
    return ["dataset=folder", f"dataset.root={root}", "cv.folds=2"]


def assert_predict_repeats_the_run(folder, root, rows):
    run = load_run(folder)
    for (recording, fold), expected in rows.groupby(["recording", "fold"]):
        found = run.predict(root / recording, folds=[fold]).windows.set_index("onset")["p_sz"]
        np.testing.assert_allclose(found[expected["onset"]], expected["p_sz"], atol=1e-4)


@pytest.fixture(scope="module")
def detector(tmp_path_factory):
    folder = tmp_path_factory.mktemp("detector")
    with contextlib.chdir(folder):
        data = write_patients(folder / "eeg", LAYOUTS)
        return folder, *train("run", *data, "method=detector", "trainer.epochs=40")


@pytest.mark.parametrize(
    ("labels", "pairs"),
    [
        (ELECTRODES, BANANA),
        (TCP, BANANA[:16]),
        (HEADSET, ("F7-T7", "T7-P7", "P7-O1", "T8-P8", "P8-O2")),
        (["F3", "F4", "C3", "C4", "O1", "O2", "ECG"], ("F3-C3", "F4-C4", "C3-O1", "C4-O2")),
        (["TP9", "AF7", "AF8", "TP10"], ("AF7-TP9", "AF8-TP10")),
        (["F3-F4", "C3-C4", "T5-T6"], ("F3-F4", "C3-C4", "P7-P8")),
    ],
)
def test_the_pairs_that_a_scalp_montage_gives(labels, pairs):
    source = ArraySource(noise(len(labels), 100), 100, labels)
    assert Signal(source, Montage(BANANA, own="own_banana"), None).montage.channels == pairs


def test_too_few_pairs_are_refused_by_name():
    with pytest.raises(UserError, match=r"\(LH1, LH2\) give 0 pair"):
        Signal(ArraySource(noise(2, 100), 100, IMPLANTS[0]), Montage((), own="own_banana"), None)


def test_one_run_on_three_montages_and_rates(detector):
    folder, metrics, rows = detector
    assert metrics["window"]["auroc"] > 0.99
    assert (metrics["event"]["found"], metrics["event"]["false_alarms"]) == (6, 0)
    assert_predict_repeats_the_run(folder / "run", folder / "eeg", rows)


def test_predict_names_the_channels_it_used_and_the_leading_ones(detector, capsys):
    signals = noise(len(TCP), 120 * 200)
    focus = [TCP.index(pair) for pair in ("F8-T8", "T8-P8", "P8-O2", "FP2-F8")]
    signals[focus] = with_rhythms(4, 120, [(50, 40, 3)], 9, 200)
    signals[TCP.index("F3-C3")] = 0
    write_edf(Path("new.edf"), TCP, signals, 200)
    assert cli.run(["predict", str(detector[0] / "run"), "new.edf", "--out", "labels"]) == 0
    printed = "".join(capsys.readouterr())
    assert "Used 16 channel(s): FP1-F7" in printed
    assert "left out: F3-C3" in printed
    (event,) = pd.read_csv("labels/new_events.tsv", sep="\t").itertuples()
    assert event.onset == pytest.approx(50, abs=8)
    assert set(event.channels.split(",")) == {TCP[index] for index in focus}


def test_a_clip_of_one_window_and_any_gain(detector):
    run = load_run(detector[0] / "run")
    clip = with_rhythms(len(HEADSET), 10, [(0, 10, 3)], 9, 100)
    seizure, louder, calm = (
        run.predict(ArraySource(data, 100, HEADSET)).windows["p_sz"].item()
        for data in (clip, 1000 * clip, noise(len(HEADSET), 1000))
    )
    assert louder == pytest.approx(seizure, abs=1e-3)
    assert seizure > calm + 0.2


@pytest.mark.parametrize(
    "parts",
    [
        ["method=trees", "model.n_trees=10", "channels=separate"],
        ["method=trees", "model.n_trees=10", "encoder=rich_features", "background.enabled=true"],
        ["encoder=stft", "model=shared_cnn", "image_size=16", "trainer.augment.hardware.gain=1"],
    ],
    ids=" ".join,
)
def test_other_methods_on_patients_with_different_implants(parts):
    data = write_patients(Path("eeg"), [(labels, 128) for labels in IMPLANTS])
    metrics, rows = train("run", *data, "dataset.montage=own", *parts, "events.scan=false")
    assert metrics["window"]["auroc"] > 0.95
    assert_predict_repeats_the_run("run", Path("eeg"), rows)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["dataset.montage=own", "encoder=stft"], "need the same ones"),
        (["method=detector", "encoder=gaf"], "one log spectrum a channel"),
        (["encoder=stft", "trainer.augment.hardware.kept_channels=2"], "takes any channels"),
    ],
)
def test_parts_that_do_not_fit_are_refused(settings, message, capsys):
    data = write_patients(Path("eeg"), [(HEADSET, 128)])
    assert cli.run([*data, *settings, "tracking.enabled=false"]) == 1
    assert message in capsys.readouterr().err


def test_the_working_rate_is_not_taken_for_an_arrays_rate(capsys):
    Path("eeg/sz").mkdir(parents=True)
    np.save("eeg/sz/a.npy", noise(2, 3000))
    assert cli.run(["dataset=folder", "dataset.root=eeg", "method=detector"]) == 1
    assert "does not say its sampling rate" in capsys.readouterr().err
