"""Self-contained HTML from the templates, with everything escaped and every image inline."""

from __future__ import annotations

import base64
import functools
import logging
import os
import urllib.parse
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from seizure_exp.core.atomic import write_text
from seizure_exp.core.version import __version__
from seizure_exp.reporting.terminal import number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A class named $x$ is text, not mathematics.
PLOT_STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False}
PLOT_STYLE |= {"axes.spines.right": False}
# Text stays text in vector figures, and journals refuse the Type 3 fonts that are the default.
PLOT_STYLE |= {"svg.fonttype": "none", "pdf.fonttype": 42}


def plotting() -> Any:
    """Return the context in which figures are made and saved."""
    import matplotlib

    return matplotlib.rc_context(PLOT_STYLE)


def png_of(figure: Figure) -> bytes:
    """Return the content of a PNG file of the figure."""
    figure.savefig(content := BytesIO(), format="png", dpi=100, pil_kwargs={"compress_level": 3})
    return content.getvalue()


def vector_of(figure: Figure, kind: str) -> bytes:
    """Return the content of an `svg` or a `pdf` file of the figure."""
    fonts = logging.getLogger("fontTools")  # it logs dozens of lines for each font in a PDF
    level = fonts.level
    fonts.setLevel(logging.WARNING)
    try:
        figure.savefig(content := BytesIO(), format=kind)
    finally:
        fonts.setLevel(level)
    return content.getvalue()


def data_uri(image: bytes, kind: str = "png") -> str:
    """Return an address that holds the image itself, whose type is `png` or `svg+xml`."""
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def clock(seconds: float) -> str:
    """Return a time as H:MM:SS."""
    return f"{int(seconds // 3600)}:{int(seconds // 60 % 60):02d}:{int(seconds % 60):02d}"


def printable(text: str) -> str:
    """Return text that UTF-8 can hold: a file name's undecodable bytes become escapes."""
    return text.encode(errors="backslashreplace").decode()


def address(path: str) -> str:
    """Return a relative path as part of a link, byte for byte."""
    return urllib.parse.quote(os.fsencode(path))


def render_page(template: str, package: str = __package__, **values: Any) -> str:
    """Return the HTML of a template of `package`, which may extend this package's `base.html`."""
    page = _environment(package).get_template(template).render(version=__version__, **values)
    return printable(page)


def write_page(path: Path, template: str, **values: Any) -> None:
    """Fill one of this package's templates with the values, and write it atomically."""
    write_text(path, render_page(template, **values))


@functools.cache
def _environment(package: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (package, __package__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {
        "percent": percent,
        "number": number,
        "inline": data_uri,
        "clock": clock,
        "address": address,
    }
    return environment
