import csv
import shutil
from itertools import groupby

import numpy as np
import pytest

from seizure_exp.channels.montage import ELECTRODES
from seizure_exp.datasets.corpora.siena import Siena, siena_reference
from seizure_exp.datasets.corpora.siena_lists import clock_text
from seizure_exp.errors import UserError
from seizure_exp.labels.events import Event
from tests.corpora import siena_block, write_siena, write_siena_list, write_silent_edf

QUIRKS = {
    "PN01": [("Seizure start", "Start"), ("Seizure end", "End"), ("21.51.02", "21:51:02")],
    "PN05": [("time: ", "time:"), ("\n", "\r\n")],
    "PN06": [("Seizure n 1", "Seizure n 1 (in sleep):"), (".edf", ".edf ")],
    "PN10": [
        ("11.41.04", "11.41.04 opure 11.40.43"),
        ("15.43.59", "15.43.53 (CLINICAL ONSET); 15.43.59 (ELECTRIC ONSET)"),
        ("15.18.26", "15.18.26 (CLINICAL ONSET)"),
        (": 16.49.25", ":1 6.49.25"),
    ],
    "PN12": [("16.13.23", "16:13.23 ")],
}


def written_as_published(patient, rows):
    blocks = [
        [number, row["name_in_list"], row["list_start"], row["onset_clock"], row["end_clock"]]
        for number, row in enumerate(rows, 1)
    ]
    text = ""
    if patient == "PN01":
        text = f"File name: {blocks[0][1]}\nRegistration start time: {blocks[0][2]}\n"
        blocks = [[number, None, None, start, end] for number, _, _, start, end in blocks]
    if patient == "PN12":
        blocks[1][2] = None
    text += "".join(siena_block(*block) for block in blocks)
    for tidy, typed in QUIRKS.get(patient, []):
        assert tidy in text
        text = text.replace(tidy, typed)
    return text


def test_the_whole_corpus_has_the_47_derived_seizures(real_data, tmp_path):
    lists = real_data / "siena-lists"
    rows = list(csv.DictReader((lists / "seizures_derived.csv").read_text().splitlines()))
    shutil.copy(lists / "subject_info.csv", tmp_path)
    for row in rows:  # a file's last seizure sets its length
        seconds = int(row["onset"]) + int(row["duration"]) + 60
        write_silent_edf(tmp_path / row["file"], ["EEG C3"], seconds, start=row["header_start"])
    for patient, own in groupby(rows, lambda row: row["file"][:4]):
        if patient in ("PN00", "PN16"):
            shutil.copy(lists / patient / f"Seizures-list-{patient}.txt", tmp_path / patient)
        else:
            write_siena_list(tmp_path, patient, written_as_published(patient, list(own)))
    corpus = Siena(root=str(tmp_path)).load()
    found = [(r.id, e.onset, e.duration) for r in corpus.recordings for e in r.events]
    assert len(found) == 47
    assert found == [(row["file"], int(row["onset"]), int(row["duration"])) for row in rows]
    assert {r.id for r in corpus.recordings} == set((lists / "RECORDS").read_text().split())
    types = {r.patient: r.events[0].label for r in corpus.recordings}
    assert (types.pop("PN10"), types.pop("PN14"), [*types.values()]) == (
        "fnsz",
        "spsz",
        ["cpsz"] * 12,
    )
    corrected = [note.partition(".edf:")[0] for note in corpus.notes if ".edf:" in note]
    assert " ".join(corrected) == (
        "PN00-3 PN01-1 PN05-3 PN06-1 PN06-2 PN06-4 PN10-2 PN10-3 PN10-7.8.9 PN11-1 PN12-1.2 PN14-3"
    )


def test_a_part_with_and_without_the_types(tmp_path):
    root = write_siena(tmp_path / "siena")
    corpus = Siena(root=str(root / "PN03")).load()
    assert [(r.patient, r.events) for r in corpus.recordings] == [
        ("PN03", (Event(20, 20, "cpsz"),))
    ]
    assert corpus.montage.channels == ELECTRODES
    assert siena_reference(root / "PN03/PN03-1.edf") == [Event(20, 20, "cpsz")]
    assert siena_reference(root / "PN03-1.edf") is siena_reference(root / "PN03/new.edf") is None
    (root / "subject_info.csv").write_text("patient_id,seizure\nPN00,WIAS\nPN12,GTC\n")
    corpus = Siena(root=str(root), on_error="skip").load()
    assert [r.events[0].label for r in corpus.recordings] == ["spsz", "sz"]
    assert "'GTC' is none of the seizure types" in corpus.skipped["PN12/PN12-1.edf"]
    assert any("PN03 have no type" in note for note in corpus.notes)


