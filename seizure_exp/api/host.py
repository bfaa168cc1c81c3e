"""Run inside another program, and hand its process back as it was."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import torch

from seizure_exp.dsp.threads import close_pools


@contextmanager
def restoring_process_state() -> Iterator[None]:
    """Restore what our libraries change: logging, torch's threads and its random state."""
    threads = torch.get_num_threads()
    gpus = range(torch.cuda.device_count()) if torch.cuda.is_initialized() else []
    try:
        with _logging_kept(), torch.random.fork_rng(gpus):
            yield
    finally:
        close_pools()
        torch.set_num_threads(threads)


@contextmanager
def logged_to(path: Path) -> Iterator[None]:
    """Keep our messages in `path`, and show them unless the caller has set up logging."""
    logger = logging.getLogger("seizure_exp")
    path.parent.mkdir(parents=True, exist_ok=True)
    file = logging.FileHandler(path, encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    handlers: list[logging.Handler] = [file]
    level = logger.level
    if not logger.hasHandlers():
        handlers.append(logging.StreamHandler(sys.stderr))
        logger.setLevel(level or logging.INFO)
    for handler in handlers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        logger.setLevel(level)
        for handler in handlers:
            logger.removeHandler(handler)
        file.close()


@contextmanager
def _logging_kept() -> Iterator[None]:
    """MLflow and its database migrations configure logging for the whole process."""
    known = [logging.root, *logging.root.manager.loggerDict.values()]
    loggers = [logger for logger in known if isinstance(logger, logging.Logger)]
    before = [(logger, logger.level, logger.disabled) for logger in loggers]
    root_handlers = list(logging.root.handlers)
    try:
        yield
    finally:
        logging.root.handlers[:] = root_handlers
        for logger, level, disabled in before:
            logger.setLevel(level)
            logger.disabled = disabled
