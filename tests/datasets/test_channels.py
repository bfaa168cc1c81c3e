import json

import numpy as np
import pytest

from seizure_exp.channels.leads import leads_of
from seizure_exp.channels.montage import ELECTRODES, Montage
from seizure_exp.channels.names import OTHER_SIGNALS, other_signal
from seizure_exp.datasets import ArraySource, Recording
from seizure_exp.datasets.recording import Signal
from seizure_exp.errors import UserError
from seizure_exp.formats.source import Channel
from tests.builders import corpus_of, noise, read_folder, write_bids, write_edf


def contacts(*shafts, count=4):
    return [f"{shaft}{number}" for shaft in shafts for number in range(1, count + 1)]


def corpus_with(*layouts, **settings):
    sources = [ArraySource(noise(len(labels), 64), 32, labels) for labels in layouts]
    return corpus_of(
        [Recording(f"r{i}", s, (), f"p{i}") for i, s in enumerate(sources)], **settings
    )


def test_every_example_is_of_its_signal():
    assert all(other_signal(x) == signal.what for signal in OTHER_SIGNALS for x in signal.examples)


@pytest.mark.parametrize(
    "labels",
    [
        contacts("LOC", "ROC", "HR", "HL"),
        contacts("RAF-A", "RC-A", "RP-A"),
        contacts("A", "C", "F", "T"),
        contacts("T", "M", count=6),
        contacts("LF-0", "A'", "RH-A-"),
        ["G1-G2", "G2-G3", "G3-G4"],
        [*ELECTRODES, *contacts("LH", "ROC")],
    ],
)
def test_contacts_keep_their_names(labels):
    corpus = corpus_with([*labels, "ECG1", "ECG2"])
    assert sorted(corpus.montage.channels) == sorted(labels)
    assert "Channels left out (heart): ECG1, ECG2." in corpus.notes


@pytest.mark.parametrize(
    ("labels", "pair", "picks"),
    [
        (["A1", "A2", "A'1", "A'2"], "A'1-A'2", (2, 3)),
        (["EEG LF 01-Ref", "EEG LF 02-Ref"], "LF 01-LF 02", (0, 1)),
        (["EEG LF 01-Ref", "EEG LF 02-Ref"], "EEG LF 02-Ref-EEG LF 01-Ref", (1, 0)),
        (contacts("RAF-A", "RC-A"), "RAF-A1-RC-A2", (0, 5)),
        (contacts("T", count=8), "T3-T4", (2, 3)),
        (contacts("G"), "G1-G2", (0, 1)),
    ],
)
def test_pairs_derive_from_any_name(labels, pair, picks):
    data = noise(len(labels), 64)
    signal = corpus_with(labels, montage=[pair]).signals[0]
    np.testing.assert_allclose(signal.opening(2)[0], data[picks[0]] - data[picks[1]])


@pytest.mark.parametrize(
    ("labels", "saved", "pick"),
    [
        (["EEG.AF3", "EEG.F7"], "EEG.F7", 1),
        (["RAW_TP9", "RAW_AF7"], "RAW_AF7", 1),
        (contacts("RAF-A", "RC-A", "RP-A"), "RC", 4),
        (contacts("T"), "T7", 2),
        (["EEG LF 01-Ref", "EEG LF 02-Ref"], "LF 02-REF", 1),
        (["G1-G2", "G2-G3", "G3-G4"], "G1", 0),
    ],
)
def test_names_in_saved_runs_mean_what_they_did(labels, saved, pick):
    data = noise(len(labels), 64)
    signal = Signal(ArraySource(data, 32, labels), Montage((saved,)), 32)
    np.testing.assert_allclose(signal.opening(2)[0], data[pick])


def test_spare_inputs_of_tusz_are_no_contacts(real_data):
    content = json.dumps(json.loads((real_data / "tusz/channel_sets.json").read_text()))
    labels = sorted({text for text in content.split('"') if text.endswith("-REF")})
    leads = leads_of([Channel(label, 250) for label in labels])
    assert set(ELECTRODES) <= {lead.name for lead in leads if lead.is_eeg}


