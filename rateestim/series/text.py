"""Keep users' text, such as column and file names, from acting as anything but text."""

import unicodedata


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
