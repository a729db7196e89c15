"""Column types with a few values each, so that random reads and writes often meet."""
import dataclasses
import struct
import uuid
from typing import Callable, Optional

from support.tests.versions import PG_ICU


@dataclasses.dataclass(frozen=True)
class Type:
    name: str
    oid: int
    values: tuple  # For each value, its spellings.
    binary: Optional[Callable] = None  # From the first spelling.
    is_exact: bool = True  # Equal values print alike, so grouping and sorting have one right answer.


def integers(name, oid, layout):
    values = tuple((str(n), str(n), f"{n:+03}", f" {n} ") for n in range(-2, 6))
    return Type(name, oid, values, lambda text: struct.pack(layout, int(text)), True)


def each_alone(*values):
    return tuple((value,) for value in values)


# The long pair differs only past the length at which the edge cuts a key.
WORDS = each_alone("a", "A", "", "it's", "é ]:", "null", "k" * 130 + "1", "k" * 130 + "2")
UUIDS = tuple((str(value), str(value).upper(), value.hex, f"{{{value}}}")
              for value in (uuid.UUID(int=0xABCDEF << 100 | n) for n in range(8)))

INTEGER = integers("int", 23, "!i")
KEY_TYPES = (
    INTEGER, INTEGER, integers("bigint", 20, "!q"), integers("smallint", 21, "!h"),
    Type("text", 25, WORDS, str.encode), Type("varchar(200)", 1043, WORDS, str.encode),
    Type("uuid", 2950, UUIDS, lambda text: uuid.UUID(text).bytes),
    Type("numeric", 1700, tuple((f"{n}", f"{n}.0", f"{n}.00") for n in range(8)), is_exact=False),
    Type("char(3)", 1042, tuple((letter, letter + " ") for letter in "abcdefgh"), str.encode),
)
if PG_ICU:
    KEY_TYPES += (
        Type("text collate public.folded", 25, tuple(zip("abcdefgh", "ABCDEFGH")), str.encode, False),
    )
OTHER_TYPES = (
    Type("boolean", 16, (("t", "yes"), ("f", "0")), lambda text: bytes([text == "t"])),
    Type("date", 1082, (("2006-01-02", "20060102"), ("2006-02-01",), ("infinity",))),
    Type("timestamptz", 1184, (("2006-01-02 12:00+00", "2006-01-02 13:00+01"), ("2006-07-01 00:00+00",))),
    Type("float8", 701, (("0", "-0"), ("0.1234567890123456",), ("NaN",)), is_exact=False),
    Type("bytea", 17, each_alone("\\x00", "\\x27ff", "")),
    Type("interval", 1186, (("1 day", "24 hours"), ("1 hour",)), is_exact=False),
    Type("int[]", 1007, each_alone("{}", "{1,2}", "{NULL}")),
    Type("jsonb", 3802, (('{"a": 1}', '{"a":1.0}'), ("[]",), ("null",)), is_exact=False),
)


def quoted(text):
    return "'" + text.replace("'", "''") + "'"


class Arguments:
    """Puts random values into one statement: as literals, or as parameters in text or binary."""

    def __init__(self, random, as_parameters):
        self.random, self.as_parameters = random, as_parameters
        self.values, self.formats, self.types = [], [], []

    def any(self, kind, nulls=0.02):
        spellings = None if self.random.random() < nulls else self.random.choice(kind.values)
        if self.as_parameters and self.random.random() < 0.8:
            return self._parameter(kind, spellings)
        if not spellings:
            return "null"
        text = self.random.choice(spellings)
        if "int" in kind.name and text.lstrip("-").isdigit():
            return self.random.choice((text, text, text, f"{text}.0", f"({text})::bigint"))
        return quoted(text)

    def _parameter(self, kind, spellings):
        is_binary = bool(spellings and kind.binary and self.random.random() < 0.4)
        self.values.append(kind.binary(spellings[0]) if is_binary
                           else spellings and self.random.choice(spellings))
        self.formats.append(int(is_binary))
        self.types.append(kind.oid if is_binary or self.random.random() < 0.5 else 0)
        return f"${len(self.values)}"
