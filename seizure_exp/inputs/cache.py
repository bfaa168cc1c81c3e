"""Encodings on disk: computed once under a lock, then memory-mapped by every job."""

from __future__ import annotations

import logging
import math
import shutil
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from filelock import BaseFileLock, FileLock, Timeout

from seizure_exp.core.atomic import replacing
from seizure_exp.core.progress import progress
from seizure_exp.core.turns import pass_turn, taking_turns
from seizure_exp.errors import UserError

if TYPE_CHECKING:
    from seizure_exp.inputs.frontend import Encoded, Shapes

log = logging.getLogger(__name__)

_SPARE_BYTES = 2**27  # left for checkpoints and results


@contextmanager
def locked(entry: Path) -> Iterator[None]:
    """Hold a cache entry. The system frees the lock of a process that dies."""
    entry.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(entry.with_suffix(".lock"))
    try:
        lock.acquire(timeout=2)
    except Timeout:
        log.info("Waiting for another job that is working on %s", entry)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def cached_encodings(
    entry: Path,
    count: int,
    shapes: Shapes,
    compute: Callable[[], Iterable[Encoded]],
    threads: int = 1,
) -> Encoded:
    """`count` windows' encodings from the folder `entry`, computed if it is not whole.

    `threads` is the number of cores that `compute` keeps busy.
    """
    paths = {kind: entry / f"{kind}.float32" for kind in shapes}
    sizes = {kind: 4 * count * math.prod(shape) for kind, shape in shapes.items()}
    with locked(entry):
        if all(p.is_file() and p.stat().st_size == sizes[kind] for kind, p in paths.items()):
            log.info("Reusing the encodings of %d windows", count)
        else:
            shutil.rmtree(entry, ignore_errors=True)
            _require_space(entry.parent, sum(sizes.values()))
            log.info("Encoding %d windows (%.0f MB)", count, sum(sizes.values()) / 1e6)
            # Plain writes: a memory map would crash, not raise, when the disk fills.
            with (
                taking_turns(threads),
                ExitStack() as stack,
                progress("Encoding", count) as advance,
            ):
                partials = {kind: stack.enter_context(replacing(p)) for kind, p in paths.items()}
                files = {kind: stack.enter_context(p.open("wb")) for kind, p in partials.items()}
                for batch in compute():
                    for kind, values in batch.items():
                        files[kind].write(np.ascontiguousarray(values).data)
                    advance(len(values))
                    pass_turn()
        return {kind: _mapped(path, (count, *shapes[kind])) for kind, path in paths.items()}


def remove_unless_used(entry: Path) -> None:
    """Delete a cache entry, unless a job is writing it or has it mapped."""
    with suppress(Timeout), FileLock(entry.with_suffix(".lock"), timeout=0):
        for reader in entry.glob("*.reader"):
            with FileLock(reader, timeout=0):  # free if its job has died
                pass
        shutil.rmtree(entry)


def _mapped(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """The file as an array, marked as in use for as long as any view of it lives."""
    # A lock for each reader, since Windows has no shared ones.
    reader = FileLock(path.with_name(f"{uuid.uuid4().hex}.reader"), thread_local=False)
    array = np.memmap(path, np.float32, "r", shape=shape)
    reader.acquire()
    weakref.finalize(array.base, _stop_reading, reader)
    return np.asarray(array)


def _stop_reading(reader: BaseFileLock) -> None:
    reader.release()
    with suppress(OSError):
        Path(reader.lock_file).unlink()


def _require_space(folder: Path, needed: int) -> None:
    free = shutil.disk_usage(folder).free
    if needed + _SPARE_BYTES > free:
        raise UserError(
            f"The encodings need {needed / 1e9:.2f} GB, and {folder} has {free / 1e9:.2f} GB free. "
            "Lower image_size, window.overlap or dataset.background_ratio, set cache_dir to a "
            "larger disk, or run `seizure-exp cache --clear`."
        )
