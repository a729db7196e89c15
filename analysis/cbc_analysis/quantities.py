"""Values of parameters that are numbers, with the units of support/units.hpp or with none."""
import re
from dataclasses import dataclass

from .reading.document import Scalar

UNITS = {"": 1, "%": 1, "us": 1, "ms": 1e3, "s": 1e6, "min": 60e6, "h": 3600e6,
         "B": 1, "kB": 1e3, "MB": 1e6, "GB": 1e9, "KiB": 2**10, "MiB": 2**20, "GiB": 2**30,
         "bit/s": 1, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9, "tps": 1}
SPELLINGS = {spelling: unit for unit in UNITS for spelling in (unit.lower(), unit.lower().removesuffix("/s"))}
NUMBER_AND_UNIT = re.compile(r"\s*(-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\S*?)\s*(/s)?\s*")


@dataclass(frozen=True)
class Quantity:
    number: float
    unit: str

    def in_unit(self, unit: str) -> float:
        return self.number * UNITS[self.unit] / UNITS[unit]


def quantity_of(value: Scalar) -> Quantity | None:
    """None for a word, such as `unlimited`."""
    match = NUMBER_AND_UNIT.fullmatch(str(value).lower())
    return Quantity(float(match[1]), SPELLINGS[match[2]]) if match and match[2] in SPELLINGS else None
