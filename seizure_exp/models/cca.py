"""Canonical correlation analysis with a ridge."""

from collections.abc import Iterator

import torch
from torch import Tensor, nn

ROWS_AT_ONCE = 4096


class Cca(nn.Module):
    """Projects two views onto `n_pairs` directions each, the most correlated pair first.

    With more features than rows every correlation would be 1; `ridge` is added to the diagonal of
    each view's correlation matrix to prevent that.
    """

    means: Tensor
    first: Tensor
    second: Tensor
    correlations: Tensor

    def __init__(self, n_first: int, n_second: int, n_pairs: int, ridge: float) -> None:
        super().__init__()
        self.n_pairs, self.ridge = min(n_pairs, n_first, n_second), ridge
        self.register_buffer("means", torch.zeros(n_first + n_second))
        self.register_buffer("first", torch.zeros(n_first, self.n_pairs))
        self.register_buffer("second", torch.zeros(n_second, self.n_pairs))
        self.register_buffer("correlations", torch.zeros(self.n_pairs))

    def fit(self, first: Tensor, second: Tensor) -> None:
        """Find the directions from two views `[row, feature]`, reading a few rows at a time."""

        def pieces() -> Iterator[Tensor]:
            pairs = zip(first.split(ROWS_AT_ONCE), second.split(ROWS_AT_ONCE), strict=True)
            return (torch.cat(pair, 1).double() for pair in pairs)

        means = torch.stack([piece.sum(0) for piece in pieces()]).sum(0) / len(first)
        covariance = means.new_zeros(len(means), len(means))
        for piece in pieces():
            piece -= means
            covariance.addmm_(piece.T, piece, alpha=1 / len(first))
        self.means.copy_(means)
        x, y = slice(first.shape[1]), slice(first.shape[1], None)
        whiten_x, whiten_y = self._whitener(covariance[x, x]), self._whitener(covariance[y, y])
        crossed = whiten_x.T @ covariance[x, y] @ whiten_y
        left, correlations, right = torch.linalg.svd(crossed, full_matrices=False)
        self.first.copy_(whiten_x @ left[:, : self.n_pairs])
        self.second.copy_(whiten_y @ right.T[:, : self.n_pairs])
        self.correlations.copy_(correlations[: self.n_pairs])

    def forward(self, first: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
        """Project two views `[row, feature]` to two of `[row, pair]`."""
        first_mean, second_mean = self.means.split([len(self.first), len(self.second)])
        return (first - first_mean) @ self.first, (second - second_mean) @ self.second

    def _whitener(self, covariance: Tensor) -> Tensor:
        spread = covariance.diagonal().sqrt()
        gain = torch.where(spread > 1e-6 * spread.max(), 1 / spread, 0)  # dead units drop out
        values, vectors = torch.linalg.eigh(gain[:, None] * covariance * gain)
        return gain[:, None] * vectors / (values.clamp_min(1e-10) + self.ridge).sqrt()
