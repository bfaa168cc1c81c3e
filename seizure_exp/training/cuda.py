"""Which NVIDIA cards the installed PyTorch can use, and what to install for the others."""

import os
import re
import subprocess
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import torch

_BUILDS = "https://pytorch.org/get-started/locally/"
_OLDEST_DRIVER = {"11": 450, "12": 525, "13": 580}  # for each major version of CUDA
_PCI_DEVICES = Path("/sys/bus/pci/devices")
_NVIDIA, _DISPLAY_CLASS = "0x10de", "0x03"


@dataclass(frozen=True)
class Cards:
    """The indices of the cards that work, and for any other the cause and the fix."""

    usable: list[int] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    started: bool = False  # whether CUDA itself runs, whatever its cards


def survey_cards() -> Cards:
    """The cards that this process may use. It allocates nothing on them."""
    with warnings.catch_warnings(record=True) as said:  # torch tells the cause only in a warning
        warnings.simplefilter("always")
        started = torch.cuda.is_available()
    if not started:
        fault = _why_cuda_is_off(str(said[0].message) if said else "")
        return Cards(faults=[fault] if fault else [])
    faults = {index: _missing_kernels(index) for index in range(torch.cuda.device_count())}
    usable = [index for index, fault in faults.items() if not fault]
    return Cards(usable, [fault for fault in faults.values() if fault], started=True)


def has_kernels(capability: tuple[int, int], architectures: list[str]) -> bool:
    """Whether a build for these architectures runs on a card of this compute capability.

    Machine code (`sm_`) runs within its generation; PTX (`compute_`) on any newer card too.

    >>> has_kernels((8, 9), ["sm_75", "sm_86"]), has_kernels((7, 0), ["sm_75", "compute_90"])
    (True, False)
    """
    for kind, major, minor in re.findall(r"(sm|compute)_(\d+)(\d)", " ".join(architectures)):
        built_for = int(major), int(minor)
        if built_for <= capability and (kind == "compute" or built_for[0] == capability[0]):
            return True
    return False


def _missing_kernels(index: int) -> str | None:
    architectures = torch.cuda.get_arch_list()
    if torch.version.hip or not architectures:  # AMD's cards have no compute capability
        return None
    major, minor = torch.cuda.get_device_capability(index)
    if has_kernels((major, minor), architectures):
        return None
    build = "CUDA 12.6 (cu126)" if major < 10 else "CUDA 13 (cu130) or later"
    return (
        f"PyTorch {torch.__version__} has no kernels for cuda:{index}, a "
        f"{torch.cuda.get_device_name(index)} of compute capability {major}.{minor}; it was built "
        f"for {', '.join(architectures)}. {_reinstall(build)}"
    )


def _why_cuda_is_off(warning: str) -> str | None:
    """Return the cause and the fix, or None if there is no card or the user has hidden all."""
    if os.environ.get("CUDA_VISIBLE_DEVICES", "0").strip() in ("", "-1", "NoDevFiles"):
        return None
    name, driver = _ask_the_driver()
    if not name and not _is_card_on_the_bus():
        return None
    card = f"This machine has a GPU ({name or 'NVIDIA'})"
    if not torch.version.cuda:
        return f"{card}, but PyTorch {torch.__version__} has no CUDA. {_reinstall('CUDA')}"
    needed = _OLDEST_DRIVER.get(torch.version.cuda.partition(".")[0], 0)
    if driver and driver < needed:
        return (
            f"{card} with driver {driver}, but PyTorch's CUDA {torch.version.cuda} needs driver "
            f"{needed} or later. Update the driver, or keep it if it is {_OLDEST_DRIVER['12']} or "
            f"later: {_reinstall('CUDA 12.6 (cu126)')}"
        )
    cause = f" ({warning.splitlines()[0]})" if warning else ""
    return (
        f"{card}, but CUDA {torch.version.cuda} does not start{cause}. Install NVIDIA's driver "
        "until `nvidia-smi` lists the card, and check CUDA_VISIBLE_DEVICES. A container or a "
        "cluster job must ask for the GPU."
    )


def _reinstall(build: str) -> str:
    return f"Uninstall torch and torchvision, and install their builds for {build}: {_BUILDS}"


def _ask_the_driver() -> tuple[str, int]:
    """The first card's name and the driver's major version; "" and 0 without an answer."""
    command = ["nvidia-smi", "--query-gpu=name,driver_version", "--format=csv,noheader"]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return "", 0
    found = re.match(r"(.+), (\d+)\.", answer.stdout)
    return (found[1], int(found[2])) if found else ("", 0)


def _is_card_on_the_bus() -> bool:
    """Linux lists a card here even if it has no driver."""
    try:
        return any(
            (device / "vendor").read_text().startswith(_NVIDIA)
            and (device / "class").read_text().startswith(_DISPLAY_CLASS)
            for device in _PCI_DEVICES.iterdir()
        )
    except OSError:
        return False
