"""One network under one model: what the solves of a task share."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.concepts.base import Concept, Population
from fairim_torch.data.network import Network
from fairim_torch.diffusion.models import build_cascade
from fairim_torch.errors import FairimError, listed
from fairim_torch.hardware import Hardware
from fairim_torch.optim.goals import linear
from fairim_torch.optim.local_search import swap_search
from fairim_torch.pipeline.clock import Clock
from fairim_torch.pipeline.demands import Demands, find_demands, no_groups
from fairim_torch.pipeline.solve import Effort, Rounds
from fairim_torch.plugins import find_plugin
from fairim_torch.progress import Progress
from fairim_torch.sampling.limits import check_network_fits
from fairim_torch.sampling.rr_sets import Diffusion
from fairim_torch.sampling.simulation import DEFAULT_PRECISION, Simulator
from fairim_torch.settings import Choice, Settings
from fairim_torch.solvers.frank_wolfe import FrankWolfe, finish, total_weights, widest
from fairim_torch.solvers.problem import Answer, Problem, Solver
from fairim_torch.solvers.survey import Survey, survey
from fairim_torch.tasks.constraints import check_budget, eligible

# Each purpose draws its own stream.
OPTIMUM, FAIR, DEMANDS, EVALUATION, EXPLANATION, DRAW = range(6)
# Up to this many people this many rows take hundredths of a second, so the default takes them.
SMALL_NETWORK, SMALL_NETWORK_ROWS = 2000, 400_000
# A larger sample is not copied to join the fresh rows that confirmed it.
MOST_ENTRIES_JOINED = 20_000_000
DEMANDS_SHORT_OF_MEMORY = (
    "The memory budget limited the samples behind the demands, so they may be too low. "
    "A larger device.memory would help."
)

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Solution:
    """`problem` holds all the rows drawn; `best` is the default solver's answer to it."""

    name: str
    rounds: Rounds
    problem: Problem
    best: Answer
    answer: Answer
    rows: int
    worlds: int
    surveyed: Survey | None = None

    @property
    def concept(self) -> Concept:
        return self.rounds.concept


