"""Progress bars for a terminal; they print nothing into a pipe or log file."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import parent_process

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress


@contextmanager
def progress(description: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar by some steps."""
    # Parallel workers share one terminal, where their bars would overwrite each other.
    if not sys.stderr.isatty() or parent_process() is not None:
        yield lambda steps: None
        return
    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(escape(description), total=total, completed=done)
        yield lambda steps: bar.advance(task, steps)
