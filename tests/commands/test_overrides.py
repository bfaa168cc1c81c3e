import json
import shutil
from pathlib import Path

import pytest

from seizure_exp import cli
from seizure_exp.api.composition import compose_run, expand_sweep, protect_names
from seizure_exp.errors import UserError
from tests.running import on


@pytest.mark.parametrize("name", ["2024_03", "007", "1.10", "1e3", "+5", "Inf", "2024."])
def test_paths_and_names_keep_their_spelling(name):
    keys = ["dataset.root", "cache_dir", "tracking.run_name", "hydra.run.dir"]
    typed = [f"{key}={name}" for key in keys] + [f"classes=[{name}, sz]"]
    invocation, folder = compose_run(["dataset=folder", *typed, f"dataset.seizure_labels=[{name}]"])
    config = invocation.config
    found = [config["dataset"]["root"], config["cache_dir"], config["tracking"]["run_name"]]
    found += [folder.name, config["classes"][0], config["dataset"]["seizure_labels"][0]]
    assert found == [name] * 6


def test_the_settings_of_nested_components_and_models_are_looked_up_too():
    typed = ["dataset=pooled", "dataset.sources.tusz.root=2024_03", "model=resnet18"]
    config = compose_run([*typed, "model.weights=1.10"])[0].config
    assert config["dataset"]["sources"]["tusz"]["root"] == "2024_03"
    assert config["model"]["weights"] == "1.10"


def test_numbers_stay_numbers():
    typed = ["optimizer.lr=1e-3,1e-4", "seed=1_000", "dataset.notch_hz=50.00", "band.low=.5"]
    typed += ["encoder.cutoff_hz=1.50", "window.overlap=interval(0.10,0.50)", "+model.new=1.0e0"]
    typed += ["hydra/launcher=joblib", "hydra.launcher.n_jobs=1_0", "dataset.root='1.10'"]
    assert protect_names(typed) == typed


def test_a_sweep_reads_folders_that_are_named_like_numbers(clinic):
    for name in ("2024_03", "1.10"):
        shutil.copytree(clinic, name)
    quick = ["method=trees", "model.n_trees=2", "events.scan=false", "tracking.enabled=false"]
    assert cli.run(["-m", *on("2024_03,1.10"), *quick, "hydra.sweep.dir=1_0"]) == 0
    abouts = [json.loads(Path(f"1_0/{job}/run.json").read_text()) for job in "01"]
    assert [about["settings"]["dataset"]["root"] for about in abouts] == ["2024_03", "1.10"]
    assert cli.run(["inspect", "dataset=folder", "dataset.root=2024_03"]) == 0


def test_an_experiment_s_grid_is_expanded_and_what_is_typed_replaces_it():
    Path("own/experiment").mkdir(parents=True)
    grid = "hydra:\n  sweeper:\n    params:\n      band: delta,theta\n      seed: range(2)\n"
    Path("own/experiment/2024_03.yaml").write_text(f"# @package _global_\n{grid}")
    jobs = expand_sweep(["experiment=2024_03", "band=beta", "hydra.sweep.dir=x"], "own")
    assert jobs == [["band=beta", f"seed={seed}", "experiment='2024_03'"] for seed in (0, 1)]
    assert compose_run(jobs[1], "own")[0].config["seed"] == 1
    assert len(expand_sweep(["experiment=glob(2024*)"], "own")) == 1


def test_a_search_has_no_list_of_jobs():
    with pytest.raises(UserError, match="cannot be listed"):
        expand_sweep(["hydra/sweeper=optuna", "seed=0,1"])
