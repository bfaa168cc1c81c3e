"""The network of Shankar, Dandapat and Barma's Bonn paper."""

from typing import ClassVar

from seizure_exp.models.cnn import Cnn


class MultiInputCnn(Cnn):
    """A `Cnn` in which every branch of `stacking=parallel` has blocks of its own."""

    trunk_per_branch: ClassVar[bool] = True
