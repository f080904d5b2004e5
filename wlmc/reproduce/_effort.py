"""How long the sampled items run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from wlmc._physics.model import Model
from wlmc._physics.states import Sector, State
from wlmc._sampling import driver
from wlmc._sampling.budget import Budget, Resources
from wlmc.projector import GroundState
from wlmc.projector._problem import ProjectorProblem
from wlmc.worm import MatrixElements
from wlmc.worm._problem import WormProblem

Precision = Literal["quick", "default", "paper"]

ITEM_SECONDS = 24.0
_QUICK_WORM_SWEEPS = 20_000
_QUICK_WALKER_SWEEPS = 60
# Items that the paper does not have get this much longer at its precision.
_LONG_FACTOR = 4


@dataclass
class Effort:
    precision: Precision
    continuous: bool
    resources: Resources
    warnings: list[str] = field(default_factory=list)
    _runs: dict[object, MatrixElements] = field(default_factory=dict)

    def step(self, a_t: float) -> float:
        return 0.0 if self.continuous else a_t

    def matrix(
        self,
        model: Model,
        states: Sequence[State],
        beta: float,
        a_t: float,
        share: float,
        targets: dict[tuple[int, int], float] | None = None,
        always_match: bool = False,
        potential: bool = True,
    ) -> MatrixElements:
        """One run, with its `share` of the item's time or until the median error is at its `targets`."""

        def excess(result: MatrixElements) -> float:
            return float(np.median([result.error[place] / error for place, error in (targets or {}).items()]))

        if self.precision == "quick":
            budget = Budget(sweeps=_QUICK_WORM_SWEEPS)
        elif targets and (always_match or self.precision == "paper"):
            budget = Budget(error=min(targets.values()))
        else:
            budget = Budget(seconds=self._seconds(share))
        # Tables of levels use the runs of the tables of elements.
        key = (model, tuple(states), beta, a_t, potential, budget)
        if key not in self._runs:
            problem = WormProblem(model, states, beta, a_t, potential)
            self._runs[key] = driver.sample(problem, budget, self.resources, excess=excess)
        self.warnings += [
            f"L = {model.L}, β = {beta:g}: {text}" for text in self._runs[key].warnings if potential
        ]
        return self._runs[key]

    def ground_state(self, model: Model, sector: Sector, share: float) -> GroundState:
        budget = (
            Budget(_QUICK_WALKER_SWEEPS)
            if self.precision == "quick"
            else Budget(seconds=self._seconds(share))
        )
        # Each chain fits its own guide, which short runs cannot afford four times.
        resources = Resources(
            self.resources.seed, 2 if self.precision != "paper" else None, self.resources.threads
        )
        result = driver.sample(ProjectorProblem(model, sector), budget, resources)
        self.warnings += [f"L = {model.L}: {text}" for text in result.warnings]
        return result

    def _seconds(self, share: float) -> float:
        return share * ITEM_SECONDS * (_LONG_FACTOR if self.precision == "paper" else 1)
