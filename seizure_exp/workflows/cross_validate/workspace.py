"""Where a run keeps its progress in the cache, found again by what the run is, not by name."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import torch

from seizure_exp.core.atomic import write_text
from seizure_exp.core.components import foreign_packages
from seizure_exp.core.digests import digest, digest_code
from seizure_exp.inputs.cache import locked
from seizure_exp.workflows.cross_validate.encoding import encodings_key
from seizure_exp.workflows.cross_validate.plan import Plan


@dataclass(frozen=True)
class Workspace:
    progress: Path
    encodings: Path
    attempt: str  # the same for a run and its continuations, and new after `fresh=true`
    code: str


@contextmanager
def open_workspace(plan: Plan) -> Iterator[Workspace]:
    """Hold the run's progress folder; a second job with the same settings waits its turn."""
    settings = plan.settings.affecting_results()
    cache = Path(plan.settings.cache_dir).expanduser().absolute()
    code = digest_code(["seizure_exp", *foreign_packages(settings)])
    encodings = encodings_key(plan)
    weights = [(p.stat().st_size, p.stat().st_mtime_ns) for p in _files_named(plan.settings.model)]
    key = digest(
        settings,
        plan.corpus.fingerprint,
        encodings,
        code,
        weights,
        plan.start_digest,
        torch.__version__,
        plan.device.type,
    )
    progress = cache / "runs" / key
    with locked(progress):
        marker, began_by = progress / "attempt", progress / "cluster-job"
        job, may_be_requeued = _cluster_job()
        # A requeued job repeats its command, `fresh=true` too, but the progress here is its own.
        is_own = may_be_requeued and began_by.is_file() and began_by.read_text() == job
        if (plan.settings.fresh and not is_own) or not marker.is_file() or not marker.read_text():
            marker.unlink(missing_ok=True)  # first, so that a half-deleted folder is never resumed
            shutil.rmtree(progress, ignore_errors=True)
            write_text(began_by, job)
            write_text(marker, uuid.uuid4().hex)
        yield Workspace(progress, cache / "encodings" / encodings, marker.read_text(), code)


def _cluster_job() -> tuple[str, bool]:
    """The scheduler's id of this job, which a requeue keeps, and whether it may have run before.

    A batch script can ask for the same fresh run twice, so its id alone does not show a requeue.
    """
    if local := os.environ.get("SUBMITIT_LOCAL_JOB_ID"):
        return f"{os.environ.get('SUBMITIT_FOLDER')} {local}", True
    job = os.environ.get("SLURM_JOB_ID", "")
    return job, bool(job) and os.environ.get("SLURM_RESTART_COUNT", "0") != "0"


def _files_named(spec: object) -> Iterator[Path]:
    """Files of starting weights in a model's settings."""
    if isinstance(spec, dict):
        if isinstance(spec.get("weights"), str) and Path(spec["weights"]).expanduser().is_file():
            yield Path(spec["weights"]).expanduser()
        for value in spec.values():
            yield from _files_named(value)
