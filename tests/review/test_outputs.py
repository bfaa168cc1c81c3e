"""What `predict` puts on its pages and in its index."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seizure_exp import cli, load_run
from seizure_exp.channels.leads import leads_of
from seizure_exp.channels.montage import BANANA, ELECTRODES, Montage
from seizure_exp.formats.source import Channel
from seizure_exp.prediction.predictor import Predictor
from seizure_exp.review.evidence import Explainer, quiet_window, window_at
from seizure_exp.review.head import positions_of
from seizure_exp.review.montages import display_montages
from tests.builders import noise, write_edf
from tests.review.reviewing import CHANNELS, THREE_SEIZURES, predicted
from tests.running import on, train


def test_the_index_ranks_all_that_was_labelled_into_the_folder(clinic_run, capsys):
    write_edf(Path("eeg/quiet.edf"), CHANNELS, noise(4, 36 * 128), 128)
    write_edf(Path("eeg/few.edf"), CHANNELS[:2], noise(2, 1280), 128)
    write_edf(Path("eeg/index.edf"), CHANNELS, THREE_SEIZURES[:, : 72 * 128], 128)
    write_edf(Path("later.edf"), CHANNELS, THREE_SEIZURES[:, : 180 * 128], 128)
    Path("later_events.tsv").write_text("onset\tduration\teventType\n30\t20\tsz\n")
    assert cli.run(["predict", str(clinic_run), "eeg", "--out", "out"]) == 1
    assert cli.run(["predict", str(clinic_run), "later.edf", "--out", "out"]) == 0
    index = pd.read_csv("out/index.csv").set_index("recording")
    assert list(index.index) == ["later.edf", "index.edf", "quiet.edf", "few.edf"]
    assert list(index["hours"][:3]) == [0.05, 0.02, 0.01]
    assert list(index["events"][:3]) == [2, 1, 0]
    events = pd.read_csv("out/later_events.tsv", sep="\t")
    later = index.loc["later.edf"]
    assert later["seizure_minutes"] == pytest.approx(events["duration"].sum() / 60, abs=1e-3)
    assert (later["missed_seizures"], later["false_alarms"]) == (0, 1)
    assert "lacks the channels" in index["error"]["few.edf"]
    assert index["page"]["index.edf"] == "index.edf.html"

    Path("mine").mkdir()
    Path("mine/index.html").write_text("mine")
    assert cli.run(["predict", str(clinic_run), "later.edf", "--out", "mine"]) == 1
    assert "would replace mine/index.html" in capsys.readouterr().err


def test_warnings_notes_and_channel_scores_reach_the_outputs(clinic_run, monkeypatch, capsys):
    plain = Predictor.predict

    def with_channels(*arguments, **options):
        prediction = plain(*arguments, **options)
        in_seizure = prediction.grid["onset"].between(25, 50)
        scores = pd.DataFrame({"FP1": 0.1, "C3": 0.9 * in_seizure, "O1": np.nan, "T7": 0.5})
        events = prediction.events.assign(channels="C3,T7")
        told = {"warnings": ("It hums.",), "notes": ("Four were read.",)}
        return replace(prediction, channel_scores=scores, events=events, **told)

    monkeypatch.setattr(Predictor, "predict", with_channels)
    predicted(clinic_run, signals=THREE_SEIZURES[:, : 60 * 128])
    texts = [Path("out", name).read_text() for name in ("a.html", "index.html", "index.csv")]
    for text in [*texts, "".join(capsys.readouterr())]:
        assert "It hums." in text
        assert "Four were read." in text
    assert list(pd.read_csv("out/a_events.tsv", sep="\t")["channels"]) == ["C3,T7"]
    (event,) = json.loads(Path("out/a_page.json").read_text())["proposals"]
    assert event["evidence"] == [-2.197, 2.197, None, 0]  # log(1 / 9), log(9), flat, even


@pytest.mark.parametrize("channel", range(4))
def test_occlusion_finds_the_one_channel_with_the_rhythm(clinic_run, channel):
    signals = noise(4, 60 * 128)
    signals[channel] = THREE_SEIZURES[channel, : 60 * 128]
    run = load_run(clinic_run)
    prediction = run.predict(write_edf(Path("a.edf"), CHANNELS, signals, 128))
    explainer = Explainer(run, prediction.signal, None, quiet_window(prediction))
    (evidence,) = explainer.occlusion([window_at(prediction, 15)])
    leading = prediction.signal.montage.channels[np.argmax(evidence)]
    assert leading == ["FP1", "T7", "C3", "O1"][channel]


@pytest.mark.parametrize("encoder", ["simple_features", "rich_features"])
def test_occlusion_of_a_model_that_reads_the_background(clinic, encoder):
    parts = ["method=trees", "model.n_trees=20", f"encoder={encoder}", "background.enabled=true"]
    train("run", *on(clinic), *parts, "events.scan=false")
    run = load_run("run")
    prediction = run.predict(next(clinic.rglob("*.edf")))
    explainer = Explainer(run, prediction.signal, [0], quiet_window(prediction))
    ictal, quiet = explainer.occlusion([window_at(prediction, 12), explainer.quiet])
    assert ictal.sum() > 1
    assert not quiet.any()  # its channels are replaced by themselves


def montages_of(labels):
    leads = leads_of([Channel(label, 256) for label in labels])
    montages = display_montages(leads, Montage((leads[0].name,)))
    return {montage.name: [row.name for row in montage.rows] for montage in montages}


def test_each_kind_of_file_gets_the_montages_it_can_give():
    scalp = montages_of([*ELECTRODES, "EKG"])
    assert next(iter(scalp)) == "Bipolar"
    assert sorted(scalp["Bipolar"]) == sorted([*BANANA, "ECG"])
    assert scalp["Referential"][:4] == ["F7", "T7", "P7", "F8"]
    assert "T7-C3" in scalp["Bipolar, transverse"]
    stored_bipolar = montages_of(BANANA)
    assert stored_bipolar["As recorded"] == list(BANANA)
    assert "Average reference" not in stored_bipolar
    depth = montages_of(["LA1", "LA2", "LA3", "RH1", "RH2"])
    assert depth["Bipolar"] == ["LA1-LA2", "LA2-LA3", "RH1-RH2"]


def test_the_head_has_left_on_the_left_and_no_place_for_depth_contacts():
    places = positions_of(["FP1-F7", "P8-O2"])
    assert (places["F7"], places["O2"]) == ((-0.81, 0.59), (0.31, -0.95))
    assert not positions_of(["LA1", "LA2", "C3"])


def test_scores_on_a_training_recording_say_so(clinic, clinic_run):
    write_edf(Path("new.edf"), CHANNELS, THREE_SEIZURES[:, : 72 * 128], 128)
    Path("new_events.tsv").write_text("onset\tduration\teventType\n30\t20\tsz\n")
    seen = min(clinic.rglob("*.edf"))
    assert cli.run(["predict", str(clinic_run), str(seen), "new.edf", "--out", "out"]) == 0
    notes = pd.read_csv("out/index.csv").fillna("").set_index("recording")["notes"]
    assert ["trained on it" in notes[name] for name in (seen.name, "new.edf")] == [True, False]
