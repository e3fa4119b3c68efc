"""The paper's reduction of a fairness concept to targets, and what baselines share."""

from torch import Tensor

from fairim_torch.concepts.base import TARGET_LEVELS
from fairim_torch.errors import listed
from fairim_torch.optim.bisection import Attempt, bisect_targets
from fairim_torch.solvers.problem import Answer, Problem

# The search reaches this far above what looks attainable.
HIGHEST_LEVEL = 1.2


def search_targets(problem: Problem, attempt: Attempt) -> Answer:
    """Binary search along the line on which the concept's trial targets lie."""
    trials = problem.concept.trial_targets(problem.values)
    rising = (trials[-1] - trials[0]) / (TARGET_LEVELS[-1] - TARGET_LEVELS[0])
    fixed = (trials[0] - TARGET_LEVELS[0] * rising).clamp(min=0)
    return checked(
        problem, bisect_targets(attempt, fixed, HIGHEST_LEVEL * rising, problem.goal.score)
    )


def checked(problem: Problem, chosen: Tensor) -> Answer:
    """The answer, with a warning if it leaves reserved seats empty."""
    population, seats = problem.concept.population, problem.concept.group_fields().get("seats")
    if seats is None:
        return Answer.of(chosen)
    groups, people = (
        population.groups,
        population.included.tolist() + population.free[chosen].tolist(),
    )
    seated = groups.members_among(people)
    short = [name for name, got, due in zip(groups.names, seated, seats, strict=True) if got < due]
    warning = f"This solver left seats of {listed(short)} unfilled. The default solver fills them."
    return Answer.of(chosen, warnings=(warning,) if short else ())
