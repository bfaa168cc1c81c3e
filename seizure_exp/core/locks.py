"""Locks between one user's jobs on one machine."""

import tempfile
from pathlib import Path

from filelock import BaseFileLock, FileLock

from seizure_exp.core.digests import digest


def machine_lock(*name: object) -> BaseFileLock:
    """A lock, not yet held, that is the same in every process that gives this `name`."""
    return FileLock(Path(tempfile.gettempdir(), f"seizure-exp-{digest(*name, Path.home())}.lock"))
