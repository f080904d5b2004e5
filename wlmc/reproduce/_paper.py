"""The paper's set-ups, and its printed numbers."""

import functools
import json
from dataclasses import dataclass
from importlib import resources
from typing import Any

from wlmc._physics.model import Model
from wlmc._physics.states import Momentum, Sector, State

# Table 6.
MOMENTA: list[Momentum] = [
    (0, 0, 0),
    (1, 0, 0),
    (0, 1, 0),
    (0, 0, 1),
    (1, 1, 0),
    (1, 0, 1),
    (0, 1, 1),
    (1, 1, 1),
]

# The paper runs with its rounded couplings, and keeps the C_3B of L = 2 on larger lattices.
MODELS = {
    2: Model(2, -7.373, -9.044, 5.109),
    4: Model(4, -9.374, -10.221, 5.109),
    8: Model(8, -8.742, -9.085, 5.109),
    16: Model(16, -8.318, -8.468, 5.109),
}
A_T = 0.001

_TRITON = [
    [MOMENTA[k - 1] for k in state] for state in [(1, 2, 2), (2, 3, 5), (1, 5, 5), (1, 8, 8), (5, 4, 8)]
]


@dataclass(frozen=True)
class Channel:
    name: str
    states: tuple[State, ...]
    betas: tuple[float, float]
    a_t: float
    matrix_table: str
    level_table: str

    @property
    def sector(self) -> Sector:
        own = self.states[0].sector
        return Sector(own.neutrons, own.protons, own.s_z)


DINEUTRON = Channel(
    "dineutron", tuple(State([k], [k]) for k in MOMENTA[:5]), (0.4, 0.5), 0.0005, "table8", "table9"
)
DEUTERON = Channel(
    "deuteron", tuple(State([k], [], [k]) for k in MOMENTA[:5]), (0.4, 0.5), 0.0005, "table10", "table11"
)
TRITON = Channel(
    "triton", tuple(State([a], [b], [c]) for a, b, c in _TRITON), (1.0, 1.1), A_T, "table12", "table13"
)
HELIUM = Channel(
    "helium",
    tuple(State([a], [b], [MOMENTA[0]], [c]) for a, b, c in _TRITON),
    (0.8, 0.9),
    A_T,
    "table14",
    "table15",
)
CHANNELS = (DINEUTRON, DEUTERON, TRITON, HELIUM)


def triton_as_computed(L: int) -> tuple[State, ...]:
    """The basis that Table 16 agrees with: each momentum packed as on L = 2, and unpacked on L."""
    numbers = [[x + 2 * y + 4 * z for x, y, z in state] for state in _TRITON]
    return tuple(State(*([(n % L, n // L % L, 0)] for n in state)) for state in numbers)


@functools.cache
def printed(item: str) -> Any:
    return json.loads(resources.files("wlmc.reproduce").joinpath("paper.json").read_text(encoding="utf-8"))[
        item
    ]


@dataclass(frozen=True)
class Printed:
    """A number as the paper has it: 1.7978(8), or 1.799597 with its further digits cut off."""

    text: str

    @property
    def value(self) -> float:
        return float(self.text.partition("(")[0])

    @property
    def last_digit(self) -> float:
        return float(10.0 ** -len(self.text.partition("(")[0].partition(".")[2]))

    @property
    def error(self) -> float | None:
        digits = self.text.partition("(")[2].rstrip(")")
        return round(int(digits) * self.last_digit, 12) if digits else None

    def matches(self, exact: float) -> bool:
        return abs(exact - self.value) <= self.last_digit * (1 + 1e-6)
