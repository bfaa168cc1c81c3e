"""Compile the encoders' kernels on a second core. On a new install that is most of a check-up."""

import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import torch

from seizure_exp.core.components import Spec
from seizure_exp.diagnostics.agreement import check_encoder


@contextmanager
def compiling_ahead(encoders: Sequence[Spec]) -> Iterator[None]:
    """Meanwhile fill Numba's cache on disk, from the last encoder on, in another process.

    That process stays off the GPU, which may admit only one.
    """
    threads = torch.get_num_threads()
    if threads < 2 or len(encoders) < 2:
        yield
        return
    worker = multiprocessing.get_context("spawn").Process(target=_compile, args=(encoders,))
    worker.start()
    try:
        torch.set_num_threads(threads - 1)
        yield
    finally:
        torch.set_num_threads(threads)
        worker.kill()
        worker.join()


def _compile(encoders: Sequence[Spec]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command ends it
    torch.set_num_threads(1)
    for spec in reversed(encoders):
        with suppress(Exception):  # the check itself will meet the fault, and report it
            check_encoder(spec, torch.device("cpu"))
