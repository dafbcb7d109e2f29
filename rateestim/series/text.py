"""Text for messages and tables. That of users, such as a column's name, acts only as text."""

import unicodedata
from collections.abc import Iterable


def printable(text: object) -> str:
    r"""Spell out control characters, which a terminal would obey; line breaks stay.

    Examples
    --------
    >>> print(printable("rate\x1b[2J"))
    rate\x1b[2J
    """
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cf", "Cs") and character != "\n"
        else character
        for character in str(text)
    )


def spreadsheet_safe(cell: object) -> object:
    """Quote text that a spreadsheet would run as a formula; numbers pass unchanged.

    Examples
    --------
    >>> spreadsheet_safe("=1+1"), spreadsheet_safe(-1.5)
    ("'=1+1", -1.5)
    """
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell


def listed(words: Iterable[str], most: int = 6) -> str:
    """Words joined as in a sentence.

    Examples
    --------
    >>> listed(["a", "b", "c"]), listed("abcde", most=3)
    ('a, b and c', 'a, b and 3 others')
    """
    items = list(words)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
