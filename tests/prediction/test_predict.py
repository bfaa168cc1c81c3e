import json
import shutil
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import resample_poly

from seizure_exp import cli, load_run
from seizure_exp.datasets import ArraySource
from seizure_exp.errors import UserError
from tests.builders import with_rhythms, write_edf
from tests.running import train

CHANNELS = ["Fp1", "T3", "C3", "O1"]
TWO_SEIZURES = with_rhythms(4, 400, [(50, 30, 3), (300, 40, 3)], seed=50)


@pytest.fixture(scope="module")
def run(clinic_run):
    return clinic_run


def test_order_names_and_rate_may_differ(run):
    predictor = load_run(run)
    plain = predictor.predict(write_edf(Path("a.edf"), CHANNELS, TWO_SEIZURES, 128))
    np.testing.assert_allclose(plain.events[["onset", "duration"]], [[50, 30], [300, 40]], atol=4)
    names = ["EEG O1-REF", "EEG C3-REF", "EEG T7-REF", "EEG FP1-REF"]
    faster = resample_poly(TWO_SEIZURES[::-1], 200, 128, axis=1)
    other = predictor.predict(mne.io.RawArray(faster * 1e-6, mne.create_info(names, 200, "eeg")))
    # Across a seizure's edge the probability is steep, by an amount that each training decides.
    # The events' times check those windows.
    onsets = plain.windows["onset"]
    clear = ~np.any([(onsets < edge) & (edge < onsets + 5) for edge in (50, 80, 300, 340)], axis=0)
    np.testing.assert_allclose(
        other.windows["p_sz"][clear], plain.windows["p_sz"][clear], atol=3e-3
    )
    assert list(other.annotations.duration) == list(plain.events["duration"])
    assert list(other.annotations.onset) == list(plain.events["onset"])


def test_bad_files_do_not_stop_the_rest_and_names_do_not_collide(run, capsys):
    for folder in ("monday", "tuesday"):
        write_edf(Path("in", folder, "a.edf"), CHANNELS, with_rhythms(4, 30, []), 128)
    write_edf(Path("in/few.edf"), CHANNELS[:2], TWO_SEIZURES[:2], 128)
    write_edf(Path("in/short.edf"), CHANNELS, TWO_SEIZURES[:, :256], 128)
    assert cli.run(["predict", str(run), "in", "absent.edf", "--out", "out"]) == 1
    errors = capsys.readouterr().err
    for reason in (
        "few.edf: it lacks the channels C3, O1",
        "short.edf: it is shorter",
        "absent.edf: there is no",
    ):
        assert reason in errors
    first, second = sorted(Path("out").rglob("a_events.tsv"))
    assert first.read_text().splitlines()[1] == "0.00\t30.00\tbckg\tn/a\tn/a\tn/a\t30.00"
    assert list(pd.read_csv(second.with_name("a_windows.csv"))) == [
        "onset",
        "duration",
        "predicted",
        "p_bckg",
        "p_sz",
    ]


def test_reference_events_are_never_overwritten(run):
    write_edf(Path("a.edf"), CHANNELS, TWO_SEIZURES, 128)
    Path("a_events.tsv").write_text("mine")
    assert cli.run(["predict", str(run), "a.edf", "--out", "."]) == 1
    assert Path("a_events.tsv").read_text() == "mine"


def test_szcores_evaluation_gives_our_scores(run):
    evaluate = pytest.importorskip("szcore_evaluation.evaluate", reason="`make test` installs it")
    for name, onsets in {
        "sub-a_run-1": [50.5],
        "sub-a_run-2": [55, 190, 310],
        "sub-b_run-1": [300],
    }.items():
        signals = with_rhythms(4, 400, [(50, 30, 3), (300, 40, 3)], seed=ord(name[4]))
        write_edf(Path("bids", name[:5], "eeg", f"{name}_eeg.edf"), CHANNELS, signals, 128)
        rows = "".join(f"{onset}\t8\tsz_foc\t400\n" for onset in onsets)
        Path("bids", name[:5], "eeg", f"{name}_events.tsv").write_text(
            f"onset\tduration\teventType\trecordingDuration\n{rows}"
        )
    assert cli.run(["predict", str(run), "bids", "--out", "out", "--bids"]) == 0
    ours = json.loads(Path("out/scores.json").read_text())["event"]
    theirs = evaluate.evaluate_dataset(Path("bids"), Path("out"), Path("theirs.json"))[
        "event_results"
    ]
    assert (ours["found"], ours["seizures"], ours["false_alarms"]) == (4, 5, 2)
    for name in ("sensitivity", "precision", "f1"):
        assert ours[name] == pytest.approx(theirs[name])
    assert ours["false_alarms_per_day"] == pytest.approx(theirs["fpRate"])


