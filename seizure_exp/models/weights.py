"""Starting weights from a local file, which is read as data and never run."""

import pickle
from collections.abc import Mapping
from pathlib import Path

import safetensors.torch
import torch
from torch import Tensor

from seizure_exp.errors import UserError

_WRAPPERS = ("state_dict", "model_state_dict", "model")  # where checkpoints keep their weights


def read_weights(name: str, advice: str) -> dict[str, Tensor]:
    """Return the state dict in the safetensors or PyTorch file `name`.

    If the file holds none, this raises a `UserError` whose message ends with `advice`.
    """
    path = Path(name).expanduser()
    try:
        if path.suffix.lower() == ".safetensors":
            return safetensors.torch.load_file(path)
        content = torch.load(path, map_location="cpu", weights_only=True)
    except (OSError, safetensors.SafetensorError) as error:
        cause = str(error)
    except (RuntimeError, EOFError, LookupError, ValueError, pickle.UnpicklingError):
        cause = "it is damaged, or holds more than tensors"
    else:
        if state := _state_in(content):
            return state
        cause = "it holds no state dict"
    raise UserError(f"model.weights={name} cannot be loaded: {cause}. {advice}")


def _state_in(content: object) -> dict[str, Tensor]:
    if not isinstance(content, Mapping):
        return {}
    for key in _WRAPPERS:
        if isinstance(content.get(key), Mapping):
            return _state_in(content[key])
    return {str(key): value for key, value in content.items() if isinstance(value, Tensor)}
