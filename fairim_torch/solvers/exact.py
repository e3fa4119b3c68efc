"""A baseline: the sampled problem as an integer program, with a time limit and its gap."""

from dataclasses import dataclass
from typing import Any, cast

from torch import Tensor

from fairim_torch.errors import FairimError
from fairim_torch.functions.coverage_sum import CoverageSum
from fairim_torch.functions.interface import indicator
from fairim_torch.numerics import NOBODY
from fairim_torch.objectives.base import Objective, total_of
from fairim_torch.objectives.requirement import Requirement
from fairim_torch.optim.constraint import Constraint
from fairim_torch.optim.integer_program import IntegerProgram, Stage
from fairim_torch.optim.multipliers import Multipliers
from fairim_torch.optim.relaxation import relax
from fairim_torch.optim.shortlist import Shortlist
from fairim_torch.settings import number
from fairim_torch.solvers.frank_wolfe import FrankWolfe
from fairim_torch.solvers.interface import Answer, Instance, Origin, Search, origin_of

# Past these, HiGHS does not finish even the first relaxation in any useful time.
MOST_CANDIDATES, MOST_ENTRIES = 2_000, 3_000_000
# A task may make about this many brief solves, so each gets that part of the time limit.
BRIEF_SOLVES = 100


@dataclass(frozen=True)
class Exact(FrankWolfe):
    """It starts from the default solver's answer."""

    time_limit: float = 60.0
    needs_submodular = True

    def __post_init__(self) -> None:
        if number("solver.time_limit", self.time_limit) <= 0:
            raise FairimError(f"solver.time_limit is in seconds, above 0, not {self.time_limit}.")

    def check(self, objective: Objective, constraint: Constraint, origin: Origin) -> None:
        if origin.ranks > 1:
            raise FairimError(
                "solver=exact needs all samples in one process: run it without torchrun."
            )
        if not objective.linear:
            raise FairimError(
                "solver=exact takes the concepts that are linear in one seed set: total, dc, "
                "floor, quota, maximin and leximin. Use the default solver, frank_wolfe."
            )
        if origin.scenarios > 1 and objective.divisors is None:
            raise FairimError(
                "With several values of model.p, solver=exact takes total, quota, maximin and "
                "leximin, which have no demands or floors to put first. Use the default solver, "
                "frank_wolfe."
            )
        if (candidates := int(constraint.eligible.sum())) > MOST_CANDIDATES:
            raise FairimError(
                f"solver=exact chooses among at most {MOST_CANDIDATES:,} people. Here there "
                f"are {candidates:,}. Name fewer with candidates, or use the default solver."
            )

    def solve(self, instance: Instance) -> Answer:
        functions, constraint = cast(CoverageSum, instance.functions), instance.constraint
        objective, free = instance.objective, constraint.eligible.nonzero()[:, 0]
        coverage = functions.restrict(free, constraint.included).on_host()
        if (entries := coverage.elements.entries) > MOST_ENTRIES:
            raise FairimError(
                f"solver=exact takes RR sets with at most {MOST_ENTRIES:,} members in all, and "
                f"these have {entries:,}. Draw fewer, as with samples=20000."
            )
        rules = constraint.restrict(free, constraint.included)
        pool = Shortlist(free, constraint.included, coverage, rules)
        default, groups = super().solve(instance).sets[0], origin_of(instance).counted
        seconds = self.time_limit / (BRIEF_SOLVES if instance.search is Search.BRIEF else 1)
        program = IntegerProgram(coverage, rules, pool.own(default), seconds)
        for members in groups.membership[groups.stratum_of[free.numpy()]].T:
            program.count(members.nonzero()[0])
        fairness = _fairness(program, objective)
        reach = program.maximize({program.functions[-1]: 1.0}, total_of, float(objective.sizes[-1]))
        chosen = pool.whole(program.chosen)
        facts = _facts(instance, chosen, default, fairness, reach)
        warning = (
            f"solver=exact stopped after {self.time_limit:g} seconds with a gap of "
            f"{facts['gap']:.2%}, so these seeds are not proved optimal. Raise solver.time_limit, "
            "or draw fewer samples: proofs take seconds at samples=3000."
        )
        return Answer.of(chosen, facts=facts, warnings=() if facts["optimal"] else (warning,))


def _facts(
    instance: Instance, chosen: Tensor, default: Tensor, fairness: list[Stage], reach: Stage
) -> dict[str, Any]:
    """The concept's own objective on the samples: the answer's, the bound and the default's."""
    functions, constraint = cast(CoverageSum, instance.functions), instance.constraint
    values, required = functions.values(chosen), instance.objective.requirement
    met = required is None or required.on_sample(values, instance.noise).on_average
    objective = instance.objective.given(met)
    own = reach if objective.name == "influence" else fairness[0]
    value, bound = float(objective.measure(values)), own.bound
    if not own.proved:
        # On a large sample HiGHS may not even finish the relaxation, which a few steps can bound.
        x = indicator(constraint.movable(chosen), functions.items).double()
        first = Multipliers.first(objective.program(values), len(constraint.relaxed.limits))
        relaxed = relax(functions, constraint, constraint.eligible.nonzero()[:, 0], x, first)
        bound = max(value, min(bound, relaxed.value))
    return {
        "objective": objective.name,
        "value": abs(value),
        "bound": abs(bound),
        "gap": max(0.0, bound - value) / (max(bound, NOBODY) if met else 1.0),
        "optimal": all(stage.proved for stage in [*fairness, own]),
        "default_value": abs(float(objective.measure(functions.values(default)))),
    }


def _fairness(program: IntegerProgram, objective: Objective) -> list[Stage]:
    """Solve for all that ranks before the total influence."""
    stages = [_least_violation(program, objective.requirement)] if objective.requirement else []
    return stages + [_raise_the_worst(program, objective, 1 + i) for i in range(objective.levels)]


def _raise_the_worst(program: IntegerProgram, objective: Objective, count: int) -> Stage:
    """The sum of the `count` worst fractions: the most of count * level - sum((level - f)+)."""
    (level,) = program.variables(1, 1.0)
    below = program.variables(len(objective.sizes) - 1, 0.0 if count == 1 else 1.0)
    for f, short, size in zip(program.functions, below, objective.sizes.tolist(), strict=False):
        program.require({f: 1.0, short: size, level: -size}, 0.0)
    return program.maximize(
        {level: count, **dict.fromkeys(below, -1.0)},
        lambda values: objective.fractions(values).sort().values[:count].sum(),
        count,
    )


def _least_violation(program: IntegerProgram, requirement: Requirement) -> Stage:
    required = requirement.due
    violations = program.variables(len(required), 1.0)
    for f, violation, due in zip(program.functions, violations, required.tolist(), strict=False):
        program.require({f: 1.0, violation: due}, due)
    form = dict.fromkeys(violations, -1 / len(required))
    return program.maximize(form, lambda values: -requirement.mean_violation(values), 0.0)


SOLVER = Exact
