import datetime

import mne
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from seizure_exp.datasets.folder import Folder
from seizure_exp.errors import UserError
from seizure_exp.formats.text import decimal_mark, parse_number
from seizure_exp.labels.events import Event, canonical_label
from tests.builders import noise, write_edf

CLEAN = "file,patient,onset,duration,label\na.edf,Zoë,65.5,10,seizure\nb.edf,P2,5,20,seizure\n"
SAVED_AS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without bom": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "semicolons": ("sep=;\n" + CLEAN.replace(",", ";").replace("65.5", "65,5")).encode(),
    "quoted comma": CLEAN.replace("65.5", '"65,5"').encode(),
    "by hand": (
        "Seizure log, ward 3\n\n File , PATIENT,Onset (s) ,End,Label\n"
        "A.EDF,Zoë,1:05.5,0:01:15.5, Seizure\n,,,,\n\nb,P2,5 s,25,SEIZURE\n"
    ).encode(),
}


@pytest.fixture
def lab(tmp_path):
    for name in "ab":
        write_edf(tmp_path / f"{name}.edf", ["C3"], noise(1, 1600), 16)
    return Folder(root=str(tmp_path))


def labelled(dataset):
    return [(r.patient, *r.events) for r in dataset.load().recordings]


EXPECTED = [("Zoë", Event(65.5, 10, "sz")), ("P2", Event(5, 20, "sz"))]


@pytest.mark.parametrize("form", SAVED_AS)
def test_labels_table_as_people_save_it(lab, tmp_path, form):
    (tmp_path / "labels.csv").write_bytes(SAVED_AS[form])
    assert labelled(lab) == EXPECTED


def test_workbook_and_its_clock_times(lab, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["File", "Patient", "Onset", "Duration", "Label"])
    book.active.append(["a.edf", "Zoë", 65.5, 10, "Seizure"])
    book.active.append(["b.edf", "P2", datetime.time(0, 0, 5), 20, "seizure"])
    book.save(tmp_path / "labels.xlsx")
    assert labelled(lab) == EXPECTED
    book.active["C3"].number_format = "h:mm"
    book.save(tmp_path / "labels.xlsx")
    with pytest.raises(UserError, match="h:mm, perhaps typed as mm:ss"):
        lab.load()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("65.5", '"1,065"', "decimal or a thousand"),
        ("65.5", "65,5", "line 2 has more cells"),
        ("65.5", "soon", "line 2, onset: 'soon' is not a number"),
        ("65.5", "500", "outside the recorded time"),
        (",10,", ",,", "at 65.5 s has no end.*dataset.seizure_seconds"),
        ("a.edf", "c.edf", "c.edf: labels.csv line 2 names it"),
        ("onset", "onset (min)", "must be in seconds"),
        (",10,seizure", ",10,", "line 2 needs an onset and a label"),
        ("file,patient,onset,duration,label\n", "", "no header line with the columns file and"),
        ("onset,duration", "onset_min,duration_min", "looks like a time"),
        ("b.edf,P2,5,20", "a.edf,Zoë,,", "whole file and another a part"),
        (",10,seizure", ",,focal", "line 2 needs a duration"),
    ],
)
def test_doubtful_tables_are_refused(lab, tmp_path, old, new, message):
    (tmp_path / "labels.csv").write_text(CLEAN.replace(old, new))
    with pytest.raises(UserError, match=message):
        lab.load()


def test_misnamed_events_file_is_not_taken_for_a_quiet_recording(lab, tmp_path):
    for name in ("a", "bb"):
        (tmp_path / f"{name}_events.tsv").write_text("onset\tduration\ttrial_type\n1\t5\tseizure\n")
    with pytest.raises(UserError, match=r"bb_events\.tsv: it belongs to no recording"):
        lab.load()


def test_numbers_survive_both_conventions():
    rng = np.random.default_rng(0)
    for _ in range(50):
        values = rng.normal(0, 10.0 ** rng.integers(0, 7), 6).round(2)
        english = [f"{value:,.2f}" for value in values]
        for cells in (english, [cell.translate({44: 46, 46: 44}) for cell in english]):
            assert [parse_number(cell, decimal_mark(cells, ";")) for cell in cells] == list(values)


def test_szcore_types():
    names = [
        "sz_foc_ia_m_clonic",
        "sz-gen-m-tonicClonic",
        "sz_gen_m_tonic",
        "sz_foc_f2b",
        "sz_uo",
        "Blink",
    ]
    assert list(map(canonical_label, names)) == ["cpsz", "tcsz", "tnsz", "fnsz", "sz", "Blink"]


