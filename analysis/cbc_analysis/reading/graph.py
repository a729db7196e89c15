"""The manifest's behaviour graphs."""
from dataclasses import dataclass

from .document import Value


@dataclass(frozen=True)
class State:
    start: float
    back: float
    end: float
    think_ms: float | None
    next: dict[str, float]


Graph = dict[str, State]


def read_graph(states: Value) -> Graph:
    names = states.members()
    return {name: State(state["start"].number(), state["back"].number(), state["end"].number(),
                        state["think_ms"].optional_number(),
                        {to: chance.number() for to, chance in state["next"].members().items()
                         if to in names})
            for name, state in names.items()}
