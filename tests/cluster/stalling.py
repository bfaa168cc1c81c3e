"""An optimizer that stands still in mid-training, so that a test can act at a known moment."""

import os
import time
from pathlib import Path

import torch

STALL_AT_STEP = 9  # in the second epoch on the test clinic


class StallingAdam(torch.optim.Adam):
    """Adam, which waits while the file `hold-<task>-<restarts>` exists in the working folder.

    `task` is the job's number in its sweep, and `restarts` counts how often Slurm has requeued it.
    It writes its Slurm id into that file when it begins to wait.
    """

    steps_taken = 0

    def step(self, closure=None):
        StallingAdam.steps_taken += 1
        task = os.environ.get("SLURM_ARRAY_TASK_ID")
        hold = Path(f"hold-{task}-{os.environ.get('SLURM_RESTART_COUNT', 0)}")
        if self.steps_taken == STALL_AT_STEP and hold.exists():
            hold.write_text(f"{os.environ['SLURM_ARRAY_JOB_ID']}_{task}")
            while hold.exists():
                time.sleep(0.2)
        return super().step(closure)
