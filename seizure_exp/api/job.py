"""One cross-validation from its invocation, for the command and for Python alike."""

from __future__ import annotations

import contextlib
import functools
import traceback
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from seizure_exp.api.inheriting import inheriting
from seizure_exp.api.mistakes import explain
from seizure_exp.core.atomic import write_json
from seizure_exp.core.components import validated
from seizure_exp.core.settings import Invocation, Settings, TrackingSettings
from seizure_exp.errors import UserError
from seizure_exp.reporting.tracking import Tracker
from seizure_exp.run_records import Metrics

if TYPE_CHECKING:
    from seizure_exp.datasets.dataset import Dataset
    from seizure_exp.workflows.cross_validate.reuse import Reuse


def run_job(
    invocation: Invocation,
    folder: Path,
    sweep: str | None = None,
    dataset: Dataset | None = None,
) -> tuple[Metrics, Tracker]:
    """Cross-validate into `folder`. Returns the metrics, and the tracker that logged them.

    `sweep` names the sweep that the job is part of. `dataset` replaces the configured one.
    """
    invocation = inheriting(invocation)
    tracking = validated(TrackingSettings, invocation.config["tracking"], "tracking")
    tracker = Tracker(tracking, invocation, sweep, folder)
    try:
        settings = validated(Settings, invocation.config, "")
        from seizure_exp.workflows.cross_validate.plan import make_plan

        plan = make_plan(settings, dataset, _reuse_within(sweep) if sweep else None)
        from seizure_exp.training.devices import reserved_device
        from seizure_exp.workflows.cross_validate.pipeline import run

        with reserved_device(plan.device, settings.trainer.device) as device:
            return run(replace(plan, device=device), folder, tracker), tracker
    except KeyboardInterrupt:
        tracker.fail("Stopped by a signal.", "KILLED")
        raise
    except Exception as error:
        tracker.fail(failure_message(error), "FAILED", even_unstarted=sweep is not None)
        raise


@functools.lru_cache(maxsize=1)
def _reuse_within(sweep: str) -> Reuse:
    """What the sweep's jobs in this process have loaded."""
    from seizure_exp.workflows.cross_validate.reuse import Reuse

    return Reuse()


def forget_sweep() -> None:
    """Free the dataset that the jobs of the last sweep passed on to each other."""
    _reuse_within.cache_clear()


def failure_message(error: Exception) -> str:
    """Why a job failed, in one line for a mistake and with the exception's type for a bug."""
    return explain(error) or f"{type(error).__name__}: {error}"


def detached(error: Exception) -> Exception:
    """The error's words and traceback as text. The error itself holds every frame's tensors."""
    message = explain(error)
    light = UserError(message) if message else RuntimeError(failure_message(error))
    light.add_note("".join(traceback.format_exception(error)))
    return light


def record_failure(folder: Path, name: str, error: Exception) -> None:
    """Leave `error.json` in the run's folder, where `compare` looks for it."""
    content = {"format_version": 1, "name": name, "error": failure_message(error)}
    with contextlib.suppress(OSError):
        write_json(folder / "error.json", content)
