"""The fit loop of all networks, resumable at every epoch."""

import copy
import logging
import math
import pickle
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import cross_entropy, one_hot

from seizure_exp.core.atomic import write_bytes
from seizure_exp.core.progress import progress
from seizure_exp.errors import UserError
from seizure_exp.inputs.batches import Examples
from seizure_exp.training.augment import mixup, perturb
from seizure_exp.training.devices import autocast_type, needs_loss_scaling
from seizure_exp.training.hardware import vary_hardware
from seizure_exp.training.learner import Fitting, class_weights
from seizure_exp.training.sampling import EpochSampler, undersampled
from seizure_exp.training.schedules import lr_factor
from seizure_exp.training.trainable import Trainable

log = logging.getLogger(__name__)


@dataclass
class _Record:
    """What the epochs so far have yielded."""

    curves: list[dict[str, float]] = field(default_factory=list)
    best_loss: float = math.inf
    best_epoch: int = 0
    best_state: dict[str, Tensor] | None = None


def make_optimizer(
    network: torch.nn.Module, fitting: Fitting, scales_loss: bool
) -> torch.optim.Optimizer:
    """The configured optimizer, in its fused form where that exists and is safe."""
    with suppress(TypeError, RuntimeError):  # it has no fused form, or none on this device
        fused = fitting.optimizer(network.parameters(), fused=True)
        # When loss scaling skips its first step, fused SGD leaves its momentum as unset memory.
        if not (scales_loss and isinstance(fused, torch.optim.SGD)):
            return fused
    return fitting.optimizer(network.parameters())


