"""The one interface through which networks, trees and multi-stage models are fitted and used."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor, nn

from seizure_exp.core.settings import TrainerSettings
from seizure_exp.encoders.axes import Axes
from seizure_exp.encoders.encoder import Kind
from seizure_exp.encoders.stacking import Stacking
from seizure_exp.errors import UserError
from seizure_exp.inputs.batches import Examples

History = dict[str, list[dict[str, float]]]  # stage -> a row per epoch
_FITTING = {
    "image": "cwt, hvd_cwt, stft, mtf, gaf, rp, frp, phase_coherence",
    "signal": "raw, raw_and_hht",
    "features": "hht_features, simple_features, rich_features, raw_and_hht",
}


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What hardware augmentation must know of images that are log spectra."""

    rows_hz: tuple[float, ...]
    sfreq: float
    n_samples: int  # of a window
    encode: Callable[[Tensor], Tensor]  # `[window, channel, time]` -> images
    has_background: bool
    background_class: int | None


@dataclass(frozen=True)
class Task:
    """What a model is built for."""

    shapes: Mapping[Kind, tuple[int, ...]]  # of one example: channel, component, height, width
    n_classes: int
    stacking: Stacking = field(default_factory=Stacking)
    axes: Axes = "frequency_time"  # of the image
    sfreq: float | None = None
    channels: tuple[str, ...] = ()  # empty where an example may be any channel
    has_background: bool = False  # the later half of the components is relative to it
    background_class: int | None = None
    spectrum: Spectrum | None = None

    def shape(self, kind: Kind) -> tuple[int, ...]:
        if kind not in self.shapes:
            raise UserError(
                f"The encoder and the model do not fit: the model reads {kind!r} input, and the "
                f"encoder gives {' and '.join(map(repr, self.shapes))}. Choose another model, or "
                f"one of these encoders: {_FITTING[kind]}."
            )
        return self.shapes[kind]

    def per_channel(self) -> "Task":
        shapes = {kind: (1, *shape[1:]) for kind, shape in self.shapes.items()}
        return replace(self, shapes=shapes, channels=())


@dataclass(frozen=True)
class Fitting:
    """How to fit one stage of one fold, and where its checkpoint and curves go."""

    trainer: TrainerSettings
    optimizer: Callable[..., torch.optim.Optimizer]
    device: torch.device
    seed: int = 0
    title: str = "fold 0"
    checkpoints: Path | None = None
    stage: str = ""
    history: History = field(default_factory=dict)

    def substage(self, name: str) -> "Fitting":
        """For one part of a model that is fitted in several stages."""
        return replace(self, stage=f"{self.stage}.{name}".lstrip("."))

    def stage_seed(self, epoch: int = 0) -> int:
        entropy = [self.seed, zlib.crc32(self.stage.encode()), epoch]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0])


class Outputs(NamedTuple):
    probabilities: Tensor  # [example, class], on the CPU
    features: Tensor  # [example, feature]: what the last stage decides from


class Learner(nn.Module, ABC):
    """Built from a `Task` and its settings. All that it learns must be parameters or buffers."""

    takes_any_channels: ClassVar[bool] = False  # in any number and order; absent ones are zeros
    takes_any_duration: ClassVar[bool] = False  # so it can train on crops
    scores_channels: ClassVar[bool] = False
    axes: Axes = "frequency_time"  # of its input, for augmentation
    pretrained: bool = False  # it holds a saved run's weights and scaling, which `fit` starts from
    frozen: tuple[str, ...] = ()  # names of layers whose running statistics must not change

    @abstractmethod
    def fit(self, train: Examples, validation: Examples, fitting: Fitting) -> None:
        """`validation` may be empty."""

    @abstractmethod
    def predict(self, examples: Examples, device: torch.device) -> Outputs: ...

    def predict_channels(self, examples: Examples, device: torch.device) -> tuple[Tensor, Tensor]:
        """With `scores_channels`: probabilities `[example, class]`, `[example, channel, class]`."""
        raise TypeError(f"{type(self).__name__} does not score channels.")

    def train(self, mode: bool = True) -> Self:
        super().train(mode)
        for name in self.frozen:
            self.get_submodule(name).training = False
        return self

    def state(self) -> dict[str, Tensor]:
        return {
            name: tensor.detach().cpu().clone(memory_format=torch.contiguous_format)
            for name, tensor in self.state_dict().items()
        }

    def restore(self, state: Mapping[str, Tensor]) -> None:
        # Buffers such as a forest's nodes get their size only by being fitted.
        for name, buffer in list(self.named_buffers()):
            if not buffer.numel() and name in state:
                owner, _, attribute = name.rpartition(".")
                setattr(self.get_submodule(owner), attribute, state[name].clone())
        self.load_state_dict(state)


def predict_windows(
    learner: Learner,
    examples: Examples,
    n_windows: int,
    device: torch.device,
    present: np.ndarray | None = None,
) -> Outputs:
    """Outputs per window: where each channel is an example, the mean over its channels.

    `present` (`[window, channel]`) limits that mean to the channels that a window really has.
    """
    outputs = [values.unflatten(0, (n_windows, -1)) for values in learner.predict(examples, device)]
    if present is None:
        return Outputs(*(values.mean(1) for values in outputs))
    shares = torch.from_numpy(present / present.sum(axis=1, keepdims=True)).float()[..., None]
    return Outputs(*((values * shares).sum(1) for values in outputs))


def class_weights(labels: np.ndarray, n_classes: int, balanced: bool) -> np.ndarray:
    """Weights that give each class the same total, or ones."""
    counts = np.bincount(labels, minlength=n_classes)
    return len(labels) / (n_classes * counts.clip(1)) if balanced else np.ones(n_classes)


def count_parameters(learner: Learner) -> int:
    """Return the number of a model's weights. Trees and kernels, which have none, give 0."""
    return sum(parameter.numel() for parameter in learner.parameters())
