"""Spread work on independent rows over the cores that torch may use."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import torch
from torch import Tensor


def map_rows(work: Callable[[Tensor], Tensor], rows: Tensor, chunk: int) -> Tensor:
    """`work(rows)` on the CPU, computed `chunk` rows at a time. It gains where it frees the GIL.

    Each thread runs its operations on one core. On pieces that fit a cache, that is faster than
    splitting every operation, and it does not stall when another job takes a core.
    """
    # Once glibc has freed a block this large, it reuses smaller ones instead of mapping new pages.
    np.empty(30 * 2**20, np.uint8)
    if len(rows) <= chunk:
        return work(rows)
    joined: list[np.ndarray] = []
    allocating = threading.Lock()

    @torch.no_grad()
    def fill(start: int) -> None:
        piece = work(rows[start : start + chunk]).numpy()
        with allocating:
            if not joined:  # NumPy asks for huge pages, which makes first writes much cheaper
                joined.append(np.empty((len(rows), *piece.shape[1:]), piece.dtype))
        joined[0][start : start + chunk] = piece

    threads = torch.get_num_threads()
    pool = ThreadPoolExecutor(threads, initializer=_use_one_core)
    try:
        list(pool.map(fill, range(0, len(rows), chunk)))
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(threads)  # the workers' setting also became the process's default
    return torch.from_numpy(joined[0])


def _use_one_core() -> None:
    torch.get_num_threads()  # runs torch's per-thread set-up, which would undo the next line
    torch.set_num_threads(1)
