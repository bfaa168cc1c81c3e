"""This very package as a wheel, for the environment of a logged model.

We publish nothing on PyPI, so a requirement by name would install whatever a stranger put there.
"""

import base64
import hashlib
import zipfile
from collections.abc import Iterator
from importlib import metadata, resources
from pathlib import Path

from seizure_exp.core.version import __version__

_PACKAGES = ("seizure_exp", "seizure_exp.conf")  # apart in a checkout, nested once installed
_SOURCES = (".py", ".typed", ".yaml", ".html", ".js", ".css")
_INFO = f"seizure_exp-{__version__}.dist-info"


def write_wheel(folder: Path) -> Path:
    """Write the wheel into `folder`, and return its path."""
    files = dict(_package_files()) | {
        f"{_INFO}/METADATA": _metadata().encode(),
        f"{_INFO}/WHEEL": b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{_INFO}/entry_points.txt": b"[console_scripts]\nseizure-exp = seizure_exp.cli:main\n",
    }
    record = [f"{name},sha256={_hash(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{_INFO}/RECORD"] = "".join([*record, f"{_INFO}/RECORD,,\n"]).encode()
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"seizure_exp-{__version__}-py3-none-any.whl"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as wheel:
        for name, data in files.items():
            wheel.writestr(name, data)
    return path


def _package_files() -> Iterator[tuple[str, bytes]]:
    for package in _PACKAGES:
        root = Path(str(resources.files(package)))
        for file in sorted(root.rglob("*")):
            if file.suffix in _SOURCES:
                name = Path(*package.split("."), file.relative_to(root))
                yield name.as_posix(), file.read_bytes()


def _metadata() -> str:
    """The name, the version and the dependencies, without those of the extras."""
    try:
        requirements = metadata.requires("seizure-exp") or []
    except metadata.PackageNotFoundError:  # on PYTHONPATH, not installed
        requirements = []
    lines = ["Metadata-Version: 2.1", "Name: seizure-exp", f"Version: {__version__}"]
    lines += [f"Requires-Dist: {needed}" for needed in requirements if "extra ==" not in needed]
    return "\n".join(lines) + "\n"


def _hash(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
