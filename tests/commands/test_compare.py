import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seizure_exp import cli
from seizure_exp.run_folder import read_predictions
from tests.builders import with_rhythms
from tests.running import on, train


def test_seeds_are_pooled_splits_kept_apart_and_damage_listed(clinic, capsys):
    sweep = [
        "-m",
        *on(clinic),
        "method=trees",
        "model.n_trees=5",
        "events.scan=false",
        "hydra.sweep.dir=runs",
    ]
    assert cli.run([*sweep, "band=delta,gamma", "cv=window,strict", "seed=0,1"]) == 0
    assert "How much the split inflates the score band=gamma" in capsys.readouterr().out
    table = pd.read_csv("runs/comparison.csv")
    assert list(table.columns[:5]) == ["ranking", "rank", "band", "cv", "seeds"]
    assert list(zip(table["cv"], table["rank"], table["band"], table["seeds"], strict=True)) == [
        (cv, rank, band, 2)
        for cv in ("window", "strict")
        for rank, band in ((1, "delta"), (2, "gamma"))
    ]
    seeds = [json.loads(Path(f"runs/{job}/metrics.json").read_text()) for job in (6, 7)]
    last = table.iloc[-1]
    assert last["score"] == pytest.approx(
        np.mean([m["window"]["balanced_accuracy"] for m in seeds])
    )
    assert last["ci_low"] < last["score"] < last["ci_high"]
    assert last["p_holm"] == pytest.approx(2 / 2**6)  # worse on all six patients

    assert cli.run(["compare", "--experiment", "seizure-exp", "--out", "tracked"]) == 0
    assert list(pd.read_csv("tracked/comparison.csv")["score"]) == list(table["score"])
    shutil.copytree("runs/6", "runs/copy")
    Path("runs/0/predictions.csv").write_text("patient\n")
    assert cli.run(["compare", ".", "--out", "all"]) == 0
    again = pd.read_csv("all/comparison.csv")
    assert sorted(again["seeds"].dropna()) == [1, 2, 2, 2]
    assert "damaged" in again["error"].iloc[-1]


def test_users_text_stays_text(page):
    Path("data").mkdir()
    labels = ["<b>x</b>", "=1+1", "$a_^$"]
    for index in range(12):
        np.save(
            f"data/{index}.npy",
            with_rhythms(1, 10, [(0, 10, 3 + index % 3 * 4 + index / 10)], index),
        )
    Path("data/labels.csv").write_text(
        "file,patient,label\n" + "".join(f"{i}.npy,@{i},{labels[i % 3]}\n" for i in range(12))
    )
    _, rows = train("runs/0", *on("data"), "dataset.sfreq=128", "method=trees", "model.n_trees=5")
    assert cli.run(["compare", "runs", "--out", "out"]) == 0
    assert (
        set(rows["label"])
        == set(labels)
        == set(read_predictions(Path("runs/0/predictions.csv"))["predicted"])
    )
    for path in ("out/comparison.csv", "runs/0/predictions.csv"):
        cells = [cell for row in csv.reader(Path(path).read_text().splitlines()) for cell in row]
        assert any("=1+1" in cell for cell in cells)
        assert not any(cell.startswith(("=", "@")) for cell in cells)
    for path in ("out/comparison.html", "runs/0/report.html"):
        page.goto(Path(path).absolute().as_uri())
        assert "<b>x</b>, =1+1" in page.inner_text("body")
        assert page.locator("b").count() == 0