def test_every_array_format_in_class_subfolders(tmp_path):
    data = noise(2, 200)
    for folder in ("ictal", "normal/patient 7"):
        (tmp_path / folder).mkdir(parents=True)
    np.save(tmp_path / "ictal/a.npy", data.T)
    savemat(tmp_path / "ictal/b.mat", {"eeg": data, "fs": 100})
    np.savetxt(tmp_path / "ictal/c.txt", data.T)
    rows = "".join(f"{t / 100};{a:.1f};{b:.1f}\n" for t, (a, b) in enumerate(data.T)).replace(
        ".", ","
    )
    (tmp_path / "normal/patient 7/d.csv").write_text(
        f"Export\nTime;ch1;ch2\n{rows}", encoding="utf-16"
    )
    corpus = Folder(root=str(tmp_path), sfreq=100).load()
    assert [r.events[0].label for r in corpus.recordings] == ["ictal"] * 3 + ["normal"]
    assert corpus.recordings[-1].patient == "patient 7"
    for signal in corpus.signals:
        np.testing.assert_allclose(signal.opening(2), data)
    with pytest.raises(UserError, match=r"Set dataset\.sfreq"):
        Folder(root=str(tmp_path)).load()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\nnan\n3\n", "holds nan at 0.010 s"),
        ("1,5\n2,25\n3,5\n", "decimal comma or two channels"),
        ("1.5,2\n3.5\n4.5,5\n", "line 2 has 1 values"),
        ("1\nlost\n3\n", "line 2: 'lost'"),
        ("", "no samples"),
        ("C3,C4\nn/a,-2.25\n1.5,2\n3,4\n", "line 2 .* is neither samples nor a name"),
        ("C3,C4\nmV,mV\n1.5,2\n3,4\n", "a unit goes in the name"),
        ("C3,C4\n1.5,\n3.5,\n", "for each of the 1 column"),
    ],
)
def test_doubtful_text_signals_are_refused(tmp_path, content, message):
    (tmp_path / "a.txt").write_text(content)
    with pytest.raises(UserError, match=message):
        Folder(root=str(tmp_path), sfreq=100).load()


def test_array_header_that_claims_an_absurd_size(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        )
    with pytest.raises(UserError, match=r"a\.npy: NumPy cannot read it"):
        Folder(root=str(tmp_path), sfreq=100).load()


def test_fif_with_annotations_and_a_cut(tmp_path):
    data = noise(2, 1000)
    raw = mne.io.RawArray(
        data * 1e-6, mne.create_info(["C3", "Heart"], 100, ["eeg", "ecg"]), first_samp=300
    )
    raw.set_annotations(mne.Annotations([2, 6], [3, 0], ["Seizure", "BAD boundary"])).save(
        tmp_path / "a_raw.fif"
    )
    corpus = Folder(root=str(tmp_path)).load()
    assert corpus.recordings[0].events == (Event(2, 3, "sz"),)
    assert corpus.recordings[0].source.stretches == [(0, 6), (6, 10)]
    np.testing.assert_allclose(corpus.signals[0].read(1, 0, 400), data[:1, 600:], atol=1e-4)


def test_unit_in_a_column_name(tmp_path):
    (tmp_path / "a.csv").write_text("C3 (mV),C4\n0.5,1\n0.25,2\n0.1,3\n")
    assert Folder(root=str(tmp_path), sfreq=1).load().signals[0].opening(2).tolist() == [
        [500, 250],
        [1, 2],
    ]


@pytest.mark.parametrize(
    "content",
    [CLEAN.replace("Zoë", "\u0418\u0432\u0430\u043d").encode("cp1251"), CLEAN.encode() + b"\xe9"],
)
def test_other_code_pages_are_not_guessed(lab, tmp_path, content):
    (tmp_path / "labels.csv").write_bytes(content)
    with pytest.raises(UserError, match=r"labels\.csv: .*Save it as UTF-8"):
        lab.load()


def events_of(dataset):
    return [
        [(e.onset, e.duration, e.label, e.is_seizure) for e in r.events]
        for r in dataset.load().recordings
    ]


@pytest.mark.parametrize(
    "times", ["Seizure onset,Seizure end", "start_sec,end_sec", "Start time,Stop [s]"]
)
def test_other_names_for_the_time_columns(lab, tmp_path, times):
    (tmp_path / "labels.csv").write_text(
        f"file,Patient No,{times},label\na.edf,P1,10,30,Seizure 1\n"
    )
    assert labelled(lab) == [("P1", Event(10, 20, "sz")), (None,)]


def test_every_sheet_is_read(lab, tmp_path):
    book, (header, *rows) = openpyxl.Workbook(), [line.split(",") for line in CLEAN.splitlines()]
    for row in rows:
        (sheet := book.create_sheet()).append(header)
        sheet.append(row)
    book.save(tmp_path / "labels.xlsx")
    assert labelled(lab) == EXPECTED


def test_a_misspelt_file_name_does_not_make_its_seizure_background(lab, tmp_path):
    (tmp_path / "labels.csv").write_text(CLEAN.replace("a.edf", "aa.edf"))
    corpus = lab.survey()
    assert [r.id for r in corpus.recordings] == ["b.edf"]
    assert "such as a.edf" in corpus.skipped["aa.edf"]


