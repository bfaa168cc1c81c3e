"""Where "Why this event" says that a seizure began and spread, and pages from before it did."""

import contextlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seizure_exp import cli
from seizure_exp.prediction.predictor import Predictor
from seizure_exp.review.folder import LabelledFolder
from seizure_exp.review.record import read_record, write_record
from seizure_exp.review.server import create_app
from seizure_exp.review.stages import stage_rows
from tests.builders import with_rhythms, write_edf
from tests.review.reviewing import CHANNELS, THREE_SEIZURES, inspected, predicted, served
from tests.review.test_page import offline, press, states, visit, wait_until_saved
from tests.running import REPOSITORY

STORED = Path(__file__).parent / "stored/format-1"  # as release e74d8b9 wrote them: never redo


def moving_seizure():
    """A rhythm in FP1 and O1 from 20 to 70 s. It is in T7 as well until 32 s, and then in C3."""
    signals = with_rhythms(4, 90, [(20, 50, 3)])
    signals[1] = with_rhythms(4, 90, [(20, 12, 3)])[1]
    signals[2] = with_rhythms(4, 90, [(32, 38, 3)])[2]
    return signals


def leading_bar(page):
    page.wait_for_selector("#leading button")
    return page.inner_text("#leading button span")


@pytest.mark.parametrize("form", ["offline", "served"])
def test_occlusion_leads_with_the_start_and_shows_the_spread(clinic_run, page, form):
    predicted(clinic_run, "--explain", "0" if form == "served" else "1", signals=moving_seizure())
    with served() if form == "served" else contextlib.nullcontext() as address:
        visit(page, f"{address}/a.html" if address else offline())
        assert leading_bar(page) == "T7"
        assert page.inner_text("#evidence-text").startswith("First ")
        leaders = page.locator("#stages span:last-child").all_inner_texts()
        assert (leaders[0], leaders[-1]) == ("T7", "C3")
        page.click("#stages button:last-child")
        assert leading_bar(page) == "C3"
        assert 32 < page.evaluate("view.cursor") < 70
        press(page, "w")
        assert leading_bar(page) == "T7"


def test_a_detectors_stages_hold_the_mean_log_odds_of_their_windows(clinic_run, monkeypatch):
    plain = Predictor.predict

    def with_channels(*arguments, **options):
        prediction = plain(*arguments, **options)
        is_early = prediction.grid["onset"] < 30
        early, late = np.where(is_early, 0.9, 0.5), np.where(is_early, 0.1, 0.99)
        scores = pd.DataFrame({"FP1": 0.5, "C3": late, "O1": np.nan, "T7": early})
        return replace(prediction, channel_scores=scores)

    monkeypatch.setattr(Predictor, "predict", with_channels)
    predicted(clinic_run, signals=with_rhythms(4, 90, [(20, 50, 3)]))
    (event,) = json.loads(Path("out/a_page.json").read_text())["proposals"]
    assert event["evidence"][1] > event["evidence"][3]  # over the whole event, C3 leads
    stages = event["stages"]
    assert stages[0]["evidence"] == [0, -2.197, None, 2.197]  # even, log(1 / 9), flat, log(9)
    assert stages[-1]["evidence"] == [0, 4.595, None, 0]
    onsets, ends = ([stage[edge] for stage in stages] for edge in ("onset", "end"))
    assert [*onsets, event["end"]] == [event["onset"], *ends]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.booleans(), min_size=1, max_size=300), st.sampled_from([0.1, 1, 2.5, 30]))
def test_stages_take_each_window_once_from_the_first_that_is_positive(is_positive, step):
    rows = np.arange(len(is_positive))
    stages = [rows[part] for part in stage_rows(100 + step * rows, np.array(is_positive))]
    first = is_positive.index(True) if any(is_positive) else 0
    assert list(np.concatenate(stages)) == list(rows[first:])
    assert len(stages) <= 5
    assert all(map(len, stages))
    assert step * np.ptp(stages[0]) <= 2.5 + 1e-6


def stored_folder(name):
    """A labelled folder of format 1 as `out`, with its recording made again beside it."""
    recording = write_edf(Path("eeg/a.edf"), CHANNELS, THREE_SEIZURES, 128)
    shutil.copytree(STORED / name, "out")
    shutil.copy(recording, "out/reviewed")
    return Path("out")


@pytest.mark.parametrize("name", ["scores", "occlusion"])
def test_a_page_file_of_format_1_is_read_whole(name):
    write_record(Path(), "a", read_record(STORED / name, "a"))
    stored, again = (json.loads((f / "a_page.json").read_text()) for f in (STORED / name, Path()))
    assert all(event.pop("stages") == [] for event in again["proposals"])
    assert again == stored | {"format_version": 2}


def test_a_review_of_format_1_opens_goes_on_and_outlasts_a_new_prediction(page):
    stored_folder("scores")
    with served() as address:
        visit(page, f"{address}/a.html")
        assert states(page)[:2] == ["accepted", "rejected"]
        assert leading_bar(page) == "FP1-T7"
        assert page.inner_text("#evidence-text").startswith("Whole event (predict again")
        assert "10 s windows at 0 to 32 Hz" in page.inner_text("article")
        press(page, "w a")
        wait_until_saved(page)
    run = REPOSITORY / "tests/stored/format-2/detector"
    assert cli.run(["predict", str(run), "eeg", "--out", "out", "--threshold", "0.51"]) == 0
    seizures = [event[:2] for event in inspected("out/reviewed")["a.edf"] if event[2] == "sz"]
    assert seizures == [(28.75, 51.25), (238.75, 261.25)]
    assert all(event.stages for event in read_record(Path("out"), "a").proposals)


def test_the_server_explains_an_event_of_format_1_as_that_release_did():
    folder = stored_folder("occlusion")
    content = json.loads((folder / "a_page.json").read_text())
    (event,) = [event for event in content["proposals"] if event["evidence"]]
    expected, event["evidence"] = event["evidence"], None
    (folder / "a_page.json").write_text(json.dumps(content))
    labelled = LabelledFolder(folder, str(REPOSITORY / "tests/stored/format-1/trees"))
    (key,) = labelled.entries()
    client = create_app(labelled).test_client()
    answer = client.get(f"/api/{key}/explanation?onset={event['onset']}").json
    assert (answer["evidence"], answer["stages"]) == (pytest.approx(expected, abs=0.01), [])
