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


_LATEX = {ord(mark): f"\\{mark}" for mark in "&%$#_{}"} | {
    ord(mark): f"\\text{name}{{}}"
    for mark, name in zip(
        "\\~^<>|",
        ("backslash", "asciitilde", "asciicircum", "less", "greater", "bar"),
        strict=True,
    )
}


def latex_table(rows: list[list[str]], *, header: bool = False) -> str:
    """Rows of text as a ``booktabs`` tabular, with every special character escaped."""
    lines = [" & ".join(printable(c).translate(_LATEX) for c in row) + r" \\" for row in rows]
    lines = ["{}" + line if line[0] in "[*" else line for line in lines]  # not options of \\
    begin = rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
    body = [lines[0], *[r"\midrule"] * header, *lines[1:]]
    return "\n".join([begin, r"\toprule", *body, r"\bottomrule", r"\end{tabular}", ""])