def test_types_and_status_come_from_the_channels_table(tmp_path):
    rows = [("LOC", "SEEG", "good"), ("LA1", "SEEG", "n/a"), ("LA2", "SEEG", "bad")]
    rows += [("LA3", "MISC", "good"), ("EGKL", "ECG", "good")]
    write_bids(tmp_path, 1, [], [row[0] for row in rows], "ieeg", rows)
    corpus = read_folder(tmp_path)
    assert corpus.montage.channels == ("LOC", "LA1")
    assert {"Channels left out (marked bad): LA2.", "Channels left out (of type ECG): EGKL."} < set(
        corpus.notes
    )


@pytest.mark.parametrize(
    ("status", "message"), [("bad", "no good channel"), ("good", "coincidence")]
)
def test_auto_stops_on_different_implants(tmp_path, status, message):
    for subject, shafts in enumerate([("LA", "LB"), ("RA", "RB"), ("LF", "LH")]):
        rows = [("CZ", "SEEG", status), *((name, "SEEG", "good") for name in contacts(*shafts))]
        write_bids(tmp_path, subject, [], [row[0] for row in rows], "ieeg", rows)
    with pytest.raises(UserError, match=rf"{message}.*dataset\.montage=own"):
        read_folder(tmp_path)
    assert len(read_folder(tmp_path, montage="own").recordings) == 3


def test_a_smaller_scalp_layout_is_no_coincidence_and_the_rest_is_named():
    corpus = corpus_with(ELECTRODES, ["C3", "C4", "C3"])
    assert corpus.montage.channels == ("C3", "C4")
    notes = " ".join(corpus.notes)
    assert "(a repeated name): C3." in notes
    assert all(name in notes for name in ELECTRODES if name != "C4")


def test_references_that_differ_are_told():
    layouts = [[f"{name}-{reference}" for name in ELECTRODES] for reference in ("A1", "Avg")]
    assert "differ between files (A1; AVG)" in " ".join(corpus_with(*layouts).notes)
    assert "differ" not in " ".join(corpus_with(*layouts, montage="banana").notes)


def test_channels_at_different_rates_are_resampled(tmp_path):
    tones = [50 * np.sin(2 * np.pi * 3 * np.arange(8 * rate) / rate) for rate in (128, 64)]
    write_edf(tmp_path / "a.edf", ["C3", "C4"], [tones[0], -tones[1]], [128, 64])
    corpus = read_folder(tmp_path, montage=["C4", "C3-C4"])
    expected = np.outer([-1, 2], tones[0][100:900])
    np.testing.assert_allclose(corpus.signals[0].read(0, 100, 900), expected, atol=0.3)
    assert "different rates (64, 128 Hz) are resampled to 128 Hz" in " ".join(corpus.notes)


@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        (list(ELECTRODES), [f"C{number}" for number in range(33, 129)]),
        (["EEG1", "EEG2"], ["Temperature", "Activity", "SignalStr", "BattVoltage"]),
    ],
)
def test_spare_inputs_and_telemetry_are_no_eeg(eeg, others):
    corpus = corpus_with([*eeg, *others])
    assert list(corpus.montage.channels) == eeg
    assert [entry.name for entry in corpus.unused] == others


def test_a_key_leaves_channels_out_of_every_montage():
    labels = ["EEG T3-REF", "EEG C3-REF", "EEG C4-REF", "EEG O1-REF"]
    for montage in ("auto", "own"):
        corpus = corpus_with(labels, montage=montage, exclude_channels=["T7", "c*"])
        np.testing.assert_allclose(corpus.signals[0].opening(2), noise(4, 64)[3:])
    with pytest.raises(UserError, match=r"no recording has the channel C5\. They have EEG T3"):
        corpus_with(labels, exclude_channels=["C5"])
