"""Timing and memory, of functions and of whole commands."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

SEIZURE_EXP = [sys.executable, "-m", "seizure_exp"]


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """After one run to warm up."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


@dataclass(frozen=True)
class Usage:
    seconds: float
    private_mb: float  # the peak, without memory-mapped files and shared libraries


def usage_of(command: Sequence[str], folder: Path, status: int = 0) -> Usage:
    with tempfile.TemporaryFile("w+") as output:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, cwd=folder, stdout=output, stderr=subprocess.STDOUT)
        while process.poll() is None:
            memory = process.memory_info()
            peak = max(peak, memory.rss - getattr(memory, "shared", 0))
            time.sleep(0.02)
        if process.returncode != status:
            output.seek(0)
            raise RuntimeError(f"{command} failed:\n{output.read()}")
    return Usage(time.perf_counter() - started, peak / 1e6)