def test_onsets_count_from_the_header_at_any_time_of_day(tmp_path):
    draws = np.random.default_rng(0).integers([0, 0, 1], [86_400, 80_000, 200], (30, 3)).tolist()
    text = ""
    for number, (origin, onset, duration) in enumerate(draws, 10):
        name = f"PN07-{number}.edf"
        write_silent_edf(tmp_path / "PN07" / name, ["C3"], onset + duration, 1, clock_text(origin))
        clocks = [clock_text((origin + t) % 86_400) for t in (0, onset, onset + duration)]
        text += siena_block(number, name, *clocks)
    write_siena_list(tmp_path, "PN07", text)
    recordings = Siena(root=str(tmp_path)).load().recordings
    assert [[e.onset, e.duration] for r in recordings for e in r.events] == [d[1:] for d in draws]


def test_known_errors_are_corrected_with_a_note(tmp_path):
    write_silent_edf(tmp_path / "PN00/PN00-3.edf", ["C3"], 2500, start="18.15.44")
    write_siena_list(
        tmp_path, "PN00", siena_block(3, "PN00-3.edf", "18.15.44", "18.28.29", "19.29.29")
    )
    write_silent_edf(tmp_path / "PN14/PN14-3.edf", ["C3"], 42_000, start="19.17.45")
    write_siena_list(
        tmp_path, "PN14", siena_block(3, "PN14-3.edf", "16.17.45", "21.10.05", "21.10.46")
    )
    corpus = Siena(root=str(tmp_path)).load()
    assert [r.events for r in corpus.recordings] == [
        (Event(765, 60, "sz"),),
        (Event(6740, 41, "sz"),),
    ]
    assert "PN00-3.edf: the seizure end 19.29.29 is taken as 18.29.29" in corpus.notes[1]
    assert "PN14-3.edf: the registration start 16.17.45 is taken as 19.17.45" in corpus.notes[2]


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("10.00.00", "07.00.00", "said to start at 07.00.00, but its header says 10.00.00"),
        ("10.06.00", "11.06.00", "would last 3660 s"),
        ("10.06.00", "10.04.00", "would last 86340 s"),
        ("10.06.00", "10.05.00", "would last 0 s"),
        (": 10.3", ": 13.3", "lies outside the 7200 s"),
        (": 10.3", ": 10.0", "overlaps another"),
        ("10.06.00", "10.06.00 opure 10.05.40", "line 13: .* gives 2 times"),
        ("10.06.00", "10.66.00", "not a time of day"),
        ("10.06.00", "110.06.00", "not a time of day"),
        ("10.06.00", "10.06.00 PM", "not a time of day"),
        ("10.06.00", "10.06", "not a time of day"),
        ("Seizure end time: 10.06.00\n", "", "line 12: this seizure lacks its start or end"),
        ("Seizure end time: 10.36.30\n", "", "lacks its start or end"),
        ("Seizure start time: 10.05.00\n", "", "one start time and then one end"),
        ("Seizure start time: 10.05", "Siezure start time: 10.05", "not after a known heading"),
        ("PN09-1.2", "PNO9-1.2", "not the name of one of this patient's"),
        ("PN09-1.2", "PN08-1.2", "not the name of one of this patient's"),
        ("2\nFile name: PN09-1.2", "2\nFile name: PN09-2", "lists 1 of its 2"),
    ],
)
def test_an_unknown_error_stops_the_run(tmp_path, right, wrong, message):
    name = "PN09-1.2.edf"
    write_silent_edf(tmp_path / "PN09" / name, ["C3"], 7200, start="10.00.00")
    text = siena_block(1, name, "10.00.00", "10.05.00", "10.06.00")
    text += siena_block(2, name, None, "10.35.30", "10.36.30")
    write_siena_list(tmp_path, "PN09", text)
    assert [e.onset for e in Siena(root=str(tmp_path)).load().recordings[0].events] == [300, 2130]
    write_siena_list(tmp_path, "PN09", text.replace(right, wrong))
    with pytest.raises(UserError, match=message):
        Siena(root=str(tmp_path)).load()


def test_files_without_a_list_a_start_or_their_name(tmp_path):
    write_siena_list(tmp_path, "PN03", siena_block(1, "PN03-1.edf", None, "00.00.01", "00.00.02"))
    for name in ("PN00/PN00-1.edf", "PN03/PN03-1.edf", "copy.edf"):
        write_silent_edf(tmp_path / name, ["C3"], 9, start=" " * 8)
    with pytest.raises(
        UserError, match=r"(?s)Download Seizures-list-PN00.*no start time.*its name"
    ):
        Siena(root=str(tmp_path)).load()
