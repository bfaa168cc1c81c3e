"""This very package as a wheel, for the environment of a logged model.

We publish nothing on PyPI, where a stranger could take our name. So the wheel has a local version,
such as 0.1.0+1a2b3c, which PyPI refuses and which installers prefer to a plain 0.1.0.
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


def write_wheel(folder: Path) -> str:
    """Write the wheel into `folder`. Returns its version, which ends in a hash of its files."""
    files = dict(_package_files())
    version = f"{__version__}+g{hashlib.sha256(b''.join(files.values())).hexdigest()[:12]}"
    info = f"seizure_exp-{version}.dist-info"
    files |= {
        f"{info}/METADATA": _metadata(version).encode(),
        f"{info}/WHEEL": b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": b"[console_scripts]\nseizure-exp = seizure_exp.cli:main\n",
    }
    record = [f"{name},sha256={_hash(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"seizure_exp-{version}-py3-none-any.whl"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as wheel:
        for name, data in files.items():
            wheel.writestr(name, data)
    return version


def _package_files() -> Iterator[tuple[str, bytes]]:
    for package in _PACKAGES:
        root = Path(str(resources.files(package)))
        for file in sorted(root.rglob("*")):
            if file.suffix in _SOURCES:
                name = Path(*package.split("."), file.relative_to(root))
                yield name.as_posix(), file.read_bytes()


def _metadata(version: str) -> str:
    """Return the text of METADATA: our name, version and dependencies, without the extras."""
    try:
        requirements = metadata.requires("seizure-exp") or []
    except metadata.PackageNotFoundError:  # on PYTHONPATH, not installed
        requirements = []
    lines = ["Metadata-Version: 2.1", "Name: seizure-exp", f"Version: {version}"]
    lines += [f"Requires-Dist: {needed}" for needed in requirements if "extra ==" not in needed]
    return "\n".join(lines) + "\n"


def _hash(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
