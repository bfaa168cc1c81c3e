"""The time of `plan` and of a job's start on a generated TUSZ, and how well `plan` foretells.

python -m benchmarks.planning size [TREE]     TREE is from `benchmarks.tusz_tree --sparse`
python -m benchmarks.planning accuracy [KEY=VALUE...]    on siena/ in $SEIZURE_EXP_DATA
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import SEIZURE_EXP, usage_of
from benchmarks.tusz_tree import write_tree

GRID = ["band=delta,theta,alpha,beta", "image_size=32,64,128"]
METHODS = "method=trees,scalogram_cnn,hvd_cnn_lstm,fusion_gru"

# The program, with each job ended at the moment when it would begin to fill the cache.
UNTIL_THE_FIRST_WINDOW = """
import time
from seizure_exp import cli
from seizure_exp.errors import UserError
from seizure_exp.inputs.storage import Storage
def stop(*arguments):
    print("first window at", time.time(), flush=True)
    raise UserError("The benchmark ends each job here.")
Storage._fill = stop
cli.main()
"""


def planned_jobs(overrides, folder):
    """The jobs of `seizure-exp plan`, which must all be possible, and the seconds that it took."""
    began, command = time.perf_counter(), [*SEIZURE_EXP, "plan", "--json", *overrides]
    printed = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(printed)["jobs"], time.perf_counter() - began


def size(folder, tree=None):
    tree = Path(tree).absolute() if tree else write_tree(folder / "tusz", sparse=True)
    data = ["dataset=tusz", f"dataset.root={tree}"]
    jobs, seconds = planned_jobs([*data, *GRID], folder)
    print(
        f"plan: {len(jobs)} jobs of {jobs[0]['windows']:,} windows in {seconds:.0f} s", flush=True
    )

    command = [sys.executable, "-c", UNTIL_THE_FIRST_WINDOW, "-m", *data, GRID[0]]
    began = time.time()
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    moments = [
        float(line.split()[-1]) for line in printed.splitlines() if "first window at" in line
    ]
    first, *later = np.diff([began, *moments])
    print(f"Start-up: {first:.1f} s for the first job, {np.median(later):.1f} s for a later one")


def accuracy(folder, *overrides):
    from seizure_exp.api.composition import expand_sweep

    siena = Path(os.environ["SEIZURE_EXP_DATA"], "siena").absolute()
    for job in expand_sweep([METHODS, *overrides]):
        with tempfile.TemporaryDirectory(dir=folder) as empty:
            typed = ["dataset=folder", f"dataset.root={siena}", *job]
            (planned,), _ = planned_jobs(typed, empty)
            foretold, taken = planned["seconds"], usage_of([*SEIZURE_EXP, *typed], empty).seconds
        print(
            f"{' '.join(job)}: planned {foretold:.0f} s, took {taken:.0f} s "
            f"({foretold / taken:.2f}x)",
            flush=True,
        )


def main():
    part, *arguments = sys.argv[1:] or [None]
    with tempfile.TemporaryDirectory() as scratch:
        for run in (size, accuracy):
            if part in (None, run.__name__):
                run(Path(scratch), *arguments)


if __name__ == "__main__":
    main()
