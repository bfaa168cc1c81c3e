"""Runs stored in each format, from the generated clinic, must keep opening. Never redo them."""

from pathlib import Path

import numpy as np
import pytest

from seizure_exp import load_run
from seizure_exp.run_folder import read_run
from seizure_exp.workflows.compare.comparison import compare_runs

STORED = sorted((Path(__file__).parents[1] / "stored").glob("*/*"))


@pytest.mark.parametrize("folder", STORED, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_stored_run_gives_its_stored_results(folder, clinic):
    run = read_run(folder)
    (entry,) = compare_runs([run], "accuracy").rankings[0].entries
    assert entry.score == pytest.approx(run.metrics["window"]["accuracy"])
    loaded = load_run(folder)
    assert loaded.metrics == run.metrics
    for (recording, fold), rows in run.predictions.groupby(["recording", "fold"]):
        found = loaded.predict(clinic / recording, folds=[fold]).windows
        np.testing.assert_allclose(
            found.set_index("onset")["p_sz"][rows["onset"]], rows["p_sz"], atol=1e-4
        )
