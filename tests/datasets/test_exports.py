import itertools

import numpy as np
import pytest
from scipy.io import savemat

from seizure_exp.errors import UserError
from seizure_exp.formats.columns import NAME_RULES, kind_by_name
from tests import fuzzing
from tests.builders import noise, read_folder, spans, write_rows

N = 400
EEG, STEP, MOTION = noise(2, N), np.arange(N), noise(1, N, 1)[0] / 400
STAMPS = [f"2024-01-01 10:00:{i / 50:06.3f}" for i in STEP]
FLAG = ((STEP >= 100) & (STEP < 250)).astype(int)


def export(root, header, columns, above=""):
    path = write_rows(root / "a.csv", header, zip(*columns, strict=True))
    path.write_text(above + path.read_text().replace(",", ", "))


def test_every_example_is_of_its_kind():
    assert all(kind_by_name(x) == rule.kind for rule in NAME_RULES for x in rule.examples)
    assert not any(map(kind_by_name, ["EEG", "EXG Channel 0", "RAW_TP9", "ch 1", "PM3", "T3 (uV)"]))


@pytest.mark.parametrize(
    ("header", "columns", "above", "names"),
    [
        (
            "Sample Index,EXG Channel 0,EXG Channel 1,Accel Channel 0,Timestamp (Formatted)",
            [STEP % 256, *EEG, MOTION, STAMPS],
            "%Raw EXG Data\n%Sample Rate = 50 Hz\n",
            ("EXG CHANNEL 0", "EXG CHANNEL 1"),
        ),
        (
            "Timestamp,EEG.Counter,EEG.AF3,EEG.AF4,EEG.RawCq,CQ.AF3,EEG.MarkerValueInt",
            [1.7e9 + STEP / 50, STEP % 50, *EEG, 500 + MOTION, [4] * N, [""] * N],
            "",
            ("AF3", "AF4"),
        ),
        ("TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7", [STAMPS, MOTION, *EEG], "", ("TP9", "AF7")),
        ("unix,left,right,gate", [1.7e12 + STEP * 20, *EEG, STEP == 9], "", ("LEFT", "RIGHT")),
        ("k,left,right,grade", [STEP, *EEG, STEP // 150], "fs: 50\n", ("LEFT", "RIGHT")),
        ("who,time (ms),C3,C4", [["P1"] * N, STEP * 20, *EEG], "", ("C3", "C4")),
        (
            "%",
            [STEP, *EEG, MOTION],
            "%Number of channels = 2\n%Sample Rate = 50.0 Hz\n",
            ("CH2", "CH3"),
        ),
    ],
)
def test_only_the_signals_are_read_at_the_rate_that_the_file_shows(
    tmp_path, header, columns, above, names
):
    export(tmp_path, header, columns, above)
    corpus = read_folder(tmp_path, labels="none")
    assert (corpus.montage.channels, corpus.sfreq) == (names, 50)
    np.testing.assert_allclose(corpus.signals[0].opening(60), EEG)


@pytest.mark.parametrize("name", ["label", "seizure", "is_sz", "y"])
def test_a_column_of_zeros_and_ones_marks_seizures(tmp_path, name):
    export(tmp_path, f"EEG,time(s),{name}", [EEG[0], STEP / 50, FLAG])
    corpus = read_folder(tmp_path)
    assert (corpus.montage.channels, spans(corpus)) == (("EEG",), [[(2, 5, "sz")]])


def test_flags_and_codes_of_unknown_meaning_are_asked_about(tmp_path):
    export(tmp_path, "C3,state", [EEG[0], FLAG])
    with pytest.raises(UserError, match=r"'state is 1'.*dataset\.label_column"):
        read_folder(tmp_path, sfreq=50)
    assert spans(read_folder(tmp_path, sfreq=50, label_column="state")) == [[(2, 5, "sz")]]
    export(tmp_path, "C3,label", [EEG[0], 2 * FLAG])
    with pytest.raises(UserError, match="'code 2' at 2 s"):
        read_folder(tmp_path, sfreq=50)


def test_a_jump_of_the_clock_is_a_gap(tmp_path):
    export(tmp_path, "time,C3,C4,label", [STEP / 50 + 10 * (STEP >= 50), *EEG, FLAG])
    corpus = read_folder(tmp_path, sfreq=50)
    np.testing.assert_allclose(corpus.recordings[0].source.stretches, [(0, 1), (11, 18)])
    assert corpus.recordings[0].events[0].onset == pytest.approx(12)
    np.testing.assert_allclose(corpus.signals[0].read(1, 0, 350), EEG[:, 50:])


@pytest.mark.parametrize(("has_id", "message"), [(1, "dataset=bonn"), (0, "no longer be told")])
def test_rows_that_are_segments_are_refused(tmp_path, has_id, message):
    header = ["", *(f"X{i}" for i in range(1, 179)), "y"]
    rows = [[f"X1.V1.{i}", *row.astype(int), i % 5 + 1] for i, row in enumerate(noise(200, 178))]
    write_rows(tmp_path / "a.csv", ",".join(header[1 - has_id :]), [r[1 - has_id :] for r in rows])
    with pytest.raises(UserError, match=message):
        read_folder(tmp_path, sfreq=178)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ({"data": EEG, "freq": 50.0, "channels": {"a": "LH1", "b": "LH2"}}, ("LH1", "LH2")),
        ({"segment_1": {"data": EEG, "sampling_frequency": 50, "sequence": 1}}, ("CH1", "CH2")),
        ({"rec": {"x": EEG.T, "time": STEP / 50, "info": {"label": ["C3", "C4"]}}}, ("C3", "C4")),
    ],
)
def test_matlab_structs(tmp_path, content, names):
    savemat(tmp_path / "a.mat", content)
    corpus = read_folder(tmp_path)
    assert (corpus.montage.channels, corpus.sfreq) == (names, 50)
    np.testing.assert_allclose(corpus.signals[0].opening(60), EEG)


