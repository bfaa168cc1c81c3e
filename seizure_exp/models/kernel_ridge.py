"""Kernel ridge regression on the classes, with a Gaussian kernel."""

import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor

from seizure_exp.inputs.batches import Examples
from seizure_exp.models.network import FEATURE_LIMIT, Scaler
from seizure_exp.training.learner import Fitting, Learner, Outputs, Task, class_weights


class KernelRidge(Learner):
    """The kernel is exp(-`gamma` x squared distance / total variance).

    Probabilities are the softmax of `sharpness` times the regression. Memory grows with the
    square of the rows, so at most `max_rows`, drawn evenly from the classes, are used.
    """

    anchors: Tensor
    dual: Tensor
    prior: Tensor
    reach: Tensor

    def __init__(
        self,
        task: Task,
        gamma: PositiveFloat = 2.0,
        ridge: PositiveFloat = 0.03,
        sharpness: PositiveFloat = 7.0,
        max_rows: PositiveInt = 6000,
    ) -> None:
        super().__init__()
        self.scaler = Scaler(task.shape("features"), "features")
        self.n_classes, self.max_rows = task.n_classes, max_rows
        self.gamma, self.ridge, self.sharpness = gamma, ridge, sharpness
        for name in ("anchors", "dual", "prior", "reach"):
            self.register_buffer(name, torch.empty(0))

    def fit(self, train: Examples, validation: Examples, fitting: Fitting) -> None:
        """Solve the regression on at most `max_rows` of the training examples."""
        train = train.sample(self.max_rows, evenly=True)
        inputs = train.whole("features")
        self.scaler.fit(inputs)
        self.anchors = self._scaled(inputs)
        self.reach = self.anchors.var(0, correction=0).sum().clamp_min(1e-6) / self.gamma
        weights = class_weights(train.labels, self.n_classes, fitting.trainer.class_weights)
        row_weights = torch.from_numpy(weights[train.labels])
        targets = torch.eye(self.n_classes, dtype=torch.float64)[train.labels]
        prior = row_weights @ targets / row_weights.sum()
        gram = self._kernel(self.anchors).double()
        gram.diagonal().add_(self.ridge / row_weights)
        self.dual, self.prior = torch.linalg.solve(gram, targets - prior).float(), prior.float()

    def predict(self, examples: Examples, device: torch.device) -> Outputs:
        """Return the probabilities, and the standardised features."""
        features = self._scaled(examples.whole("features"))
        regression = torch.cat([self._kernel(rows) @ self.dual for rows in features.split(1024)])
        return Outputs((self.sharpness * (regression + self.prior)).softmax(1), features)

    def _scaled(self, inputs: Tensor) -> Tensor:
        return self.scaler(inputs).flatten(1).clamp(-FEATURE_LIMIT, FEATURE_LIMIT)

    def _kernel(self, rows: Tensor) -> Tensor:
        return torch.cdist(rows, self.anchors).square_().div_(-self.reach).exp_()
