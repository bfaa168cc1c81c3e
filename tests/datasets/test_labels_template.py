"""`inspect --labels-template` is the way out of every stop, and reads back as it was written."""

import shlex

import pytest

from seizure_exp import cli
from seizure_exp.datasets.folder import Folder
from seizure_exp.datasets.folder.template import write_labels_template
from seizure_exp.errors import UserError
from tests.builders import read_folder, spans, write_annotated, write_bids, write_rows
from tests.datasets.test_ledger import SAMPLES, SEIZURE, put, stop_of, two_patients


def in_bids(root):
    write_bids(root, 1, [(1.234, 10 / 3, "sz_foc_ia"), (20, 9, "=sleep"), (40, 5, "unlabelled")])
    write_bids(root, 2)


def in_annotations(root):
    marks = [(5, 0, "sz onset"), (9, 0, "offset"), (20, 5, "Kohtaus"), (30, 5, "SWD")]
    write_annotated(root / "Zoë, night/-a.edf", marks)
    return {"seizure_labels": ["Kohtaus"], "patient_pattern": "(.*),"}


def in_subfolders(root):
    for folder in ("train/aura", "train/seizure", "test/normal"):
        write_annotated(root / folder / "a.edf")
    return {"labels": "subfolders"}


def in_reviews(root):
    events = write_bids(root, 1).with_name("sub-1_task-a_events.tsv")
    rows = [(5, 9, "odd", "added", 1)]
    write_rows(events, "onset,duration,eventType,review,reviewVersion", rows)
    write_bids(root, 2)


@pytest.mark.parametrize(
    "write", [in_bids, in_annotations, in_subfolders, in_reviews, two_patients]
)
def test_a_template_reads_back_to_the_same_result(tmp_path, write):
    keys = write(tmp_path)
    dataset = Folder(root=str(tmp_path), **(keys if isinstance(keys, dict) else {}))

    def result(corpus):
        return [(r.id, r.patient, r.part, r.events) for r in corpus.recordings]

    before = dataset.load()
    write_labels_template(dataset, tmp_path / "labels.csv")
    assert result(read_folder(tmp_path)) == result(before)
    assert ",=" not in (tmp_path / "labels.csv").read_text(encoding="utf-8")


def test_times_in_an_unread_file_are_typed_into_a_template(tmp_path, capsys):
    root, table = tmp_path / "eeg", tmp_path / "my labels.csv"
    for hour in (1, 2):
        put(root / f"ID01_{hour}h.mat", {"EEG": hour * SAMPLES})
    put(root / "ID01_info.mat", {"fs": 32, "seizure_begin": [20.0], "seizure_end": [40.0]})
    assert "seizure times or labels and are not read: ID01_info.mat" in stop_of(root)
    command = ["inspect", "dataset=folder", f"dataset.root={root}", "dataset.sfreq=32"]
    assert cli.run([*command, "--labels-template", str(table)]) == 0
    setting = shlex.split(capsys.readouterr().out.rpartition("dataset=folder")[2])
    assert "ID01_info.mat" in stop_of(root, sfreq=32, labels_file=str(table))

    table.write_text(table.read_text().replace("1h.mat,,,,", "1h.mat,,20,20,seizure"))
    assert spans(read_folder(root, sfreq=32, labels_file=str(table))) == [SEIZURE, []]
    assert cli.run([*command, *setting]) == 0
    assert "1 seizures" in capsys.readouterr().out


def test_a_recording_in_doubt_stays_so_until_its_rows_are_corrected(tmp_path):
    write_annotated(two_patients(tmp_path) / "P02/rec02.edf", [(5, 4, "sz"), (20, 0, "sz onset")])
    write_labels_template(Folder(root=str(tmp_path)), table := tmp_path / "labels.csv")
    assert "line 5 says FILL IN" in stop_of(tmp_path)
    lines = table.read_text().replace("20,0,sz onset", "20,20,sz").splitlines()
    table.write_text("\n".join(lines[:-1]))
    assert spans(read_folder(tmp_path)) == [SEIZURE, [(5, 9, "sz"), *SEIZURE]]


def test_a_template_can_be_had_where_tables_compete(tmp_path):
    for patient in ("P01", "P02"):
        put(two_patients(tmp_path) / patient / "labels.csv", "start,end\n20,40\n")
    assert "--labels-template" in stop_of(tmp_path)
    write_labels_template(Folder(root=str(tmp_path)), table := tmp_path / "all.csv")
    table.write_text(table.read_text().replace(",,,,,,", ",20,20,sz,,,"))
    assert spans(read_folder(tmp_path, labels_file="all.csv")) == [SEIZURE, SEIZURE]


def test_a_template_never_overwrites(tmp_path):
    put(table := tmp_path / "mine.csv", "my work")
    with pytest.raises(UserError, match="exists, and is left as it is"):
        write_labels_template(Folder(root=str(two_patients(tmp_path))), table)
    assert table.read_text() == "my work"
