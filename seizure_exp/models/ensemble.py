"""A weighted mean of several models' probabilities."""

from collections.abc import Callable

import torch
from pydantic import NonNegativeFloat
from torch import nn

from seizure_exp.errors import UserError
from seizure_exp.inputs.batches import Examples
from seizure_exp.training.learner import Fitting, Learner, Outputs, Task


class Ensemble(Learner):
    """Averages the probabilities of its `members`, weighted by the `shares` of the same names.

    A member whose share is 0 is not built.
    """

    def __init__(
        self,
        task: Task,
        members: dict[str, Callable[[Task], Learner]],
        shares: dict[str, NonNegativeFloat],
    ) -> None:
        super().__init__()
        if shares.keys() != members.keys() or not any(shares.values()):
            raise UserError(
                f"model.shares needs a weight for each of {', '.join(members)}, not all 0."
            )
        self.shares = {
            name: share / sum(shares.values()) for name, share in shares.items() if share
        }
        self.learners = {name: members[name](task) for name in self.shares}
        self.members = nn.ModuleDict(self.learners)  # registers them, for saving

    def fit(self, train: Examples, validation: Examples, fitting: Fitting) -> None:
        """Fit each member as a stage of its own."""
        for name, learner in self.learners.items():
            learner.fit(train, validation, fitting.substage(name))

    def predict(self, examples: Examples, device: torch.device) -> Outputs:
        """Return the weighted mean of the probabilities, and the first member's features."""
        outputs = {
            name: learner.predict(examples, device) for name, learner in self.learners.items()
        }
        weighted = [share * outputs[name].probabilities for name, share in self.shares.items()]
        return Outputs(torch.stack(weighted).sum(0), next(iter(outputs.values())).features)
