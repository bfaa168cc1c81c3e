"""Keep users' text from being run as a formula when a spreadsheet opens one of our tables."""

import re

# Apostrophes may come first, so that text which already has one reads back unchanged.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escaped(text: str) -> str:
    """Return the text with a leading apostrophe if a spreadsheet would take it for a formula.

    >>> escaped("=1+1"), escaped("focal")
    ("'=1+1", 'focal')
    """
    return f"'{text}" if _FORMULA.match(text) else text


def unescaped(cell: str) -> str:
    """Return the text that `escaped` made this cell from.

    >>> [unescaped(escaped(text)) for text in ("=1+1", "'=1+1", "'tis")]
    ['=1+1', "'=1+1", "'tis"]
    """
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
