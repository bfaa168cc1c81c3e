"""Any torchvision classifier as the trunk."""

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from seizure_exp.errors import UserError
from seizure_exp.inputs.batches import Examples
from seizure_exp.models.network import Network
from seizure_exp.models.weights import read_weights
from seizure_exp.training.learner import Fitting, Task


class Backbone(Network):
    """`weights` is None, a torchvision name such as DEFAULT (a download), or a local file.

    A 1 x 1 convolution makes three planes of the input, and sides under `min_size` are enlarged.
    """

    def __init__(
        self, task: Task, name: str, weights: str | None = None, min_size: PositiveInt = 64
    ) -> None:
        super().__init__(task)
        import torchvision

        valid = torchvision.models.list_models(torchvision.models)
        if name not in valid:
            raise UserError(
                f"model.name={name} is no torchvision model. Valid: {', '.join(valid)}."
            )
        branches, planes, *size = self.stacked_shape()
        self.name, self.weights = name, weights
        self.size = [max(side, min_size) for side in size]
        self.colours = nn.Identity() if planes == 3 else nn.Conv2d(planes, 3, 1)
        self.trunk = torchvision.models.get_model(name)
        linear = [key for key, layer in self.trunk.named_modules() if isinstance(layer, nn.Linear)]
        if linear:
            self.trunk.set_submodule(linear[-1], nn.Identity())
        try:
            with torch.no_grad():
                width = self.trunk.eval()(torch.zeros(1, 3, *self.size)).shape[1]
        except (RuntimeError, AssertionError) as error:
            raise UserError(
                f"model.name={name} cannot read images of {self.size} px ({error}). "
                "Set model.min_size to the size it was made for."
            ) from None
        self.head = nn.Linear(branches * width, task.n_classes)

    def features(self, inputs: Tensor) -> Tensor:
        images = self.colours(self.stacking(inputs).flatten(0, 1))
        if list(images.shape[2:]) != self.size:
            images = nn.functional.interpolate(images, self.size, mode="bilinear")
        found = self.trunk(images)
        found = found[0] if isinstance(found, tuple) else found  # Inception adds auxiliary outputs
        return found.reshape(len(inputs), -1)

    def fit(self, train: Examples, validation: Examples, fitting: Fitting) -> None:
        # Only here, so that a saved model needs neither the file nor a network connection.
        if self.weights and not self.pretrained:
            self._start_from(self.weights)
        super().fit(train, validation, fitting)

    def _start_from(self, weights: str) -> None:
        import torchvision

        published = torchvision.models.get_model_weights(self.name).__members__
        names = ", ".join(published)
        advice = f"Give a local file with a state dict of {self.name}, or one of {names}."
        try:
            if weights in published:
                state = published[weights].get_state_dict(progress=False)
            else:
                state = read_weights(weights, advice)
            missing = self.trunk.load_state_dict(state, strict=False).missing_keys
            if missing:
                raise RuntimeError(f"it lacks {missing[0]} and {len(missing) - 1} more")
        except (OSError, RuntimeError) as error:
            raise UserError(
                f"model.weights={weights} cannot be loaded: {error}. {advice}"
            ) from None
