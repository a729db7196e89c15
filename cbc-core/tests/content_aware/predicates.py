"""Random conditions on two columns, and near misses of them."""
import dataclasses
import struct
from typing import Callable, Optional

from differential.values import quoted
from support.tests.versions import PG_ICU


@dataclasses.dataclass(frozen=True)
class Kind:
    """Conditions use `values`. The table has `between` too, so that a gap in a cover loses a row."""
    type: str
    values: tuple
    between: tuple
    oid: int = 0
    binary: Optional[Callable] = None
    patterns: tuple = ()


def texts(collation):
    return Kind(f'text collate "{collation}"', ("", "a", "A", "ab", "a b", "aB", "b", "B", "é", "f", "a%"),
                (" ", "aa", "Aa", "abc", "a c", "Ab", "ac", "ba", "e", "éa", "z", "Z", "a%b", "_a"), 25,
                str.encode,
                ("a%", "A%", "ab%", "a", "%", "é%", "a_", "a%b", "%b", "a\\%", "a %", "b%%"))


KINDS = (
    Kind("int", ("-2", "0", "1", "2", "3", "5", "2.5", "3.0"), ("-9", "-1", "4", "9"), 23,
         lambda text: struct.pack("!i", int(float(text)))),
    Kind("numeric", ("-10", "-1.5", "-1.50", "-1", "0", "0.0", "0.05", "1", "1.25", "1e1", "10", "100"),
         ("-99", "-2", "-1.2", "-0.1", "0.01", "0.5", "1.1", "2", "11", "1000", "NaN", "Infinity"), 1700),
    Kind("float8", ("-1", "-0.0", "0", "0.1", "1e10", "16777217", "NaN", "Infinity"),
         ("-Infinity", "-0.5", "0.05", "0.10000000149011612", "5", "1e11"), 701,
         lambda text: struct.pack("!d", float(text))),
    Kind("real", ("-1", "0", "0.1", "0.5", "0.7", "16777217"),
         ("-2", "-0.5", "0.05", "0.3", "0.6", "9", "1e9", "NaN"), 700,
         lambda text: struct.pack("!f", float(text))),
    Kind("date", ("1999-12-31", "2000-01-01", "2000-02-28", "2000-03-01", "2000-03-01 12:00", "03/02/2000",
                  "infinity"),
         ("-infinity", "2000-01-02", "2000-02-29", "2000-02-03", "2001-01-01"), 1082),
    Kind("timestamp",
         ("2000-01-01", "2000-01-01 00:00:00.5", "2000-01-01T12:00", "2000-01-01 12:00+05", "2000-01-02"),
         ("1999-01-01", "2000-01-01 00:00:00.25", "2000-01-01 07:00", "2000-01-01 09:00", "2000-01-01 18:00",
          "infinity"), 1114),
    Kind("timestamptz", ("2000-01-01", "2000-01-01 00:00Z", "2000-01-01 09:00+09", "2000-01-01 05:30+05:30",
                         "2000-01-01 00:00-03"),
         ("1999-12-31 12:00Z", "1999-12-31 20:00Z", "2000-01-01 01:00Z", "2000-01-01 06:00Z"), 1184),
    Kind("bool", ("true", "false", "t", "no"), (), 16),
    Kind("uuid", tuple(digit * 32 for digit in "15aAf"), tuple(digit * 32 for digit in "037c"), 2950,
         bytes.fromhex),
    Kind("char(2)", ("a", "a ", "b", "B"), ("", "aa", "c"), 1042, None, ("a%", "a", "a ")),
    texts("C"), texts("default"), *([texts("en-x-icu")] if PG_ICU else []), texts("en_US"),
)
COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")


def condition(random, kinds, depth=2):
    """A tuple: AND, OR or NOT and its parts, or else an operator, a column and its values."""
    if depth and random.random() < 0.55:
        logic = random.choice(("and", "or", "or", "not"))
        return (logic, *(condition(random, kinds, depth - 1) for _ in range(1 if logic == "not" else 2)))
    column = random.choice("xxy")
    kind = kinds[column]
    operator = random.choice((*COMPARISONS * 2, "between", "between", "not between", "in", "in", "not in",
                              "is null",
                              "is not null", *("like", "like", "not like") * (2 * bool(kind.patterns))))
    fixed_count = 0 if "null" in operator else 1 + ("between" in operator)
    count = random.randint(1, 3) if operator.endswith("in") else fixed_count
    pool = kind.patterns if "like" in operator else kind.values
    return (operator, column,
            *(None if random.random() < 0.04 else random.choice(pool) for _ in range(count)))


def nearly(random, kinds, tree):
    """The same but for one operator or value."""
    operator, *parts = tree
    if operator in ("and", "or", "not"):
        which = random.randrange(len(parts))
        parts[which] = nearly(random, kinds, parts[which])
    elif operator in COMPARISONS and random.random() < 0.5:
        operator = random.choice(COMPARISONS)
    elif len(parts) > 1:
        kind = kinds[parts[0]]
        parts[random.randrange(1, len(parts))] = random.choice(kind.patterns if "like" in operator
                                                               else kind.values)
    return (operator, *parts)


def related(random, kinds, earlier):
    one, other, fresh = random.choice(earlier), random.choice(earlier), condition(random, kinds, 1)
    return random.choice((nearly(random, kinds, one), nearly(random, kinds, one), ("not", one), fresh,
                          ("or", one, other),
                          ("and", nearly(random, kinds, one), fresh),
                          ("or", nearly(random, kinds, one), other)))


class Speller:
    """Writes a condition, with each value as a string, a number, a cast or a parameter."""

    def __init__(self, random, kinds, with_parameters):
        self.random, self.kinds, self.with_parameters = random, kinds, with_parameters
        self.values, self.formats, self.types = [], [], []

    def sql(self, tree):
        operator, *parts = tree
        if operator in ("and", "or", "not"):
            return f"({'not ' * (operator == 'not')}{f' {operator} '.join(map(self.sql, parts))})"
        column, values = parts[0], [self._value(self.kinds[parts[0]], value) for value in parts[1:]]
        if operator in COMPARISONS and self.random.random() < 0.2:
            return f"{values[0]} {operator} {column}"
        return f"{column} {operator} " + (f"({', '.join(values)})" if operator.endswith("in")
                                          else " and ".join(values))

    def _value(self, kind, text):
        is_number = kind.oid in (23, 700, 701, 1700) and text and text[-1].isdigit()
        if kind.oid == 23 and text and "." in text:
            return text
        if self.with_parameters and self.random.random() < 0.7:
            is_binary = bool(kind.binary and text is not None and self.random.random() < 0.5)
            self.values.append(kind.binary(text) if is_binary else text)
            self.formats.append(int(is_binary))
            self.types.append(kind.oid if is_binary or self.random.random() < 0.5 else 0)
            return f"${len(self.values)}"
        if text is None:
            return "null"
        casts = ("numeric", "float8", "real") if is_number else ("date", "timestamp",
                                                                 "timestamptz") * (1082 <= kind.oid <= 1184)
        if casts and self.random.random() < 0.15:
            return f"{quoted(text)}::{self.random.choice(casts)}"
        return text if is_number and self.random.random() < 0.7 else quoted(text)
