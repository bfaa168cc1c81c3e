"""Extra trees, grown by scikit-learn and kept as plain arrays so that they save without pickle."""

import numpy as np
import torch
from pydantic import PositiveInt
from torch import Tensor

from seizure_exp.inputs.batches import Examples
from seizure_exp.training.learner import Fitting, Learner, Outputs, Task, class_weights


class ExtraTrees(Learner):
    """A forest of `n_trees` extremely randomised trees, with `min_leaf` examples in each leaf."""

    roots: Tensor
    successors: Tensor  # [node, 2]; a leaf leads to itself
    feature: Tensor
    threshold: Tensor
    shares: Tensor  # [node, class]

    def __init__(self, task: Task, n_trees: PositiveInt = 300, min_leaf: PositiveInt = 1) -> None:
        super().__init__()
        task.shape("features")
        self.n_classes, self.n_trees, self.min_leaf = task.n_classes, n_trees, min_leaf
        for name in ("roots", "successors", "feature", "threshold", "shares"):
            self.register_buffer(name, torch.empty(0))

    def fit(self, train: Examples, validation: Examples, fitting: Fitting) -> None:
        """Grow the forest on the training examples' features, and keep its nodes as buffers."""
        from sklearn.ensemble import ExtraTreesClassifier

        forest = ExtraTreesClassifier(
            self.n_trees,
            min_samples_leaf=self.min_leaf,
            random_state=fitting.stage_seed(),
            n_jobs=torch.get_num_threads(),
        )
        weights = class_weights(train.labels, self.n_classes, fitting.trainer.class_weights)
        forest.fit(train.whole("features").flatten(1).numpy(), train.labels, weights[train.labels])
        trees = [estimator.tree_ for estimator in forest.estimators_]

        def joined(name: str) -> np.ndarray:
            return np.concatenate([getattr(tree, name) for tree in trees])

        sizes = [tree.node_count for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        local = np.stack([joined("children_left"), joined("children_right")], axis=1)
        itself = np.arange(len(local))[:, None]
        successors = np.where(local < 0, itself, local + roots.repeat(sizes)[:, None])
        shares = np.zeros((len(local), self.n_classes), np.float32)
        shares[:, forest.classes_] = joined("value")[:, 0]
        self.roots, self.shares = torch.from_numpy(roots), torch.from_numpy(shares)
        self.successors = torch.from_numpy(successors).int()
        self.feature = torch.from_numpy(joined("feature").clip(0)).int()
        self.threshold = torch.from_numpy(joined("threshold"))

    def predict(self, examples: Examples, device: torch.device) -> Outputs:
        """Return the trees' mean class shares, and the features that they read."""
        features = examples.whole("features").flatten(1)
        return Outputs(torch.cat([self._vote(rows) for rows in features.split(1024)]), features)

    def _vote(self, features: Tensor) -> Tensor:
        nodes = self.roots.expand(len(features), -1)
        for _ in range(len(self.feature)):  # no path is longer, even in a damaged file
            above = features.gather(1, self.feature[nodes].long()) > self.threshold[nodes]
            nodes, previous = self.successors[nodes, above.long()].long(), nodes
            if torch.equal(nodes, previous):
                break
        return self.shares[nodes].mean(1)
