"""Pieces of messages, and what the reader has to say besides its result."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

from rateestim.exceptions import DataWarning


@dataclass
class Messages:
    """Sentences gathered on the way, for the summary and to be raised as warnings at the end."""

    summary: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warn(self, stacklevel: int) -> None:
        """Raise each warning once."""
        for message in dict.fromkeys(self.warnings):
            warnings.warn(message, DataWarning, stacklevel=stacklevel + 1)


def quoted(text: object, longest: int = 120) -> str:
    """Text from a file, shortened, and with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= longest else text[: longest - 3] + "...")


def listing(choices: Iterable[object], most: int = 30) -> str:
    """Choices in quotes, with a count in place of a long tail."""
    choices = list(choices)
    shown = ", ".join(map(quoted, choices[:most]))
    return shown if len(choices) <= most else f"{shown} and {len(choices) - most:,} more"


def counted(count: int, noun: str) -> str:
    """``1 row`` or ``1,200 rows``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
