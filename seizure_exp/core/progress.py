"""Progress with the time left: a bar on a terminal, and an occasional line anywhere else."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing import parent_process

from rich import progress as bars
from rich.console import Console
from rich.markup import escape

FIRST_LINE_SECONDS = 30.0  # shorter work leaves no line; the gaps then double
LONGEST_GAP_SECONDS = 600.0

log = logging.getLogger(__name__)
Show = Callable[[float], None]


class Advance:
    """Call it with the steps just done, from any thread."""

    def __init__(self, show: Show) -> None:
        self._show, self._lock = show, threading.Lock()

    def __call__(self, steps: float) -> None:
        with self._lock:
            self._show(steps)

    @contextmanager
    def part(self, steps: float) -> Iterator[None]:
        """A block worth `steps`. A `progress` inside it moves this bar instead of having one."""
        left = steps

        def take(share: float) -> None:
            nonlocal left
            taken = min(share * steps, left)
            left -= taken
            self(taken)

        token = _enclosing_part.set(take)
        try:
            yield
        finally:
            _enclosing_part.reset(token)
        self(left)


_enclosing_part: ContextVar[Show | None] = ContextVar("enclosing_part", default=None)
_heading: ContextVar[str] = ContextVar("heading", default="")


@contextmanager
def headed(heading: str) -> Iterator[None]:
    """Put `heading`, such as "job 5 of 24", before the description of all progress within."""
    token = _heading.set(f"{heading}, ")
    try:
        yield
    finally:
        _heading.reset(token)


@contextmanager
def progress(
    description: str, total: float, done: float = 0, in_bytes: bool = False
) -> Iterator[Advance]:
    """Yield a function that advances the work by some of its `total` steps.

    `done` steps were finished earlier, and so say nothing about the speed.
    """
    description = _heading.get() + description
    if take := _enclosing_part.get():
        yield Advance(lambda steps: take(steps / (total or 1)))
    # Parallel workers share one terminal, where their bars would overwrite each other.
    elif not sys.stderr.isatty() or parent_process() is not None:
        yield Advance(_Lines(description, total, done))
    else:
        with _bar(in_bytes) as bar:
            task = bar.add_task(escape(description), total=total or None, completed=int(done))
            yield Advance(lambda steps: bar.advance(task, steps))


def spoken_duration(seconds: float) -> str:
    """Write a duration with the precision that an estimate deserves.

    >>> [spoken_duration(seconds) for seconds in (42.4, 200, 3590, 9000)]
    ['42 s', '3 min', '60 min', '2.5 h']
    """
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def _bar(in_bytes: bool) -> bars.Progress:
    amounts = [bars.DownloadColumn(), bars.TransferSpeedColumn()]
    return bars.Progress(
        "{task.description}",
        bars.BarColumn(),
        *(amounts if in_bytes else [bars.TaskProgressColumn()]),
        bars.TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=LONGEST_GAP_SECONDS,
    )


class _Lines:
    """Progress for a log file or a pipe."""

    def __init__(self, description: str, total: float, done: float) -> None:
        self._description, self._total = description, total
        self._done = self._done_before = done
        self._started = time.monotonic()
        self._gap = self._due = FIRST_LINE_SECONDS

    def __call__(self, steps: float) -> None:
        self._done += steps
        elapsed = time.monotonic() - self._started
        if elapsed < self._due or not self._done_before < self._done < self._total:
            return
        self._gap = min(2 * self._gap, LONGEST_GAP_SECONDS)
        self._due = elapsed + self._gap
        left = elapsed * (self._total - self._done) / (self._done - self._done_before)
        share = self._done / self._total
        line = f"{self._description}: {share:.0%} done, about {spoken_duration(left)} left"
        if log.isEnabledFor(logging.INFO):
            log.info(line)
        else:  # only a run has a log
            print(line, file=sys.stderr, flush=True)