@pytest.mark.parametrize(
    ("others", "message"),
    [
        (["labels.csv", "a_events.tsv"], "Say which to use"),
        (["P1/labels.csv"], "in the folder itself"),
        (["all_events.tsv"], "belongs to no recording"),
    ],
)
def test_labels_that_would_be_ignored_are_refused(lab, tmp_path, others, message):
    (tmp_path / "P1").mkdir()
    for name in others:
        (tmp_path / name).write_text(CLEAN)
    with pytest.raises(UserError, match=message):
        lab.load()


def test_markers_are_paired_and_remarks_told(tmp_path):
    notes = b"+2\x14Seizure onset\x14\x00+5\x14sz end\x14\x00"
    notes += b"+0\x159\x14Sleep\x14\x00+7\x151\x14Kohtaus\x14\x00"
    write_edf(tmp_path / "a.edf", ["C3"], noise(1, 160), 16, notes=notes)
    assert events_of(Folder(root=str(tmp_path))) == [[(2, 3, "sz", True)]]
    assert "or class): Kohtaus, Sleep" in " ".join(Folder(root=str(tmp_path)).load().notes)
    assert events_of(Folder(root=str(tmp_path), seizure_labels=["kohtaus"]))[0][1] == (
        7,
        1,
        "Kohtaus",
        True,
    )
    write_edf(tmp_path / "a.edf", ["C3"], noise(1, 160), 16, notes=b"+2\x14Seizure onset\x14\x00")
    with pytest.raises(UserError, match="at 2 s has no end"):
        Folder(root=str(tmp_path)).load()


def test_which_words_are_seizures():
    labels = [
        "nocturnal seizure",
        "Seizure 2",
        "seizure-free",
        "non-epileptic seizure",
        "pre seizure",
        "seizure?",
    ]
    assert [Event(0, 1, canonical_label(x)).is_seizure for x in labels] == [True] * 2 + [False] * 4


def test_class_folders_below_train_and_test_and_patients_in_any_case(tmp_path):
    for folder in ("test/normal/P01", "train/seizure/p01"):
        write_edf(tmp_path / folder / "a.edf", ["C3"], noise(1, 16), 16)
    recordings = Folder(root=str(tmp_path)).load().recordings
    assert [(r.part, r.events[0].label, r.patient) for r in recordings] == [
        ("eval", "normal", "P01"),
        ("train", "sz", "P01"),
    ]


@pytest.mark.parametrize(
    "content",
    [
        "0,1\n5.0,6\n7,8\n9,10\n",
        ",0,1\n0,5,6\n1,7,8\n2,9,10\n",
        "times,ch1,ch2,y\n0,5,6,1\n0.5,7,8,1\n1,9,10,1\n",
    ],
)
def test_columns_that_are_no_eeg(tmp_path, content):
    (tmp_path / "a.csv").write_text(content)
    assert Folder(root=str(tmp_path), sfreq=2).load().signals[0].opening(9).tolist() == [
        [5, 7, 9],
        [6, 8, 10],
    ]


def test_a_time_column_must_fit_the_rate(tmp_path):
    (tmp_path / "a.csv").write_text("time,C3\n0,5\n0.5,7\n1,9\n")
    with pytest.raises(UserError, match="does not fit 4 Hz"):
        Folder(root=str(tmp_path), sfreq=4).load()


def test_formats_without_a_reader_are_named(tmp_path):
    np.savez(tmp_path / "night.npz", noise(1, 100))
    with pytest.raises(UserError, match=r"such as night\.npz"):
        Folder(root=str(tmp_path)).load()
    write_edf(tmp_path / "day.edf", ["C3"], noise(1, 160), 16)
    assert "no reader): night.npz" in " ".join(Folder(root=str(tmp_path)).load().notes)


def test_channels_marked_bad_are_named(tmp_path):
    raw = mne.io.RawArray(noise(2, 200) * 1e-6, mne.create_info(["C3", "C4"], 100, "eeg"))
    raw.info["bads"] = ["C4"]
    raw.save(tmp_path / "a_raw.fif")
    assert "like any other: a_raw.fif C4." in " ".join(Folder(root=str(tmp_path)).load().notes)


def test_one_events_file_does_not_turn_a_seizure_folder_into_background(tmp_path):
    for name in ("Seizure/a", "Seizure/b", "normal/c"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        write_edf(tmp_path / f"{name}.edf", ["C3"], noise(1, 160), 16)
    (tmp_path / "Seizure/a_events.tsv").write_text("onset\tduration\teventType\n1\t5\tsz\n")
    with pytest.raises(UserError, match=r"Seizure/b\.edf lies in a seizure's subfolder"):
        Folder(root=str(tmp_path)).load()
    chosen = Folder(root=str(tmp_path), labels="subfolders").load()
    assert [r.events[0].label for r in chosen.recordings] == ["sz", "sz", "normal"]
