from datetime import time

import pytest

from seizure_exp.datasets.corpora.simulated import Simulated
from seizure_exp.datasets.folder import Folder
from seizure_exp.errors import UserError
from seizure_exp.formats.files import recordings_below
from tests.builders import read_folder, spans, write_annotated, write_bids, write_rows

SEIZURE = [[(20, 40, "sz")]]


@pytest.mark.parametrize(
    ("header", "row", "start"),
    [
        ("File name,Seizure start time,Seizure end time", "20,40", None),
        ("file,start,stop", "0:20,0:40", None),
        ("file,onset,end,remark", "20,40,Seizure", None),
        ("file,Registration start time,Seizure start,Seizure end", "0:00:05,0:00:25,0:00:45", None),
        ("file,recording start,onset,end", "23.59.30,23.59.50,00.00.10", None),
        ("file,onset,duration", "2:00:20 PM,20", time(14)),
        ("file,onset,end", "14:00:20,14:00:40", time(14)),
        ("file,onset,end", "00:00:20,00:00:40", time(14)),
        ("file,onset,end", "2024-05-01 14:00:20,2024-05-01T14:00:40", time(14)),
    ],
)
def test_tables_without_labels_and_with_clocks(tmp_path, header, row, start):
    write_annotated(tmp_path / "a.edf", start=start)
    write_rows(tmp_path / "labels.csv", header, [("a.edf", row)])
    assert spans(read_folder(tmp_path)) == SEIZURE


def test_times_that_fit_both_ways_are_asked_about(tmp_path):
    write_annotated(tmp_path / "a.edf", start=time(0, 0, 10))
    write_rows(tmp_path / "labels.csv", "file,onset,end", [("a.edf", "00:00:30", "00:00:50")])
    with pytest.raises(UserError, match=r"dataset\.times=clock"):
        read_folder(tmp_path)
    assert spans(read_folder(tmp_path, times="clock")) == SEIZURE
    assert spans(read_folder(tmp_path, times="elapsed")) == [[(30, 50, "sz")]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("Seizures-list-PN03.txt", "Seizure n 1", "dataset=siena"),
        ("annotations_2017_B.csv", "1,2\n0,1\n", "dataset=helsinki"),
        ("night_a1.tsv", "# export\n\n20\t40\tx\n", r"night_a1\.tsv"),
        ("ward.txt", "first seizure at 20 s", r"ward\.txt"),
    ],
)
def test_label_files_that_are_not_read_stop_the_run(tmp_path, name, content, message):
    for patient in ("P_ID01", "P_ID02"):
        write_annotated(tmp_path / patient / "night.edf")
    (tmp_path / "P_ID01" / name).write_text(content)
    with pytest.raises(UserError, match=message):
        read_folder(tmp_path)
    assert spans(read_folder(tmp_path, labels="none")) == [[], []]


@pytest.mark.parametrize(
    "pair", ["P_ID01 P_ID02", "Dog_1 Dog_2", "Smith Okafor", "017 018", "S1 S2"]
)
def test_patients_folders_are_no_classes_and_no_source_is_named(tmp_path, pair):
    for folder in pair.split():
        write_annotated(tmp_path / folder / "a.edf")
    corpus = read_folder(tmp_path)
    assert spans(corpus) == [[], []]
    assert corpus.notes[0] == "No labels were found, so every recording is background."


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["P1/ictal/a", "P1/normal/a"], ["ictal", "normal"]),
        (["A/a", "E/a"], ["A", "E"]),
        (["fast/a", "slow/a"], ["fast", "slow"]),
        (["Dog_1/ictal_segment_1", "Dog_2/interictal_segment_1"], ["ictal", "interictal"]),
    ],
)
def test_classes_in_folders_and_names(tmp_path, names, labels):
    for name in names:
        write_annotated(tmp_path / f"{name}.edf")
    assert spans(read_folder(tmp_path)) == [[(0, 60, label)] for label in labels]


def test_long_files_named_by_class_are_asked_about(tmp_path):
    for name in ("a_non-seizure", "b_seizure"):
        write_annotated(tmp_path / f"{name}.edf")
    with pytest.raises(UserError, match=r"dataset\.labels=names"):
        read_folder(tmp_path)
    assert spans(read_folder(tmp_path, labels="names")) == [[], [(0, 60, "sz")]]


def test_a_seizure_inside_a_file_that_the_labels_omit(tmp_path):
    write_bids(tmp_path, 1, [(20, 20, "sz")])
    write_annotated(tmp_path / "sub-2/eeg/sub-2_task-a_eeg.edf", [(5, 9, "seizure")])
    with pytest.raises(UserError, match="annotations inside it mark a seizure"):
        read_folder(tmp_path)


@pytest.mark.parametrize(
    "row",
    [(-2, 1, "tone"), (5, 2, "n/a"), ("n/a", "n/a", "tone"), (2, 6, "impd"), (50, -40, "impd")],
)
def test_rows_that_label_nothing_are_told(tmp_path, row):
    write_bids(tmp_path, 1, [row, (20, 20, "sz")])
    corpus = read_folder(tmp_path)
    assert spans(corpus) == SEIZURE
    assert f": {row[2]}." in " ".join(corpus.notes)


