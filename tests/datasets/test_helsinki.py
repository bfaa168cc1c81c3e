import shutil

import numpy as np
import pandas as pd
import pytest

from seizure_exp.channels.montage import ELECTRODES
from seizure_exp.core.settings import WindowSettings
from seizure_exp.datasets.corpora.helsinki import Helsinki, helsinki_reference
from seizure_exp.errors import UserError
from seizure_exp.inputs.classes import resolve_classes
from seizure_exp.inputs.windows import plan_windows
from seizure_exp.labels.events import UNLABELLED, Event
from tests.corpora import HELSINKI_TABLES, write_helsinki, write_helsinki_tables, write_silent_edf


def write_votes(root, votes):
    write_helsinki_tables(root, votes)
    for baby, own in votes.items():
        write_silent_edf(root / f"eeg{baby}.edf", ["EEG C3-REF"], len(own))
    return str(root)


def test_the_real_labels_give_343_492_and_543_seizures(real_data, tmp_path):
    for name in HELSINKI_TABLES:
        shutil.copy(real_data / "helsinki-labels" / name, tmp_path)
    for baby, seconds in pd.read_csv(tmp_path / HELSINKI_TABLES[1]).count().items():
        write_silent_edf(tmp_path / f"eeg{baby}.edf", ["EEG C3-REF"], seconds)
    found = {}
    for experts in ("all", "majority", "any"):
        recordings = Helsinki(root=str(tmp_path), experts=experts).load().recordings
        counts = [sum(event.is_seizure for event in r.events) for r in recordings]
        found[experts] = (sum(counts), np.count_nonzero(counts), len(counts))
    assert found == {"all": (343, 39, 79), "majority": (492, 46, 79), "any": (543, 57, 79)}


@pytest.mark.parametrize(("experts", "needed"), [("all", 3), ("majority", 2), ("any", 1)])
def test_only_undisputed_seconds_are_background(tmp_path, experts, needed):
    random = np.random.default_rng(0)
    votes = {baby: random.integers(0, 4, 20 + baby).repeat(3) for baby in (1, 2)}
    corpus = Helsinki(root=write_votes(tmp_path, votes), experts=experts).load()
    classes = resolve_classes(None, corpus.recordings)
    table = plan_windows(corpus, classes, WindowSettings(seconds=1, overlap=0), None).table
    assert classes.names == ["bckg", "sz"]
    for index, own in enumerate(votes.values()):
        rows = table[table["recording"] == index]
        assert rows["onset"][rows["label"] == 0].tolist() == np.flatnonzero(own == 0).tolist()
        assert rows["onset"][rows["label"] == 1].tolist() == np.flatnonzero(own >= needed).tolist()


def test_a_part_in_other_folders_and_its_references(tmp_path):
    root = write_helsinki(tmp_path / "helsinki")
    (root / "edf").mkdir()
    moved = (root / "eeg2.edf").rename(root / "edf/eeg2.edf")
    expected = (Event(20, 20, "sz"), Event(40, 4, UNLABELLED))
    corpus = Helsinki(root=str(root / "edf")).load()
    assert [(r.patient, r.events) for r in corpus.recordings] == [("eeg2", expected)]
    assert corpus.montage.channels == ELECTRODES
    assert "4 s that fewer mark" in corpus.notes[0]
    assert helsinki_reference(moved) == list(expected)
    assert helsinki_reference(root / "eeg4.edf") == []
    assert helsinki_reference(root / "new.edf") is helsinki_reference(tmp_path / "eeg1.edf") is None


def test_the_corrected_table_wins_and_a_missing_one_is_named(tmp_path):
    root = write_votes(tmp_path / "h", {1: [0, 1, 0]})
    fixed, plain = tmp_path / "h" / HELSINKI_TABLES[0], tmp_path / "h/annotations_2017_A.csv"
    plain.write_text(";1\n0;1.0\n1;0.0\n2;0.0\n")  # as pandas saves it
    assert Helsinki(root=root, experts="any").load().recordings[0].events == (Event(1, 1, "sz"),)
    fixed.unlink()
    assert Helsinki(root=root, experts="any").load().recordings[0].events == (Event(0, 1, "sz"),)
    plain.unlink()
    with pytest.raises(UserError, match=r"Download annotations_2017_A_fixed\.csv"):
        Helsinki(root=root).load()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n0,0\n2,0\n0,0\n", "line 3: '2' is not 0 or 1"),
        ("1,2\n0,0\n,0\n0,0\n", "line 3 has no value for baby 1"),
        ("1,2\n0,0\n0,0\n", "differ in length .*2 s in annotations_2017_B"),
        ("1,2\n", "differ in length"),
        ("1,3\n0,0\n0,0\n0,0\n", "no column 2"),
        ("1,2\n0,0\n0,0,1\n0,0\n", "line 3 has more cells"),
        ("0,0\n1,1\n0,1\n", "no header line"),
        ("", "no header line"),
    ],
)
def test_a_damaged_table(tmp_path, text, message):
    root = write_votes(tmp_path, {1: [0, 0, 0], 2: [0, 0, 0]})
    (tmp_path / HELSINKI_TABLES[1]).write_text(text)
    with pytest.raises(UserError, match=message):
        Helsinki(root=root).load()


@pytest.mark.parametrize("seconds", [5, 20])
def test_a_recording_of_another_length_than_its_labels(tmp_path, seconds):
    root = write_votes(tmp_path, {1: [0] * 10})
    write_silent_edf(tmp_path / "eeg1.edf", ["C3"], seconds)
    with pytest.raises(UserError, match=f"lasts {seconds} s, but the experts label 10 s"):
        Helsinki(root=root).load()