class Study:
    def __init__(
        self,
        network: Network,
        settings: Settings,
        hardware: Hardware,
        progress: Progress,
        memo: dict | None,
    ) -> None:
        self.network, self.settings, self.hardware = network, settings, hardware
        self.progress, self.clock = progress, Clock(hardware.device)
        self.memo = {} if memo is None else memo
        self.solver: Solver = find_plugin("solver", settings.solver)(**settings.solver.options)
        with self.clock("load"):
            self.groups = data.make_groups(network, settings.groups, settings.bins, settings.blanks)
            self.given = data.select_people(network, "given", settings.given)
            self._free, self._included = eligible(network, settings)
        check_network_fits(network, hardware)
        with self.clock("sample"):
            cascade = build_cascade(network, settings.model, hardware)
        self.diffusion = Diffusion(cascade, hardware, settings.seed)
        self.free, self.included = self.placed(self._free), self.placed(self._included)
        cheap = settings.precision is None and network.nodes <= SMALL_NETWORK
        self.effort = Effort(
            settings.precision or DEFAULT_PRECISION, settings.samples, SMALL_NETWORK_ROWS * cheap
        )
        self.warnings = [*hardware.warnings, *network.warnings, *self.groups.warnings]

    def placed(self, people: Any) -> Tensor:
        return torch.from_numpy(people).to(self.hardware.device)

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.diffusion, self.groups, EVALUATION)

    def concept(self, choice: Choice, k: int) -> Concept:
        check_budget(self.network, k, self._free, self._included)
        kind = find_plugin("concept", choice)
        if kind.needs_groups and not self.groups.names:
            self.need_groups(f"concept={choice.name}", ", or use concept=total")

        def demands() -> tuple[Tensor, Tensor]:
            return self.demands(k).values, self.demands(k).errors

        groups = self.groups if kind.needs_groups else no_groups(self.network.nodes)
        return kind(
            **choice.options, population=Population(groups, k, self.free, self.included, demands)
        )

    def need_groups(self, what: str, otherwise: str = "") -> None:
        columns = listed(self.network.node_columns)
        fix = f"Set groups to one of: {columns}" if columns else "Give a node table and set groups"
        raise FairimError(f"{what} needs groups. {fix}{otherwise}.")

    def demands(self, k: int) -> Demands:
        found = self._remembered(
            ("demands", k, self._groups_key),
            lambda: find_demands(
                self.diffusion, self.groups, k, self.effort, self.clock, self.progress, DEMANDS
            ),
        )
        if found.short_of_memory and DEMANDS_SHORT_OF_MEMORY not in self.warnings:
            self.warnings.append(DEMANDS_SHORT_OF_MEMORY)
        return found

    def optimum(self, k: int) -> Tensor:
        """The items that reach the most people, with no thought of fairness."""

        def solved() -> Tensor:
            # On a small network the first sample is ample, and nothing here needs a certificate.
            concept = self.concept(Choice("total"), k)
            rounds = self._rounds(concept, confirm=not self.effort.least_rows)
            return self._searched("total", rounds).best.sets[0]

        return self._remembered(self._optimum_key(k), solved)

    def widest(self, solution: Solution) -> Tensor:
        """The items that the price of fairness is measured against."""
        if solution.concept.m == 0:
            return solution.best.sets[0]
        if solution.rounds.sample.entries <= MOST_ENTRIES_JOINED:
            return self.optimum(solution.concept.population.k)
        # So large a sample serves for the total too, and another would cost as much again.
        problem = solution.problem
        return swap_search(problem.objective, widest(problem), linear(total_weights(problem)))

    def solve(
        self,
        name: str,
        concept: Concept,
        solver: Solver | None = None,
        known: Sequence[Tensor] = (),
    ) -> Solution:
        """`solver` defaults to the one in the settings. `known` sets are tried as starts."""
        solver = solver or self.solver
        solver.check(self.diffusion.cascade, concept, self.hardware)
        k = concept.population.k
        if concept.needs_demands:
            concept.population.demands()
        # For another solver, the default one only decides how much to sample.
        with self.clock("solve" if isinstance(solver, FrankWolfe) else "sample"):
            solution = self._searched(name, self._rounds(concept, known))
        if concept.m == 0 and not self.effort.least_rows:
            self.memo[self._key(self._optimum_key(k))] = solution.best.sets[0]
        if isinstance(solver, FrankWolfe) or solution.problem.k == 0:
            return solution
        return replace(solution, answer=solver.solve(solution.problem))

    def _rounds(
        self, concept: Concept, known: Sequence[Tensor] = (), confirm: bool = True
    ) -> Rounds:
        stream = FAIR if concept.m else OPTIMUM
        rounds = Rounds(self.diffusion, concept, self.effort, self.clock, self.progress, stream)
        rounds.run(known, confirm)
        return rounds

    def _searched(self, name: str, rounds: Rounds) -> Solution:
        """The last search, on all the rows, the fresh ones too."""
        problem, answer = rounds.problem, rounds.answer
        if rounds.concept.m == 0 and self.network.nodes > SMALL_NETWORK:
            # In a large network, swaps on greedy's set leave a longer search nothing to find.
            return self._solution(name, rounds, problem, answer)
        with self.clock("bound"):
            surveyed = survey(problem, answer.sets[0], rounds.concept)
        if rounds.check is not None and rounds.sample.entries <= MOST_ENTRIES_JOINED:
            with self.clock("sample"):
                everything = rounds.sampler.combine(rounds.sample, rounds.check.sample)
            # The gap to the bound is judged on the rows that both were found on.
            problem = replace(rounds.pose(everything, answer), values=problem.values)
        self.progress.update("Improving the seeds by swaps", 0, 1)
        answer = finish(problem, answer, surveyed)
        self.progress.update("Improving the seeds by swaps", 1, 1)
        problem = replace(problem, values=answer.values(problem.objective))
        return replace(self._solution(name, rounds, problem, answer), surveyed=surveyed)

    def _solution(self, name: str, rounds: Rounds, problem: Problem, answer: Answer) -> Solution:
        samples = [rounds.sample] + ([] if rounds.check is None else [rounds.check.sample])
        rows, worlds = sum(each.rows for each in samples), sum(each.worlds for each in samples)
        return Solution(name, rounds, problem, answer, answer, rows, worlds)

    @cached_property
    def _groups_key(self) -> Hashable:
        return (
            self.groups.names,
            hash(self.groups.cell_of.tobytes()),
            self.groups.membership.tobytes(),
        )

    def _optimum_key(self, k: int) -> Hashable:
        return "optimum", k, hash(self._free.tobytes()), self._included.tobytes()

    def _key(self, what: Hashable) -> Hashable:
        """`what`, and every other setting that could change it."""
        model, device = self.settings.model, self.settings.device
        budget = device.options.get("memory") and (self.hardware.memory, self.hardware.solves)
        hardware = str(self.hardware.device), self.hardware.engine, budget
        return (
            what,
            model.name,
            repr(sorted(model.options.items())),
            self.settings.seed,
            self.effort,
            hardware,
        )

    def _remembered(self, what: Hashable, compute: Callable[[], T]) -> T:
        key = self._key(what)
        if key not in self.memo:
            self.memo[key] = compute()
        return self.memo[key]
