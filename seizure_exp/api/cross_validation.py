"""`seizure_exp.cross_validate`: the training command as a function."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from seizure_exp.api.arguments import given_data, require_strings
from seizure_exp.api.composition import compose_run
from seizure_exp.api.host import logged_to, restoring_process_state
from seizure_exp.api.job import record_failure, run_job
from seizure_exp.core.components import validated
from seizure_exp.core.settings import Invocation
from seizure_exp.datasets.dataset import Dataset
from seizure_exp.datasets.in_memory import InMemory
from seizure_exp.errors import UserError
from seizure_exp.trained_run import Run


def cross_validate(
    *overrides: str,
    recordings: Any = None,
    labels: Any = None,
    patients: Any = None,
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    config_dir: str | Path | None = None,
) -> Run:
    """Run what `seizure-exp OVERRIDES` would, and return the finished run.

    `recordings` takes the place of `dataset=`: a list, or a dict by name, of `mne.io.Raw` objects
    or of arrays `[channel, sample]` in microvolts. For each, `labels` gives one class or a list
    of (onset, duration, label) in seconds, and `patients` a name. A Raw's labels default to its
    annotations. `sfreq` and `channels` give the arrays' rate in Hz and their channels' names.
    `config_dir` is a folder with your own YAML. A mistake raises `UserError`, a `ValueError`.
    """
    require_strings(overrides)
    given = given_data(recordings, labels, patients, sfreq, channels)
    with restoring_process_state():
        invocation, folder = compose_run(overrides, config_dir)
        dataset = None
        if given:
            invocation, shared = _without_its_dataset(invocation)
            dataset = validated(InMemory, shared | given, "dataset")
        try:
            with logged_to(folder / "run.log"):
                run_job(invocation, folder, dataset=dataset)
        except Exception as error:
            record_failure(folder, " ".join(overrides), error)
            raise
        # The caller has just run this code, so there is nothing left to trust.
        return Run(folder, allow_code=True, device=invocation.config["trainer"]["device"])


def _without_its_dataset(invocation: Invocation) -> tuple[Invocation, dict[str, Any]]:
    """The invocation for recordings in memory, and the settings that every dataset takes."""
    shared_keys = Dataset.model_fields.keys() - {"root"}
    for key in invocation.overridden:
        group, _, setting = key.partition(".")
        if group == "dataset" and setting.partition(".")[0] not in shared_keys:
            raise UserError(f"{key} cannot be set together with recordings=. Leave one out.")
    shared = {k: v for k, v in invocation.config["dataset"].items() if k in shared_keys}
    spec = {"_target_": f"{InMemory.__module__}.{InMemory.__name__}", **shared}
    changed = replace(
        invocation,
        config=invocation.config | {"dataset": spec},
        choices=invocation.choices | {"dataset": "in_memory"},
    )
    return changed, shared
