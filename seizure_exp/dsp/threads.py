"""Spread work on independent rows over the cores that torch may use."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import torch
from torch import Tensor

_pools: dict[tuple[int, int], ThreadPoolExecutor] = {}  # by threads and process


def map_rows(work: Callable[[Tensor], Tensor], rows: Tensor, chunk: int) -> Tensor:
    """Compute `work(rows)` on the CPU, `chunk` rows at a time. It gains where it frees the GIL.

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

    # A worker has one thread, so a call from within `work` never waits for the pool it is in.
    threads = torch.get_num_threads()
    spread = _pool(threads, os.getpid()).map if threads > 1 else map
    list(spread(fill, range(0, len(rows), chunk)))
    return torch.from_numpy(joined[0])


def close_pools() -> None:
    """End the worker threads. The next `map_rows` starts new ones."""
    for key in [key for key in _pools if key[1] == os.getpid()]:
        _pools.pop(key).shutdown()


def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept, as new threads cost as much as a small batch. A forked process needs its own."""
    if (threads, process) not in _pools:
        _pools[threads, process] = _new_pool(threads)
    return _pools[threads, process]


def _new_pool(threads: int) -> ThreadPoolExecutor:
    pool, all_started = ThreadPoolExecutor(threads), threading.Barrier(threads)

    def use_one_core(_: int) -> None:
        torch.get_num_threads()  # runs torch's per-thread set-up, which would undo the next line
        torch.set_num_threads(1)
        all_started.wait()

    try:
        list(pool.map(use_one_core, range(threads)))
    finally:
        all_started.abort()  # after Ctrl-C, the started ones would wait for ever
        torch.set_num_threads(threads)  # the workers' setting also became the process's default
    return pool
