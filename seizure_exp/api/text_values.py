"""Keep a path or a name as it was typed, where Hydra would read it as a number.

Hydra makes 202403 of `dataset.root=2024_03`, and 1.1 of `tracking.run_name=1.10`. Such a value
gets quotes if its setting is declared as text, and is left alone if the setting takes a number.
"""

import pkgutil
import re
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from seizure_exp.core.overrides import key_of
from seizure_exp.core.settings import Settings

# A quoted string, or what stands between the commas and brackets of a list or a sweep.
_ELEMENT = re.compile(r"""\s*'(?:\\.|[^'\\])*'|\s*"(?:\\.|[^"\\])*"|(?:\\.|[^,\[\]()])+""")


def with_text_quoted(
    overrides: Sequence[str], config_of: Callable[[list[str]], Mapping[str, Any]]
) -> list[str]:
    """Return the overrides, with quotes around each name that would be read as a number.

    Parameters
    ----------
    overrides : sequence of str
        As typed, lists and a sweep's commas included.
    config_of : callable
        Gives the configuration for some overrides, in which each key's type is looked up. It is
        called only if a value is in doubt, and then with every such value in quotes.

    Examples
    --------
    >>> with_text_quoted(["cache_dir=2024_03", "window.seconds=2.50"], lambda overrides: {})
    ["cache_dir='2024_03'", 'window.seconds=2.50']
    """
    quoted = [_quoted(override) for override in overrides]
    if quoted == list(overrides):
        return quoted
    config = config_of(quoted)
    return [
        safe if safe != typed and _takes_text(key_of(typed), config) else typed
        for typed, safe in zip(overrides, quoted, strict=True)
    ]


def _quoted(override: str) -> str:
    """The override with quotes around each number that would not be written back as typed."""

    def protect(element: re.Match[str]) -> str:
        text = element[0].strip()
        return f"'{text}'" if _loses_its_spelling(text) else element[0]

    key, equals, value = override.partition("=")
    is_literal = "{" not in value and not re.search(r"(range|interval|int|float)\(", value)
    return key + equals + _ELEMENT.sub(protect, value) if is_literal else override


def _loses_its_spelling(text: str) -> bool:
    for number in (int, float):
        with suppress(ValueError):
            return str(number(text)) != text
    return False


def _takes_text(key: str, config: Mapping[str, Any]) -> bool:
    """Whether the setting is a config group, or is declared to hold text and no numbers."""
    if key.startswith("hydra."):
        return key.endswith(("dir", "name", "folder"))
    if key in config.get("hydra", {}).get("runtime", {}).get("choices", {}):
        return True
    annotation: Any = Settings
    node: Any = config
    for name in key.split("."):
        node = node if isinstance(node, Mapping) else {}
        if node.get("_target_", "").startswith("torch."):  # no need to wait for its import
            return False
        # A plain mapping, such as `dict[str, str]`, passes its type on to its entries.
        annotation = _declared_types(node.get("_target_", annotation)).get(name, annotation)
        node = node.get(name)
    kinds = set(_plain_types(annotation))
    return bool(kinds & {str, Path}) and not kinds & {int, float, Any}


def _declared_types(owner: Any) -> dict[str, Any]:
    """The type of each setting of a class, or of the class that a `_target_` names."""
    try:
        owner = pkgutil.resolve_name(owner) if isinstance(owner, str) else owner
        if fields := getattr(owner, "model_fields", None):
            return {name: field.annotation for name, field in fields.items()}
        return typing.get_type_hints(owner.__init__)
    except (ImportError, AttributeError, NameError, TypeError, ValueError):
        return {}  # building it will say what is wrong


def _plain_types(annotation: Any) -> Iterator[Any]:
    """The types within unions, lists and `Annotated`."""
    yield annotation if isinstance(annotation, type) or annotation is Any else None
    for argument in typing.get_args(annotation):
        yield from _plain_types(argument)