def test_a_seizure_may_begin_before_the_samples_but_needs_an_onset(tmp_path):
    write_bids(tmp_path, 1, [(-5, 15, "sz")])
    assert spans(read_folder(tmp_path)) == [[(0, 10, "sz")]]
    write_bids(tmp_path, 1, [("n/a", 15, "sz")])
    with pytest.raises(UserError, match="missing or impossible time"):
        read_folder(tmp_path)


def test_labels_in_a_column_of_another_name(tmp_path):
    events = write_bids(tmp_path, 1).with_name("sub-1_task-a_events.tsv")
    write_rows(events, "onset,duration,seizure_info,channel", [(20, 20, "focal_seizure", "C4")])
    assert spans(read_folder(tmp_path)) == [[(20, 40, "focal_seizure")]]
    write_rows(events, "onset,duration,trial_type,finding", [(20, 20, "clinical", "seizure")])
    with pytest.raises(UserError, match=r"dataset\.label_column"):
        read_folder(tmp_path)
    assert spans(read_folder(tmp_path, label_column="finding")) == SEIZURE


def test_sidecars_are_inherited_and_the_nearest_wins(tmp_path):
    write_bids(tmp_path, 1)
    write_bids(tmp_path, 2, [(1, 2, "sz")])
    write_rows(tmp_path / "task-a_events.tsv", "onset,duration,value", [(20, 20, 7)])
    (tmp_path / "events.json").write_text('{"value": {"Levels": {"7": "Seizure"}}}')
    write_rows(tmp_path / "task-a_channels.tsv", "name,type", [("C3", "EEG"), ("C4", "EOG")])
    write_rows(tmp_path / "task-b_channels.tsv", "name,type", [("C3", "EOG"), ("C4", "EEG")])
    corpus = read_folder(tmp_path)
    assert (spans(corpus), corpus.montage.channels) == ([*SEIZURE, [(1, 3, "sz")]], ("C3",))


@pytest.mark.parametrize("text", ["{", "[1]", "[" * 9999, '{"a": ' + "9" * 5000 + "}"], ids=len)
def test_a_sidecar_that_is_no_json_object_is_named(tmp_path, text):
    write_bids(tmp_path, 1, [(20, 20, "sz")])
    (tmp_path / "events.json").write_text(text)
    with pytest.raises(UserError, match=r"events\.json is no JSON object"):
        read_folder(tmp_path)


def test_only_raw_eeg_is_found_at_any_depth(tmp_path):
    raw = write_bids(tmp_path / "study", 1, [(20, 20, "sz")])
    for kind in ("ecg", "mov", "wrist"):
        write_bids(tmp_path / "study", 1, [(1, 1, "sz")], kind=kind)
    for folder in ("study/derivatives/clean", "study/sourcedata", "derivatives"):
        write_bids(tmp_path / folder, 1, [(1, 1, "sz")])
    assert recordings_below(tmp_path) == recordings_below(raw.parents[1]) == [raw]
    assert spans(read_folder(tmp_path)) == SEIZURE
    assert spans(read_folder(tmp_path / "study/derivatives/clean")) == [[(1, 2, "sz")]]


@pytest.mark.parametrize("ending", ["eeg.edf", "events.tsv"])
def test_files_that_have_not_been_fetched(tmp_path, ending):
    link = write_bids(tmp_path, 1, [(20, 20, "sz")]).with_name(f"sub-1_task-a_{ending}")
    link.unlink()
    link.symlink_to("../../.git/annex/objects/absent")
    with pytest.raises(UserError, match=f"{ending} is a link whose target has not been fetched"):
        read_folder(tmp_path)


def test_reviews_are_labels_and_guesses_are_not(tmp_path):
    events = write_bids(tmp_path, 1, [(20, 20, "sz")]).with_name("sub-1_task-a_events.tsv")
    write_bids(tmp_path, 2)
    events.with_name("sub-1_task-a_eeg_windows.csv").write_text("onset\n")
    with pytest.raises(UserError, match="unreviewed guesses"):
        read_folder(tmp_path)
    rows = [(20, 20, "'=odd", "added", 1), (45, 5, "unlabelled", "n/a", 1)]
    write_rows(events, "onset,duration,eventType,review,reviewVersion", rows)
    corpus = read_folder(tmp_path)
    assert spans(corpus) == [[(20, 40, "=odd"), (45, 50, "unlabelled")]]
    assert [event.is_seizure for event in corpus.recordings[0].events] == [True, False]
    assert "left out (not reviewed): sub-2" in " ".join(corpus.notes)


def test_a_review_corrects_its_recording_at_another_site(tmp_path):
    original = write_bids(tmp_path / "ward", 1, [(20, 20, "sz")])
    (reviewed := tmp_path / "reviewed").mkdir()
    (reviewed / "a.edf").symlink_to(original)
    rows = [(5, 10, "sz", "accepted", 1)]
    write_rows(reviewed / "a_events.tsv", "onset,duration,eventType,review,reviewVersion", rows)
    corpus = Folder(root=[str(reviewed), str(tmp_path / "ward")]).load()
    assert spans(corpus) == [[(5, 15, "sz")]]
    assert corpus.recordings[0].patient == "ward/sub-1"
    assert "(by reviewed/a.edf)" in " ".join(corpus.notes)


def test_a_root_that_the_simulation_ignores_is_told():
    notes = Simulated(patients=1, root="my-eeg").list_recordings().notes
    assert "add dataset=folder" in notes[-1]
