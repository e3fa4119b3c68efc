"""Functions that are taken as they are: exact ones, or a sample that an earlier solve drew."""

from dataclasses import dataclass, replace

from torch import Tensor

from fairim_torch.estimators.interface import Problem, Record
from fairim_torch.functions.interface import SetFunctions
from fairim_torch.monitor import Monitor
from fairim_torch.objectives.base import Objective
from fairim_torch.optim.goals import saturation
from fairim_torch.optim.greedy import greedy, greedy_for_sum
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.sampling.simulated import Simulated
from fairim_torch.solvers.by_simulation import first_set
from fairim_torch.solvers.interface import Answer, Instance, Origin, Search


@dataclass(frozen=True, eq=False)
class Fixed:
    """The fields are those of an `Instance`. Without `noise` the values count as exact."""

    functions: SetFunctions
    seed: int
    noise: Tensor | None = None
    origin: Origin | None = None
    search: Search = Search.THOROUGH
    pool: Shortlist | None = None

    @classmethod
    def reusing(cls, instance: Instance, search: Search = Search.BRIEF) -> "Fixed":
        """For further problems on an earlier solve's sample."""
        return cls(instance.functions, instance.seed, instance.noise, instance.origin, search)

    def draw(self, problem: Problem, start: Tensor | None, monitor: Monitor) -> "FixedSample":
        """`start` may be too small or too large for the constraint, and is then made to fit."""
        with monitor("solve"):
            first = self._first_answer(problem, start)
            values = first.values(self.functions)
        noise = 0 * values if self.noise is None else self.noise
        posed = self.functions, problem.constraint, problem.objective, first, values, noise
        instance = Instance(*posed, self.seed, self.origin, self.search, self.pool)
        return FixedSample(instance, Record("samples" * (self.search is Search.DONE)))

    def _first_answer(self, problem: Problem, start: Tensor | None) -> Answer:
        objective, constraint, pool = problem.objective, problem.constraint, self.pool
        if start is not None and constraint.allows(start) and constraint.costs is None:
            return Answer.of(start, pool=pool)
        if isinstance(self.functions, Simulated):
            return Answer.of(first_set(self.functions, constraint, start))
        functions = self.functions if pool is None else pool.functions.on_host()
        if start is not None:
            start = constraint.repaired(start)
        if pool is not None:
            constraint, start = pool.constraint, None if start is None else pool.own(start)
        chosen = greedy_for_sum(functions, constraint, objective.weights, start)
        if start is not None:
            # What is added to a given set goes to the groups that are short.
            fixed, rising = objective.trial_targets(functions.values(chosen))
            chosen = greedy(functions, constraint, saturation(fixed + rising), start)
        return Answer.of(chosen if pool is None else pool.whole(chosen), pool=pool)


@dataclass(frozen=True, eq=False)
class FixedSample:
    """There is nothing fresh to draw, so the first proposal stands, and there is no bound."""

    instance: Instance
    record: Record
    last_draw = simpler = None

    def validated(self, proposal: Answer) -> "FixedSample":
        values = proposal.values(self.instance.functions)
        return FixedSample(replace(self.instance, start=proposal, values=values), Record("samples"))

    def bound(self, objective: Objective) -> None:
        return None