def test_mutated_files_give_a_result_or_a_clear_error():
    assert {fuzzing.outcome(files, 16) for files in fuzzing.seeds()} == {"read"}
    outcomes = [fuzzing.outcome(*trial) for trial in itertools.islice(fuzzing.trials(0), 260)]
    assert min(outcomes.count("read"), outcomes.count("refused")) > 26


def test_labchart_with_comments_units_and_two_blocks(tmp_path):
    head = "Interval=\t20 ms\nTimeFormat=\tStartOfBlock\nChannelTitle=\tLeft\tRight\tCore\n"
    head += "Range=\t2.000 mV\t200.0 µV\t10 V\nUnitName=\t*\t*\t°C\n"
    comments = {100: "\t#* seizure start", 150: "\t#1 seizure end"}
    rows = [
        f"{i % 200 / 50}\t{a / 1000:.4f}\t{b:.1f}\t37.{i % 7}{comments.get(i, '')}\n"
        for i, (a, b) in enumerate(EEG.T)
    ]
    content = "".join([head, *rows[:200], head, *rows[200:]])
    (tmp_path / "a.txt").write_text(content, encoding="cp1252")
    corpus = read_folder(tmp_path)
    assert (corpus.montage.channels, corpus.sfreq) == (("LEFT", "RIGHT"), 50)
    assert spans(corpus) == [[(2, 3, "sz")]]
    assert corpus.recordings[0].source.stretches == [(0, 4), (4, 8)]
    np.testing.assert_allclose(corpus.signals[0].read(1, 0, 200), EEG[:, 200:], atol=1e-9)


@pytest.mark.parametrize("corner", ["Time", " ", 'My export\n\n"Time"'])
def test_eeglab_with_a_row_for_each_channel(tmp_path, corner):
    rows = [[corner, *STEP * 20], ["C3", *EEG[0]], ["C4", *EEG[1]]]
    (tmp_path / "a.txt").write_text("".join("\t".join(map(str, row)) + "\t\n" for row in rows))
    corpus = read_folder(tmp_path)
    assert (corpus.montage.channels, corpus.sfreq) == (("C3", "C4"), 50)
    np.testing.assert_allclose(corpus.signals[0].opening(60), EEG)
