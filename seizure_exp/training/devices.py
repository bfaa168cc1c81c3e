"""Where, and in which precision, a run computes."""

import torch

from seizure_exp.errors import UserError


def choose_device(name: str, job: int = 0) -> torch.device:
    """`auto` is CUDA, then MPS, then the CPU. The jobs of a sweep take the GPUs in turn."""
    gpus, has_mps = torch.cuda.device_count(), torch.backends.mps.is_available()
    gpus = gpus if gpus and torch.cuda.is_available() else 0
    if name == "auto":
        name = "cuda" if gpus else "mps" if has_mps else "cpu"
    valid = ["cpu", *["mps"] * has_mps, *["cuda"] * bool(gpus), *(f"cuda:{i}" for i in range(gpus))]
    if name not in valid:
        raise UserError(
            f"trainer.device={name}: PyTorch finds no such GPU on this machine. "
            f"Valid: auto, {', '.join(valid)}."
        )
    return torch.device(f"cuda:{job % gpus}" if name == "cuda" else name)


def autocast_type(precision: str | int, device: torch.device) -> torch.dtype | None:
    """The type for mixed precision, or None for plain float32."""
    if precision != "auto":
        half = {"16": torch.float16, "fp16": torch.float16, "bf16": torch.bfloat16}
        return half.get(str(precision))
    if device.type == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
        return torch.bfloat16 if native else torch.float16
    # Without these instructions bfloat16 is emulated, and far slower than float32.
    has_bf16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
    return torch.bfloat16 if device.type == "cpu" and has_bf16() else None
