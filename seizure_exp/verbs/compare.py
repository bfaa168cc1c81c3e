"""`seizure-exp compare`: rank the runs below some folders, or in an MLflow experiment."""

import argparse
import json
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from seizure_exp.errors import UserError
from seizure_exp.evaluation.objectives import EVENT_PREFIX, RANKING_SCORES


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("seizure-exp compare", description="Rank and compare runs.")
    parser.add_argument("sources", nargs="*", metavar="DIR", help="folders with runs below them")
    parser.add_argument(
        "--experiment", action="append", default=[], help="an MLflow experiment's name"
    )
    parser.add_argument("--out", type=Path, required=True, help="where comparison.csv and .html go")
    parser.add_argument(
        "--metric",
        choices=list(RANKING_SCORES),
        type=lambda name: name.replace("event_", EVENT_PREFIX),
        default="balanced_accuracy",
        help="what to rank by",
    )
    options = parser.parse_intermixed_args(arguments)
    if not options.sources and not options.experiment:
        parser.error("give a folder, or --experiment")
    compare(options.sources, options.out, options.metric, options.experiment)
    return 0


def compare(
    folders: Sequence[str],
    out: Path,
    metric: str = "balanced_accuracy",
    experiments: Sequence[str] = (),
) -> dict[str, str]:
    """Print and write the comparison. Returns the errors of the runs that did not finish."""
    from seizure_exp.reporting.mlflow_store import download_experiment
    from seizure_exp.run_folder import read_run
    from seizure_exp.workflows.compare.comparison import compare_runs
    from seizure_exp.workflows.compare.report import report_comparison

    if missing := [folder for folder in folders if not Path(folder).is_dir()]:
        raise UserError(
            f"{missing[0]} is not a folder. For an MLflow experiment, use --experiment."
        )
    runs = []
    failures: dict[str, str] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name in experiments:
            failures |= download_experiment(name, Path(scratch))
        for folder in _run_folders([*folders, scratch]):
            shown = (
                Path("runs:", folder.name)
                if folder.is_relative_to(Path(scratch).resolve())
                else folder
            )
            try:
                if (folder / "error.json").is_file():
                    failure = json.loads((folder / "error.json").read_bytes())
                    failures[f"{shown} ({failure['name']})"] = failure["error"]
                elif not (folder / "metrics.json").is_file():
                    failures[str(shown)] = "It was stopped, or is still running."
                if (folder / "metrics.json").is_file():
                    runs.append(replace(read_run(folder), folder=shown))
            except (ValueError, KeyError) as error:
                failures[str(shown)] = str(error)
    if not runs and not failures:
        raise UserError(f"There are no runs in {', '.join([*folders, *experiments])}.")
    report_comparison(compare_runs(runs, metric), failures, out)
    return failures


def _run_folders(roots: Sequence[str]) -> list[Path]:
    marks = ("run.json", "error.json", ".hydra")
    found = {
        path.parent for root in roots for mark in marks for path in Path(root).resolve().rglob(mark)
    }
    return sorted(folder for folder in found if folder.name != "artifacts")  # MLflow's copies
