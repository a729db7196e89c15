import json
from pathlib import Path
from typing import TextIO

from ..errors import ResultsError


def open_text(path: Path) -> TextIO:
    """Opens UTF-8 or UTF-16, with any line ends. A byte that fits neither becomes U+FFFD."""
    try:
        with path.open("rb") as file:
            start = file.read(4)
        return path.open(encoding=json.detect_encoding(start), errors="replace")
    except OSError as error:
        raise ResultsError(f"{path.name}: cannot be read ({error.strerror}); restore it") from error


def printable(text: str) -> str:
    """Control characters would corrupt an SVG file or drive the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
