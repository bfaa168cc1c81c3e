"""The cache between jobs: one that clears it, and one that a cluster has requeued."""

import numpy as np
import pytest

from seizure_exp import cli
from seizure_exp.core.components import validated
from seizure_exp.core.settings import Settings
from seizure_exp.inputs.cache import cached_encodings
from seizure_exp.workflows.cross_validate.plan import make_plan
from seizure_exp.workflows.cross_validate.workspace import open_workspace
from tests.running import config, on


def test_clearing_spares_encodings_while_any_job_has_them_mapped(tmp_path, capsys):
    entry, values = tmp_path / "encodings" / ("a" * 20), np.ones((2, 1, 1, 1, 1), np.float32)

    def job():
        return cached_encodings(entry, 2, {"image": (1, 1, 1, 1)}, lambda: [{"image": values}])

    def survives():
        assert cli.run(["cache", "--clear", "--dir", str(tmp_path)]) == 0
        return entry.exists()

    first, view_of_second = job(), job()["image"][1:]
    (entry / "killed.reader").touch()
    del first
    assert survives()
    assert "running jobs use the rest" in capsys.readouterr().out
    del view_of_second
    assert not survives()


@pytest.fixture(scope="module")
def fresh_plan(clinic):
    return make_plan(validated(Settings, config(*on(clinic), "method=trees", "fresh=true"), ""))


def slurm(job, restarts=None):
    return {"SLURM_JOB_ID": job} | ({"SLURM_RESTART_COUNT": restarts} if restarts else {})


@pytest.mark.parametrize(
    ("first", "second", "is_kept"),
    [
        (slurm("7"), slurm("7", "1"), True),
        (slurm("7"), slurm("7"), False),  # a script asks twice
        (slurm("7"), slurm("8", "1"), False),  # requeued before it had begun this run
        ({"SUBMITIT_LOCAL_JOB_ID": "7"}, {"SUBMITIT_LOCAL_JOB_ID": "7"}, True),
        ({"SUBMITIT_LOCAL_JOB_ID": "7"}, {"SUBMITIT_LOCAL_JOB_ID": "8"}, False),
        ({}, {}, False),
    ],
)
def test_fresh_spares_only_a_requeued_jobs_own_progress(
    fresh_plan, monkeypatch, first, second, is_kept
):
    def start(environment):
        for name in ("SLURM_JOB_ID", "SLURM_RESTART_COUNT", "SUBMITIT_LOCAL_JOB_ID"):
            monkeypatch.delenv(name, raising=False)
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        with open_workspace(fresh_plan) as workspace:
            return workspace

    before = start(first)
    (before.progress / "checkpoint").touch()
    after = start(second)
    assert (after.progress / "checkpoint").exists() == is_kept
    assert (after.attempt == before.attempt) == is_kept
