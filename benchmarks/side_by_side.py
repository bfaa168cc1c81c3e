"""Two commands at once against one after the other. Arguments replace the settings of both."""

import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.measure import SEIZURE_EXP, usage_of

SETTINGS = ["trainer.epochs=4"]


def main():
    command = [*SEIZURE_EXP, *(sys.argv[1:] or SETTINGS), "fresh=true"]
    with tempfile.TemporaryDirectory() as scratch:

        def seconds(seed):
            return usage_of([*command, f"seed={seed}"], Path(scratch)).seconds

        seconds(0)  # fills the cache and creates the database
        in_a_row = seconds(0) + seconds(1)
        started = time.perf_counter()
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(seconds, (0, 1)))
        together = time.perf_counter() - started
    print(
        f"Two commands: {in_a_row:.0f} s one after the other, {together:.0f} s side by side "
        f"({together / in_a_row:.2f}x)"
    )


if __name__ == "__main__":
    main()
