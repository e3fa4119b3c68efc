"""From a solution to the result that a user reads."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from fairim_torch.concepts.base import Concept
from fairim_torch.engines.interface import BATCHES
from fairim_torch.evaluation.explain import Explainer, own_id
from fairim_torch.evaluation.objective import (
    measured,
    own_columns,
    reaches_target,
    with_demands,
    within_error,
)
from fairim_torch.evaluation.scoring import ROUNDING, Scorer
from fairim_torch.evaluation.sketch import sketch
from fairim_torch.optim.rounding import uniform
from fairim_torch.pipeline.certify import certify
from fairim_torch.pipeline.solve import Rounds
from fairim_torch.results import (
    Bound,
    Lottery,
    Objective,
    People,
    Result,
    Sampling,
)
from fairim_torch.sparse.splitmix import stream_key
from fairim_torch.tasks.constraints import breaches
from fairim_torch.tasks.study import DRAW, Solution, Study

# Past this many people, everyone's chance is kept only on request.
MOST_PEOPLE_LISTED = 20_000
STOPPED = {
    "memory": "The memory budget limited the sample, so the seeds are confirmed to {reached:.1%} "
    "and not {asked:.1%}. A larger device.memory would help.",
    "effort": "Sampling stopped at its limit on effort, so the seeds are confirmed to "
    "{reached:.1%} and not {asked:.1%}. A smaller precision, or samples=N, draws more.",
}


class Reporter:
    """Builds the results of one task, all on the same cascades."""

    def __init__(self, study: Study) -> None:
        self.study, self.scorer = study, Scorer(study)
        self._explainer: Explainer | None = None
        self._bounds: WeakKeyDictionary[Rounds, dict[bool, float]] = WeakKeyDictionary()

    def drawn(self, solution: Solution) -> int:
        """Which of the answer's sets the random seed picks."""
        chances = solution.answer.chances
        generator = torch.Generator("cpu").manual_seed(
            stream_key(self.study.settings.seed, DRAW) % 2**63
        )
        return int((chances.cumsum(0)[:-1] <= uniform((1,), generator, chances.device)).sum())

    def seeds(self, solution: Solution) -> Tensor:
        return solution.rounds.people(solution.answer.sets[self.drawn(solution)])

    def ids(self, people: Tensor) -> list[Any]:
        return [own_id(self.study.network, person) for person in people.tolist()]

    def result(
        self,
        solution: Solution,
        cascades: int,
        *,
        given: Tensor | None = None,
        solver: str | None = None,
        rivals: Sequence[Tensor] = (),
        demands_k: int | None = None,
        pictured: bool = True,
    ) -> Result:
        """The solution's seeds, or the `given` ones by its standards.

        `rivals` are sets that may reach further. `demands_k` asks for the demands of that budget.
        """
        study, scorer, concept, answer = self.study, self.scorer, solution.concept, solution.answer
        people, k = self.seeds(solution) if given is None else given, concept.population.k
        tally = scorer.tally(people, cascades)
        figures = scorer.figures(tally.levels, scorer.seats(people), cascades)
        columns, asked = concept.group_fields(), None
        if (demands_k or concept.needs_demands or study.settings.demands) and study.groups.names:
            asked = scorer.demands(demands_k or k, cascades)
            fair_seeds = study.demands(demands_k or k).fair_seeds
            columns |= figures.against(asked) | {"fair_seeds": fair_seeds}
        groups = figures.groups(columns)
        violations = columns.get("violation")
        lottery, judged = None, [tally.levels]
        if given is None and concept.randomises:
            lottery, judged[0] = self._lottery(solution, cascades)
        if given is None and answer.before_swaps is not None:
            judged.append(
                scorer.beside(solution.rounds.people(answer.before_swaps), people, cascades)
            )
        if concept.needs_demands and asked is not None:
            concept = with_demands(concept, asked)
        met, unseen = within_error(groups, concept), scorer.simulator.unseen(tally.mean, cascades)
        stages = [measured(concept, levels, unseen, met, asked) for levels in judged]
        widest = [solution.rounds.people(study.widest(solution)), *rivals]
        best = max(float(scorer.beside(each, people, cascades)[:, -1].mean()) for each in widest)
        # The bound is on the allowed sets, and says nothing of any other.
        faults = [
            *breaches(study.network, people, study.free, study.included),
            *concept.breaches(people),
        ]
        remarks = [*faults, *concept.remarks(own_columns(judged[0], concept).mean(0))]
        chance = (tally.by_person / tally.cascades).double().cpu().numpy()
        listed = study.settings.people
        self._explainer = self._explainer or Explainer(study, solution.rows)
        return Result(
            task=study.settings.task,
            network={},
            warnings=self._warnings(solution, remarks, given),
            concept=solution.name,
            k=len(people),
            seeds=self.ids(people),
            influence=figures.influence,
            groups=groups,
            min_fraction=min((group.fraction for group in groups), default=None),
            mean_violation=None if violations is None else sum(violations) / len(violations),
            demands_met=None if violations is None else not any(violations),
            targets_met=all(map(reaches_target, groups)) if "target" in columns else None,
            price_of_fairness=_price(best, figures.influence.mean),
            objective=Objective(concept.objective(met), *stages),
            bound=None if faults else self._bound(solution, concept, met, stages[0].mean),
            sampling=self._sampling(
                solution, cascades, float(scorer.simulator.errors(tally).amax())
            ),
            seed_details=self._explainer.seeds(people, solution),
            lottery=lottery,
            solver={
                "name": solver or study.settings.solver.name,
                **(answer.facts if given is None else {}),
            },
            sketch=sketch(study.network, study.groups, people.cpu().numpy(), chance)
            if pictured
            else None,
            people=People(study.network.ids, chance.tolist(), tally.cascades)
            if listed or (listed is None and pictured and len(chance) <= MOST_PEOPLE_LISTED)
            else None,
        )

    def _lottery(self, solution: Solution, cascades: int) -> tuple[Lottery, Tensor]:
        """Each set is simulated in proportion to its chance."""
        scorer, chances = self.scorer, solution.answer.chances.tolist()
        sets = [solution.rounds.people(chosen) for chosen in solution.answer.sets]
        levels = torch.zeros_like(scorer.tally(self.seeds(solution), cascades).levels)
        seats = torch.zeros_like(levels[0])
        for people, chance in zip(sets, chances, strict=True):
            levels += (
                chance
                * scorer.tally(people, max(BATCHES, int(min(1, 3 * chance) * cascades))).levels
            )
            seats += chance * scorer.seats(people)
        figures = scorer.figures(levels, seats, cascades)
        groups = figures.groups({})
        worst = min(group.fraction for group in groups)
        ids = [self.ids(people) for people in sets]
        return Lottery(ids, chances, self.drawn(solution), figures.influence, groups, worst), levels

    def _bound(self, solution: Solution, concept: Concept, met: bool, reached: float) -> Bound:
        known = self._bounds.setdefault(solution.rounds, {})
        if met not in known:
            with self.study.clock("bound"):
                best = solution.best.sets[0]
                known[met] = certify(solution.rounds, best, concept, met, solution.surveyed)
        name, bound = concept.objective(met), known[met]
        if name == "mean_violation":
            least = min(max(0.0, -bound), reached)
            return Bound(name, least, reached - least)
        # The seeds' own figure is an estimate too, and a bound below it would only be noise.
        bound = max(bound, reached)
        return Bound(name, bound, (bound - reached) / max(abs(bound), abs(reached), 1e-300))

    def _sampling(self, solution: Solution, cascades: int, error: float) -> Sampling:
        rounds = solution.rounds
        asked = rounds.effort.precision if rounds.effort.samples is None else None
        reached = rounds.fresh().precision
        return Sampling(
            solution.rows,
            solution.worlds,
            rounds.rounds,
            asked,
            reached,
            rounds.stopped_by,
            cascades,
            error,
        )

    def _warnings(self, solution: Solution, remarks: list[str], given: Tensor | None) -> list[str]:
        rounds = solution.rounds
        if rounds.stopped_by in STOPPED:
            figures = {"reached": rounds.fresh().precision, "asked": rounds.effort.precision}
            remarks = [*remarks, STOPPED[rounds.stopped_by].format(**figures)]
        return [*remarks, *(solution.answer.warnings if given is None else ())]


def _price(best: float, own: float) -> float | None:
    if own <= 0 < best:
        return None
    return best / own if best > own * (1 + ROUNDING) else 1.0