class FitLoop:
    """Trains a network that is already on `fitting.device`, with a checkpoint every epoch."""

    def __init__(self, network: Trainable, train: Examples, fitting: Fitting) -> None:
        self.network, self.train, self.fitting = network, train, fitting
        self.trainer, self.device = fitting.trainer, fitting.device
        self.half = autocast_type(self.trainer.precision, self.device)
        scales_loss = needs_loss_scaling(network, self.half, self.device)
        self.scaler = torch.amp.GradScaler(self.device.type, enabled=scales_loss)
        self.optimizer = make_optimizer(network, fitting, scales_loss)
        self.base_lrs = [group["lr"] for group in self.optimizer.param_groups]
        self.averaged = network
        if self.trainer.weight_averaging:
            # Moving it gathers a copied recurrent layer's weights into the block that cuDNN needs.
            self.averaged = copy.deepcopy(network).to(self.device)
        self.classify = (
            torch.compile(network.classify) if self.trainer.compile else network.classify
        )
        self.sampler = EpochSampler(train, self.trainer.undersample)
        weights = class_weights(self.sampler.labels, network.n_classes, self.trainer.class_weights)
        self.weights = torch.tensor(weights, dtype=torch.float32, device=self.device)
        self.steps = math.ceil(len(self.sampler.labels) / self.trainer.batch_size)
        self.title = f"{fitting.title} {fitting.stage}".strip()
        self.checkpoint = (
            fitting.checkpoints and fitting.checkpoints / f"{fitting.stage or 'net'}.pt"
        )

    def run(self, validation: Examples) -> None:
        """Train, and leave the network with the weights of the epoch to keep."""
        record, validation = self._resume(), undersampled(validation, self.trainer.undersample)
        with progress(self.title, self.trainer.epochs, len(record.curves)) as advance:
            while not self._is_finished(record):
                epoch = len(record.curves) + 1
                with advance.part(1):
                    row = self._train_epoch(epoch) | self._validate(validation)
                if not all(map(math.isfinite, row.values())):
                    raise UserError(
                        f"Training diverged in {self.title}, epoch {epoch}: the loss is not "
                        f"finite. Lower optimizer.lr (now {self.base_lrs[0]:g}), "
                        "or set trainer.precision=32."
                    )
                record.curves.append(row)
                if row.get("validation_loss", math.inf) < record.best_loss:
                    record.best_loss, record.best_epoch = row["validation_loss"], epoch
                    record.best_state = (
                        self.averaged.state() if self.trainer.keep == "best" else None
                    )
                self._save(record)
        self.network.load_state_dict(record.best_state or self.averaged.state_dict())
        self.fitting.history[self.fitting.stage] = record.curves
        self._warn_of_an_early_best(record)

    def _warn_of_an_early_best(self, record: _Record) -> None:
        """Say so if the epoch that is kept had learnt far less than the last one."""
        if record.best_state is None:
            return
        kept, last = record.curves[record.best_epoch - 1], record.curves[-1]
        is_early = record.best_epoch <= len(record.curves) / 4
        if is_early and last["train_accuracy"] - kept["train_accuracy"] > 0.1:
            log.warning(
                "%s keeps epoch %d of %d, which had the lowest validation loss but may have learnt "
                "little. With few validation patients, try trainer.keep=last.",
                *(self.title, record.best_epoch, len(record.curves)),
            )

    def _is_finished(self, record: _Record) -> bool:
        done = len(record.curves)
        stale = done - record.best_epoch if record.best_epoch else 0
        return done >= self.trainer.epochs or stale >= (self.trainer.patience or math.inf)

    def _train_epoch(self, epoch: int) -> dict[str, float]:
        # Seeded by the epoch, so that a resumed run draws what an uninterrupted one would.
        torch.manual_seed(self.fitting.stage_seed(epoch))
        rng = np.random.default_rng(self.fitting.stage_seed(epoch))
        self.network.train()
        order = self.sampler.draw(rng)
        batches = self.train.batches(
            self.network.reads, self.trainer.batch_size, self.device, order
        )
        totals = torch.zeros(2, device=self.device)  # read once an epoch: reading waits for a GPU
        with progress(self.title, self.steps) as advance:  # a large corpus's epoch takes hours
            for step, (inputs, labels) in enumerate(batches, (epoch - 1) * self.steps):
                factor = lr_factor(self.trainer, step, self.trainer.epochs * self.steps)
                for group, lr in zip(self.optimizer.param_groups, self.base_lrs, strict=True):
                    group["lr"] = lr * factor
                totals += self.step(inputs, labels, rng)
                if self.averaged is not self.network:
                    self._average(step)
                advance(1)
        loss, accuracy = (totals / len(order)).tolist()
        return {"train_loss": loss, "train_accuracy": accuracy, "lr": self.base_lrs[0] * factor}

    def step(self, inputs: Tensor, labels: Tensor, rng: np.random.Generator) -> Tensor:
        """One update. Returns the summed loss and the number right, still on the device."""
        augment = self.trainer.augment
        inputs = vary_hardware(inputs, labels, augment.hardware, self.network.spectrum)
        has_time = self.network.reads != "features"
        inputs = perturb(self.network.scaler(inputs), augment, has_time, self.network.axes)
        targets = labels
        if augment.mixup:
            shares = one_hot(labels, self.network.n_classes).float()
            inputs, targets = mixup(inputs, shares, augment.mixup, rng)
        with torch.autocast(self.device.type, self.half) if self.half else nullcontext():
            logits = self.classify(inputs)
        loss = cross_entropy(
            logits.float(), targets, self.weights, label_smoothing=self.trainer.label_smoothing
        )
        self.optimizer.zero_grad()
        self.scaler.scale(loss + self.network.penalty()).backward()
        self.scaler.step(self.optimizer)
        self.scaler.update()
        return torch.stack([loss.detach() * len(labels), (logits.argmax(1) == labels).sum()])

    @torch.no_grad()
    def _average(self, step: int) -> None:
        """An exponential moving average, which starts as a plain mean."""
        weight = max(1 - self.trainer.weight_averaging, 1 / (step + 1))
        pairs = zip(
            self.averaged.state_dict().values(), self.network.state_dict().values(), strict=True
        )
        for average, current in pairs:
            if average.is_floating_point():
                average.lerp_(current, weight)
            else:
                average.copy_(current)

    @torch.no_grad()
    def _validate(self, validation: Examples) -> dict[str, float]:
        if not len(validation):
            return {}
        self.averaged.eval()
        batches = validation.batches(self.network.reads, self.trainer.batch_size, self.device)
        logits, labels = map(
            torch.cat, zip(*((self.averaged(x), y) for x, y in batches), strict=True)
        )
        return {
            "validation_loss": cross_entropy(logits, labels, self.weights).item(),
            "validation_accuracy": (logits.argmax(1) == labels).float().mean().item(),
        }

    def _stateful(self) -> dict[str, Any]:
        parts = {"network": self.network, "optimizer": self.optimizer, "scaler": self.scaler}
        return parts | {"averaged": self.averaged}

    def _save(self, record: _Record) -> None:
        if self.checkpoint:
            states = {name: part.state_dict() for name, part in self._stateful().items()}
            torch.save(states | {"record": vars(record)}, content := BytesIO())
            write_bytes(self.checkpoint, content.getvalue())

    def _resume(self) -> _Record:
        if not self.checkpoint or not self.checkpoint.is_file():
            return _Record()
        try:
            saved = torch.load(self.checkpoint, map_location="cpu", weights_only=True)
        except (RuntimeError, EOFError, OSError, pickle.UnpicklingError):
            log.warning("The checkpoint of %s is damaged; it starts again", self.title)
            return _Record()
        # The last card may have had another precision: no loss scale, and a fused optimizer.
        saved["scaler"] = saved["scaler"] or self.scaler.state_dict()
        saved["optimizer"]["param_groups"] = self.optimizer.state_dict()["param_groups"]
        for name, part in self._stateful().items():
            part.load_state_dict(saved[name])
        log.info("Resuming %s after epoch %d", self.title, len(saved["record"]["curves"]))
        return _Record(**saved["record"])
