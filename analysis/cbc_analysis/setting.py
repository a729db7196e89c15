from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from .reading.document import Scalar

BASE_PARAMETERS = ("workload", "edges", "browsers")
LOADS = ("browsers", "rate")


@dataclass(frozen=True)
class Setting:
    """All that tells runs apart, but for series and repeat. Only runs of one setting are averaged."""
    values: tuple[tuple[str, Scalar], ...]

    def __getitem__(self, parameter: str) -> Scalar:
        return dict(self.values)[parameter]

    @property
    def browsers(self) -> int:
        return int(self["browsers"])

    @property
    def load(self) -> tuple[float, int]:
        rate = dict(self.values).get("rate", 0)
        return 0 if isinstance(rate, str) else rate, self.browsers

    def without(self, *parameters: str) -> "Setting":
        return Setting(tuple(pair for pair in self.values if pair[0] not in parameters))

    def amended(self, values: Mapping[str, Scalar]) -> "Setting":
        return Setting(tuple((dict(self.values) | dict(values)).items()))

    def matches(self, allowed: Mapping[str, list[Scalar]]) -> bool:
        return all(dict(self.values).get(name) in values for name, values in allowed.items())

    def describe(self, parameters: Collection[str], sender: str = "browser") -> str:
        return ", ".join(_phrase(name, value, sender) for name, value in self.values if name in parameters)


def telling_parameters(settings: Iterable[Setting]) -> list[str]:
    """Those that differ among the settings, or else the load alone."""
    values: dict[str, set[Scalar]] = {}
    for setting in settings:
        for name, value in setting.values:
            values.setdefault(name, set()).add(value)
    return [name for name, seen in values.items() if len(seen) > 1] or ["browsers"]


def _phrase(name: str, value: Scalar, sender: str) -> str:
    if counted := {"browsers": sender, "edges": "edge"}.get(name):
        return f"{value} {counted}{'' if value == 1 else 's'}"
    return f"{name} = {value if value != '' else 'unset'}"
