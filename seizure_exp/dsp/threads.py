"""Spread work on independent rows over the cores that torch may use."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import torch


def over_rows(work: Callable[[slice], object], n_rows: int, chunk: int) -> None:
    """Call `work` on every slice of at most `chunk` rows. It gains only where it releases the GIL.

    Each thread runs its operations on one core. On pieces that fit a cache, that is faster than
    splitting every operation, and it does not stall when another job takes a core.
    """
    # Once glibc has freed a block this large, it reuses smaller ones instead of mapping new pages.
    np.empty(30 * 2**20, np.uint8)
    threads = torch.get_num_threads()
    slices = [slice(start, start + chunk) for start in range(0, n_rows, chunk)]
    if min(threads, len(slices)) <= 1:
        for rows in slices:
            work(rows)
        return
    pool = ThreadPoolExecutor(threads, initializer=_use_one_core)
    try:
        list(pool.map(work, slices))
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(threads)  # the workers' setting also became the process's default


def _use_one_core() -> None:
    torch.get_num_threads()  # runs torch's per-thread set-up, which would undo the next line
    torch.set_num_threads(1)
