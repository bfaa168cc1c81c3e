"""Learning-rate schedules as functions of the step alone, so that resuming needs no state."""

import math

from seizure_exp.core.settings import TrainerSettings

_WARM_UP_SHARE = 0.25


def lr_factor(trainer: TrainerSettings, step: int, total_steps: int) -> float:
    """Return what the learning rate is multiplied by at this step, which counts from 0."""
    if trainer.schedule == "constant":
        return 1.0
    if trainer.schedule == "inverse_time":  # what Keras calls decay
        return 1 / (1 + trainer.lr_decay * step)
    warm_up = int(_WARM_UP_SHARE * total_steps) if trainer.schedule == "one_cycle" else 0
    if step < warm_up:
        return (step + 1) / warm_up
    return (1 + math.cos(math.pi * (step - warm_up) / (total_steps - warm_up))) / 2