def test_mlflow_loads_and_registers_the_model(run, monkeypatch):
    import mlflow

    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{run.parent}/mlflow.db")
    uri = f"runs:/{json.loads((run / 'run.json').read_text())['mlflow_run_id']}"
    path = write_edf(Path("a.edf"), CHANNELS, TWO_SEIZURES[:, :12_800], 128)
    expected = load_run(run).predict(path).windows
    assert load_run(uri).predict(path).windows.equals(expected)
    assert mlflow.register_model(f"{uri}/model", "detector").version == 1
    for address in (f"{uri}/model", "models:/detector/1"):
        found = mlflow.pyfunc.load_model(address).predict(pd.DataFrame({"path": [str(path)]}))
        assert found.drop(columns="recording").equals(expected)


@pytest.mark.parametrize(
    "target", ["os.mkdir", "seizure_exp.cli.Sequence", "seizure_exp.core.atomic.write_text"]
)
def test_a_run_folder_cannot_name_other_code(run, target):
    card = json.loads((shutil.copytree(run, Path("copy")) / "model/model.json").read_text())
    card["recipe"]["encoder"] = {"_target_": target, "path": "made"}
    Path("copy/model/model.json").write_text(json.dumps(card))
    with pytest.raises(UserError, match="--allow-code"):
        load_run("copy")
    assert not Path("made").exists()


def test_damaged_and_newer_runs_are_named(run):
    shutil.copytree(run, "copy")
    Path("copy/model/fold-1.safetensors").write_bytes(b"cut")
    with pytest.raises(UserError, match=r"fold-1\.safetensors is missing or damaged"):
        load_run("copy")
    Path("copy/model/model.json").write_text('{"format_version": 99}')
    with pytest.raises(UserError, match="Upgrade"):
        load_run("copy")


def test_eight_siena_patients_find_the_seizures_of_the_other_two(real_data):
    *known, first, second = sorted((real_data / "siena").glob("sub-*"))
    Path("eight").mkdir()
    for patient in known:
        Path("eight", patient.name).symlink_to(patient)
    train(
        "run",
        "dataset=folder",
        "dataset.root=eight",
        "method=trees",
        "dataset.average=true",
        "model.n_trees=100",
    )
    for path in [*first.rglob("*.edf"), *second.rglob("*.edf")]:
        raw = mne.io.read_raw(path, preload=True, verbose="error").resample(256)
        raw.reorder_channels(list(np.random.default_rng(0).permutation(raw.ch_names)))
        names = [f"EEG {name.upper().replace('T3', 'T7')}-REF" for name in raw.ch_names]
        write_edf(Path("changed", path.name), names, raw.get_data().clip(-3e-3, 3e-3) * 1e6)
        shutil.copy(str(path).replace("_eeg.edf", "_events.tsv"), "changed")
    for files in ([str(first), str(second)], ["changed"]):
        assert cli.run(["predict", "run", *files, "--out", "out"]) == 0
        scores = json.loads(Path("out/scores.json").read_text())["event"]
        assert (scores["found"], scores["false_alarms"]) == (scores["seizures"], 0)
        assert scores["seizures"] >= 5


def test_an_array_is_refused_with_the_way_to_give_it(run):
    with pytest.raises(UserError, match="ArraySource"):
        load_run(run).predict(TWO_SEIZURES, sfreq=128)
    assert len(load_run(run).predict(ArraySource(TWO_SEIZURES, 128, CHANNELS)).events) == 2
