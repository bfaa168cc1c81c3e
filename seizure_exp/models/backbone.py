"""Any torchvision classifier as the trunk of a network."""

import logging
import re
from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from seizure_exp.errors import UserError
from seizure_exp.inputs.batches import Examples
from seizure_exp.models.network import Network
from seizure_exp.models.weights import read_weights
from seizure_exp.training.learner import Fitting, Task

log = logging.getLogger(__name__)

# These two came from TensorFlow. They have auxiliary heads, which we do not train, and their
# published weights expect the input on another scale than all others do.
_INCEPTIONS = ("googlenet", "inception_v3")
_AUXILIARY_HEAD = re.compile(r"(trunk\.)?(AuxLogits|aux1|aux2)\.")
_OLD_DENSENET_KEY = re.compile(r"(denselayer\d+\.(?:norm|conv))\.([12])\.")


class Backbone(Network):
    """A torchvision classifier, with a new last layer for this task's classes.

    A 1 x 1 convolution turns the input's planes into the three colours that it expects.

    Parameters
    ----------
    task : Task
        The shape of the images and the number of classes.
    name : str
        The classifier's name in torchvision, such as `resnet18`.
    weights : str or None
        What training starts from: a name of torchvision's such as `DEFAULT`, which is downloaded,
        or a local file with a state dict. None starts from random weights.
    min_size : int
        An image side of fewer pixels is enlarged to this many.
    """

    transforms_input: Tensor

    def __init__(
        self, task: Task, name: str, weights: str | None = None, min_size: PositiveInt = 64
    ) -> None:
        super().__init__(task)
        branches, planes, *size = self.stacked_shape()
        self.name, self.weights = name, weights
        self.size = [max(side, min_size) for side in size]
        self.colours = nn.Identity() if planes == 3 else nn.Conv2d(planes, 3, 1)
        self.trunk = _untrained(name, weights)
        linear = [key for key, layer in self.trunk.named_modules() if isinstance(layer, nn.Linear)]
        self._replaced_layer = linear[-1] if linear else None
        if self._replaced_layer:
            self.trunk.set_submodule(self._replaced_layer, nn.Identity())
        if name in _INCEPTIONS:  # torchvision keeps this switch out of the state dict
            self.register_buffer("transforms_input", torch.tensor(False))
        self.head = nn.Linear(branches * self._trunk_width(), task.n_classes)

    def features(self, inputs: Tensor) -> Tensor:
        """Return the trunk's output for each branch of the stacked image, as `[batch, feature]`."""
        images = self.colours(self.stacking(inputs).flatten(0, 1))
        if list(images.shape[2:]) != self.size:
            images = nn.functional.interpolate(images, self.size, mode="bilinear")
        return self.trunk(images).reshape(len(inputs), -1)

    def fit(self, train: Examples, validation: Examples, fitting: Fitting) -> None:
        """Load the starting weights, if there are any, and train."""
        # They are loaded only here, so that a saved model needs neither the file nor a connection.
        if self.weights and not self.pretrained:
            self._start_from(self.weights)
        super().fit(train, validation, fitting)

    def load_state_dict(
        self, state_dict: Mapping[str, Any], strict: bool = True, assign: bool = False
    ) -> Any:
        """Load a state of this release or of an earlier one, as `torch.nn.Module` does."""
        state = dict(state_dict)
        if self.name in _INCEPTIONS:
            # Earlier releases saved the auxiliary heads, and never transformed the input.
            state = {key: value for key, value in state.items() if not _AUXILIARY_HEAD.match(key)}
            self._transform_input(bool(state.setdefault("transforms_input", torch.tensor(False))))
        return super().load_state_dict(_with_version(state, "trunk", self.trunk), strict, assign)

    @torch.no_grad()
    def _trunk_width(self) -> int:
        try:
            return self.trunk.eval()(torch.zeros(1, 3, *self.size)).shape[1]
        except (RuntimeError, AssertionError) as error:
            raise UserError(
                f"model.name={self.name} cannot read images of {self.size} px ({error}). "
                "Set model.min_size to the size it was made for."
            ) from None

    def _start_from(self, weights: str) -> None:
        published = _published_weights(self.name)
        names = ", ".join(published)
        advice = f"Give a local file with a state dict of {self.name}, or one of {names}."
        try:
            if weights in published:
                self._load_trunk(_built_by_torchvision(self.name, weights).state_dict())
            else:  # the builders take no local file
                self._load_trunk(_respelt(read_weights(weights, advice)))
        except (OSError, RuntimeError) as error:
            raise UserError(
                f"model.weights={weights} cannot be loaded: {error}. {advice}"
            ) from None
        if self.name in _INCEPTIONS:
            self._transform_input(True)

    def _load_trunk(self, state: Mapping[str, Tensor]) -> None:
        missing, spare = self.trunk.load_state_dict(_with_version(state, "", self.trunk), False)
        if missing:
            raise RuntimeError(f"it lacks {missing[0]} and {len(missing) - 1} more")
        unexplained = [
            key
            for key in spare
            if key.rpartition(".")[0] != self._replaced_layer and not _AUXILIARY_HEAD.match(key)
        ]
        if unexplained:
            log.warning(
                "model.weights: %d key(s) are not in %s, and are left out: %s",
                len(unexplained),
                self.name,
                ", ".join(unexplained),
            )

    def _transform_input(self, enabled: bool) -> None:
        self.transforms_input.fill_(enabled)
        self.trunk.transform_input = enabled


def _untrained(name: str, weights: str | None) -> Any:
    """Build the torchvision classifier, in the layout that `weights` will fit."""
    import torchvision

    valid = torchvision.models.list_models(torchvision.models)
    if name not in valid:
        raise UserError(f"model.name={name} is no torchvision model. Valid: {', '.join(valid)}.")
    if name in _INCEPTIONS:
        return torchvision.models.get_model(name, aux_logits=False, init_weights=True)
    if name.startswith("vit_") and (published := _published_weights(name).get(weights or "")):
        return torchvision.models.get_model(name, image_size=published.meta["min_size"][0])
    return torchvision.models.get_model(name)


def _built_by_torchvision(name: str, weights: str) -> nn.Module:
    """Have the classifier's own builder fetch, verify and load these published weights."""
    import torchvision

    return torchvision.models.get_model(name, weights=weights, progress=False)


def _published_weights(name: str) -> Mapping[str, Any]:
    import torchvision

    return torchvision.models.get_model_weights(name).__members__


def _respelt(state: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Return the state with today's keys: DenseNet's published files say `norm.1` for `norm1`."""
    return {_OLD_DENSENET_KEY.sub(r"\1\2.", key): tensor for key, tensor in state.items()}


def _with_version(state: Mapping[str, Tensor], prefix: str, trunk: nn.Module) -> Mapping[str, Any]:
    """Add the trunk's version, which MNASNet insists on and a plain dict of tensors has lost."""
    versioned: Any = OrderedDict(state)
    versioned._metadata = {prefix: {"version": trunk._version}}
    return versioned
