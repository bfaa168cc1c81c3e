"""Fit and test one fold, keeping the outcome so that a repeated command need not."""

import json
import logging
import shutil
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import safetensors
import safetensors.torch
import torch
from torch import Tensor

from seizure_exp.core.atomic import write_bytes
from seizure_exp.encoders.encoder import Kind
from seizure_exp.evaluation.splits import Fold
from seizure_exp.inputs.batches import Examples
from seizure_exp.training.learner import Fitting, History, Learner, Outputs, predict_windows

log = logging.getLogger(__name__)

_FEATURES_KEPT = 400  # test windows, for the t-SNE figure


@dataclass
class FoldResult:
    fold: Fold
    test: np.ndarray  # probabilities, [window, class]
    validation: np.ndarray
    features: np.ndarray  # of the test windows at `feature_rows`
    history: History
    seconds: float
    finished_at: float
    state: dict[str, Tensor]
    validated_state: dict[str, Tensor]  # of the model that has not seen the validation windows

    @property
    def feature_rows(self) -> np.ndarray:
        return self.fold.test[_spread(len(self.fold.test))]


@dataclass(frozen=True)
class FoldRunner:
    make_learner: Callable[[], Learner]
    views: Mapping[Kind, np.ndarray | Tensor]
    labels: np.ndarray
    separate: bool
    fitting: Fitting
    folder: Path
    sites: np.ndarray | None = None  # a number for each window
    channel_counts: np.ndarray | None = None  # of each window; its further channels are filling

    def run(self, fold: Fold) -> FoldResult:
        path = self.folder / f"fold-{fold.index}.safetensors"
        if (result := _load(path, fold)) is not None:
            log.info("Fold %d was finished earlier; keeping it", fold.index)
            return result
        checkpoints = self.folder / f"fold-{fold.index}"
        seed = int(np.random.SeedSequence([self.fitting.seed, fold.index]).generate_state(1)[0])
        fitting = replace(
            self.fitting, seed=seed, title=f"fold {fold.index}", checkpoints=checkpoints, history={}
        )
        result = self._compute(fold, fitting)
        _save(path, result)
        shutil.rmtree(checkpoints, ignore_errors=True)
        return result

    def _compute(self, fold: Fold, fitting: Fitting) -> FoldResult:
        started = time.time()
        learner = self._fit(fold.train, fold.validation, fitting)
        validation, validated_state = np.empty((0, 0), np.float32), {}
        if len(fold.validation):
            validation = self._predict(learner, fold.validation).probabilities.numpy()
            if fitting.trainer.refit:
                validated_state, rows = learner.state(), np.union1d(fold.train, fold.validation)
                learner = self._fit(rows, rows[:0], fitting.substage("refit"))
        test = self._predict(learner, fold.test)
        state, now = learner.state(), time.time()
        return FoldResult(
            fold,
            test.probabilities.numpy(),
            validation,
            test.features.numpy()[_spread(len(fold.test))],
            fitting.history,
            now - started,
            now,
            state,
            validated_state or state,
        )

    def _fit(self, train: np.ndarray, validation: np.ndarray, fitting: Fitting) -> Learner:
        torch.manual_seed(fitting.stage_seed())
        learner = self.make_learner()
        learner.fit(self._examples(train), self._examples(validation), fitting)
        return learner

    def _examples(self, rows: np.ndarray) -> Examples:
        examples = Examples.of_windows(
            self.views, rows, self.labels[rows], self.separate, self.sites
        )
        if (present := self._present(rows)) is None:
            return examples
        kept = present.ravel()
        return replace(examples, rows=examples.rows[kept], labels=examples.labels[kept])

    def _present(self, rows: np.ndarray) -> np.ndarray | None:
        """`[window, channel]`, where each channel is an example and some are only filling."""
        if not self.separate or self.channel_counts is None:
            return None
        return np.arange(next(iter(self.views.values())).shape[1]) < self.channel_counts[rows, None]

    def _predict(self, learner: Learner, rows: np.ndarray) -> Outputs:
        unlabelled = Examples.of_windows(self.views, rows, np.zeros_like(rows), self.separate)
        device = self.fitting.device
        return predict_windows(learner, unlabelled, len(rows), device, self._present(rows))


def _spread(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, _FEATURES_KEPT)).astype(int)


def _save(path: Path, result: FoldResult) -> None:
    tensors = {
        name: torch.tensor(getattr(result, name)) for name in ("test", "validation", "features")
    }
    tensors |= {f"state/{name}": tensor for name, tensor in result.state.items()}
    if result.validated_state is not result.state:
        tensors |= {f"validated/{name}": tensor for name, tensor in result.validated_state.items()}
    facts = json.dumps([result.history, result.seconds, result.finished_at])
    write_bytes(path, safetensors.torch.save(tensors, {"facts": facts}))


def _load(path: Path, fold: Fold) -> FoldResult | None:
    try:
        with safetensors.safe_open(path, "pt") as file:
            history, seconds, finished_at = json.loads(file.metadata()["facts"])
        tensors = safetensors.torch.load(path.read_bytes())
    except (FileNotFoundError, safetensors.SafetensorError):
        return None
    state, validated = (
        {name.removeprefix(prefix): t for name, t in tensors.items() if name.startswith(prefix)}
        for prefix in ("state/", "validated/")
    )
    test, validation, features = (tensors[n].numpy() for n in ("test", "validation", "features"))
    return FoldResult(
        fold, test, validation, features, history, seconds, finished_at, state, validated or state
    )
