"""Cross-validate one configuration, or a sweep of them, under Hydra."""

import contextlib
import logging
import math
import os
import re
import sys
from pathlib import Path
from typing import Any, ClassVar

import hydra
from hydra.conf import HydraConf
from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, read_write

from seizure_exp.api.composition import CONFIG_PACKAGE, invocation_of
from seizure_exp.api.mistakes import explain
from seizure_exp.core.memory import tune_memory
from seizure_exp.core.signals import stop_on_sigterm

log = logging.getLogger(__name__)


class SweepWatcher(Callback):
    """Learns the sweep's folder, for the comparison that follows even when jobs fail."""

    folder: ClassVar[Path | None] = None

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        SweepWatcher.folder = Path(config.hydra.sweep.dir).absolute()
        sweeper, typed = config.hydra.sweeper, " ".join(config.hydra.overrides.hydra)
        if "optuna" in sweeper._target_:
            # Its defaults would seek the worst score, and stop at the first trial that diverges.
            for key, value in {"direction": "maximize", "max_failure_rate": 1.0}.items():
                if f"sweeper.{key}=" not in typed:
                    with read_write(sweeper):
                        sweeper[key] = value


def main(arguments: list[str]) -> int:
    SweepWatcher.folder = None
    entry = hydra.main(f"pkg://{CONFIG_PACKAGE}", "config", version_base="1.3")(job)
    sys.argv = ["seizure-exp", *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that Hydra raises errors, and `cli` can word them
    try:
        entry()
    except Exception:
        _compare_sweep()  # of the jobs that did finish
        raise
    return _compare_sweep()


def _compare_sweep() -> int:
    """1 if any job of the sweep failed."""
    folder = SweepWatcher.folder
    if folder is None or not any(folder.glob("*/.hydra")):
        return 0
    from seizure_exp.verbs.compare import compare

    return 1 if compare([str(folder)], folder) else 0


def job(config: DictConfig) -> float:
    """One run. Returns its balanced accuracy on validation windows, for a sweeper to maximise."""
    from seizure_exp.api.job import failure_message, record_failure, run_job

    stop_on_sigterm()
    tune_memory()
    state = HydraConfig.get()
    folder = Path(state.runtime.output_dir)
    sweep_job = state.job.num if state.mode == RunMode.MULTIRUN else None
    try:
        # Relative paths mean what they meant where the command was typed, whatever hydra.job.chdir.
        with contextlib.chdir(state.runtime.cwd):
            invocation = invocation_of(
                config, state.runtime.choices, state.overrides.task, _swept(state)
            )
            metrics, tracker = run_job(invocation, folder, sweep_job)
    except Exception as error:
        if sweep_job is not None:  # Hydra would show only the first job's error, at the end
            is_bug = explain(error) is None
            log.error("Job %s failed: %s", sweep_job, failure_message(error), exc_info=is_bug)
        record_failure(folder, " ".join(state.overrides.task), error)
        raise
    from seizure_exp.reporting.terminal import print_run

    print_run(invocation.name, metrics)
    print(f"Results: {folder}")
    if tracker.run_id:
        print(f"MLflow:  runs:/{tracker.run_id} (browse with `mlflow ui`)", flush=True)
    return metrics.get("validation", {}).get("balanced_accuracy", math.nan)


def _swept(state: HydraConf) -> list[str]:
    """The job's overrides for which the sweep has several values."""
    if (
        state.mode != RunMode.MULTIRUN
        or not (path := Path(state.sweep.dir, "multirun.yaml")).is_file()
    ):
        return []
    typed = OmegaConf.load(path).hydra.overrides.task
    fixed = {
        override.partition("=")[0]
        for override in typed
        if "," not in re.sub(r"\[.*?\]", "", override)
    }
    return [
        override for override in state.overrides.task if override.partition("=")[0] not in fixed
    ]
