"""JSON values that know their place in their file."""
import json
import math
from dataclasses import dataclass
from pathlib import Path

from ..errors import ResultsError
from .text import open_text, printable

FORMAT = 1
MAX_CHARACTERS = 64 * 2**20
MAX_NUMBER = 1e18

Scalar = int | float | str


@dataclass(frozen=True)
class Value:
    data: object
    file: str
    place: str = ""

    def error(self, cause: str) -> ResultsError:
        return ResultsError(f"{self.file}: {self.place or 'the top level'}: {cause}")

    @property
    def present(self) -> bool:
        return self.data is not None

    def __getitem__(self, key: str) -> "Value":
        return Value(self._object().get(key), self.file, printable(f"{self.place}.{key}".lstrip(".")))

    def members(self) -> dict[str, "Value"]:
        return {printable(key): self[key] for key in self._object()}

    def elements(self) -> list["Value"]:
        """An absent list is an empty one."""
        if self.data is None:
            return []
        if not isinstance(self.data, list):
            raise self._expected("a list")
        return [Value(item, self.file, f"{self.place}[{index}]") for index, item in enumerate(self.data)]

    def text(self, default: str | None = None) -> str:
        if self.data is None and default is not None:
            return default
        if not isinstance(self.data, str):
            raise self._expected("text")
        return printable(self.data)

    def number(self) -> float:
        if isinstance(self.data, bool) or not isinstance(self.data, (int, float)):
            raise self._expected("a number")
        if abs(self.data) > MAX_NUMBER or math.isnan(self.data):
            raise self._expected(f"a number within {MAX_NUMBER:g} of zero")
        return self.data

    def optional_number(self) -> float | None:
        return self.number() if self.present else None

    def count(self) -> int:
        if self.number() < 0 or self.number() % 1:
            raise self._expected("a whole number, 0 or more")
        return int(self.number())

    def flag(self) -> bool:
        if not isinstance(self.data, bool):
            raise self._expected("true or false")
        return self.data

    def scalar(self) -> Scalar:
        """A number or text as it is, nothing as empty text, and anything else as its JSON."""
        if self.data is None or isinstance(self.data, str):
            return self.text("")
        if isinstance(self.data, (bool, list, dict)):
            return printable(json.dumps(self.data, ensure_ascii=False))
        return self.number()

    def scalars(self) -> dict[str, Scalar]:
        return {key: value.scalar() for key, value in self.members().items()}

    def _object(self) -> dict[str, object]:
        if self.data is None:
            return {}
        if not isinstance(self.data, dict):
            raise self._expected("an object")
        return self.data

    def _expected(self, kind: str) -> ResultsError:
        found = json.dumps(self.data)[:40] if self.present else "nothing"
        return self.error(f"expected {kind}, found {found}")


def read_document(path: Path) -> Value:
    """Reads a JSON file whose `format` is one that this version understands."""
    with open_text(path) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise ResultsError(f"{path.name}: larger than the limit of 64 MB; restore it")
    try:
        document = Value(json.loads(text), path.name)
    except json.JSONDecodeError as error:
        raise ResultsError(f"{path.name}:{error.lineno}: not JSON ({error.msg}); restore it") from error
    except (RecursionError, ValueError) as error:
        raise ResultsError(f"{path.name}: a value is too deep or too long; restore it") from error
    version = document["format"].count()
    if version != FORMAT:
        remedy = "use a newer GlobeCBC" if version > FORMAT else "restore it"
        raise ResultsError(f"{path.name}: has format {version}, and this version reads {FORMAT}; {remedy}")
    return document
