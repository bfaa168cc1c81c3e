"""Score any number of windows with several models, in bounded memory."""

from collections.abc import Iterable, Sequence

import numpy as np
import torch

from seizure_exp.core.progress import progress
from seizure_exp.inputs.batches import Examples
from seizure_exp.inputs.frontend import Encoded
from seizure_exp.training.learner import Learner, predict_windows
from seizure_exp.training.saved_model import Recipe


def stream_probabilities(
    batches: Iterable[Encoded],
    count: int,
    learners: Sequence[Learner],
    recipe: Recipe,
    device: torch.device,
) -> np.ndarray:
    """`[learner, window, class]` for `count` windows, each encoded once."""
    # Allocated first: small results kept between large temporaries would fragment the heap.
    probabilities, done = np.empty((len(learners), count, len(recipe.classes.names)), np.float32), 0
    with progress("Scanning", count) as advance:
        for batch in batches:
            rows = np.arange(len(next(iter(batch.values()))))
            examples = Examples.of_windows(batch, rows, np.zeros_like(rows), recipe.separate)
            for index, learner in enumerate(learners):
                outputs = predict_windows(learner, examples, len(rows), device)
                probabilities[index, done + rows] = outputs.probabilities.numpy()
            done += len(rows)
            advance(len(rows))
    return probabilities
