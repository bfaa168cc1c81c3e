"""A selection of encoded windows with their labels, served in batches."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from seizure_exp.core.turns import pass_turn
from seizure_exp.encoders.encoder import Kind

_RESIDENT_SHARE = 0.25  # of a GPU's free memory


@dataclass(frozen=True)
class Examples:
    """The `rows` of `views` (each `[example, channel, component, height, width]`)."""

    views: Mapping[Kind, np.ndarray | Tensor]
    rows: np.ndarray
    labels: np.ndarray  # of the rows alone, so that a learner cannot see any other
    sites: np.ndarray | None = None  # a number for every row of the views

    @classmethod
    def of_windows(
        cls,
        views: Mapping[Kind, np.ndarray | Tensor],
        rows: np.ndarray,
        labels: np.ndarray,
        separate: bool = False,
        sites: np.ndarray | None = None,
    ) -> "Examples":
        """With `separate`, each window becomes one example per channel, in channel order."""
        if not separate:
            return cls(views, rows, labels, sites)
        n_channels = next(iter(views.values())).shape[1]
        singles = {kind: view.reshape(-1, 1, *view.shape[2:]) for kind, view in views.items()}
        expanded = (rows[:, None] * n_channels + np.arange(n_channels)).ravel()
        sites = None if sites is None else sites.repeat(n_channels)
        return cls(singles, expanded, labels.repeat(n_channels), sites)

    def __len__(self) -> int:
        return len(self.rows)

    def sample(self, count: int, evenly: bool = False) -> "Examples":
        """At most `count` random rows; `evenly` makes each class about as likely as any other."""
        sizes = np.bincount(self.labels)[self.labels] if evenly else 1
        chosen = np.sort(np.argsort(np.random.default_rng(0).random(len(self)) * sizes)[:count])
        return replace(self, rows=self.rows[chosen], labels=self.labels[chosen])

    def batches(
        self, kind: Kind, size: int, device: torch.device, order: np.ndarray | None = None
    ) -> Iterator[tuple[Tensor, Tensor]]:
        """Inputs and labels. Batches differ by one example at most, so none is left alone."""
        if not len(self):
            return
        order = np.arange(len(self)) if order is None else order
        count = max(1, min(-(-len(order) // size), len(order) // 2))
        view = self.views[kind]
        rows = torch.from_numpy(self.rows[order]).to(
            view.device if isinstance(view, Tensor) else "cpu"
        )
        labels = torch.from_numpy(self.labels[order]).long().to(device)
        for picked, targets in zip(
            rows.tensor_split(count), labels.tensor_split(count), strict=True
        ):
            pass_turn()
            if isinstance(view, Tensor):
                yield view[picked].to(device), targets
            else:
                inputs = torch.from_numpy(view[picked.numpy()])
                inputs = inputs.pin_memory() if device.type == "cuda" else inputs
                yield inputs.to(device, non_blocking=device.type == "cuda"), targets

    def whole(self, kind: Kind) -> Tensor:
        """All inputs at once on the CPU, for views that are small."""
        return torch.cat([inputs for inputs, _ in self.batches(kind, 4096, torch.device("cpu"))])


def has_room(n_bytes: int, device: torch.device) -> bool:
    """Whether this much may stay on the device and leave it room to compute."""
    if device.type != "cuda":  # the CPU and Apple's GPU share one memory
        return True
    return n_bytes <= _RESIDENT_SHARE * torch.cuda.mem_get_info(device)[0]


def resident(
    views: Mapping[Kind, np.ndarray], device: torch.device
) -> Mapping[Kind, np.ndarray | Tensor]:
    """On the GPU if they are small; otherwise left to stream from the memory map."""
    if device.type != "cuda" or not has_room(sum(view.nbytes for view in views.values()), device):
        return views
    return {kind: torch.tensor(view, device=device) for kind, view in views.items()}
