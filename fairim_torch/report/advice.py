"""The one thing to do next, and why demands go unmet."""

from fairim_torch.errors import counted
from fairim_torch.records import GroupResult, OutcomeRecord, ResultRecord
from fairim_torch.report.formats import money
from fairim_torch.report.goals import goal_name, unmet
from fairim_torch.report.group_names import GroupNames
from fairim_torch.report.seed_sets import handed_over
from fairim_torch.report.vocabulary import SEARCHING_SOLVERS, concept_words
from fairim_torch.report.worst_off import too_few_seeds

# Fairness that costs a twentieth of the reach is worth a look at the steps between.
_NOTABLE_PRICE = 1.05


def next_step(result: ResultRecord) -> str:
    """The first that applies, from what is wrong with the answer to what it rests on."""
    short = any(goal.standing == "short" for goal in unmet(result.groups))
    if step := too_few_seeds(result):
        return step
    if not result.groups and result.worst_off is None:
        return "Name the groups, with groups=, to see who is left out."
    if result.task == "evaluate" or result.solver.get("name") not in SEARCHING_SOLVERS:
        return f"{asked_as(result, 'compare')} sets this list beside the best ones found."
    if short or result.budget_needed is not None or result.cost_needed is not None:
        return _more_seeds(result)
    if result.lottery:
        return "Keep this draw. Drawing again until a list pleases undoes the lottery's fairness."
    if result.attended or result.absent or handed_over(result):
        return next_round(result)
    if step := concept_words(result.concept).next_step:
        return step
    by_groups = result.groups and result.worst_off is None
    if by_groups and (result.price_of_fairness or 1) >= _NOTABLE_PRICE:
        return f"{asked_as(result, 'frontier')} shows how much reach less fairness would gain."
    return last_step(result, result)


def last_step(outcome: OutcomeRecord, result: ResultRecord) -> str:
    """With nothing to mend in the list: doubt the model, unless several were tried already."""
    if result.scenarios:
        return next_round(outcome)
    return (
        "How the message spreads is a guess. "
        f"{asked_as(outcome, 'evaluate')} tries this list under another."
    )


def next_round(outcome: OutcomeRecord) -> str:
    """How to say who came, in the way that this outcome was asked for."""
    if handed_over(outcome):
        return 'After this round, fill in "came" in list.xlsx, and solve with attended= that file.'
    if "command" not in outcome.config:
        return (
            "After this round, give fairim.solve all who came as attended, and the rest as absent."
        )
    return (
        'After this round, put yes or no in a column "came" of seeds.csv, '
        "and solve with attended= that file."
    )


def asked_as(outcome: OutcomeRecord, task: str) -> str:
    """A task, as it is asked for in the way that this outcome was."""
    return f"task={task}" if "command" in outcome.config else f"fairim.{task}"


def _more_seeds(result: ResultRecord) -> str:
    name, budget = goal_name(result.groups), asked_as(result, "budget")
    limit = "k"
    if result.cost_needed is not None:
        step = f"A cost of {money(result.cost_needed)} would meet these {name}s. {budget} lists who"
        limit = "max_cost"
    elif result.max_cost is not None:
        step, limit = f"{budget} finds what it would cost to meet these {name}s", "max_cost"
    elif result.budget_needed is None:
        step = f"{budget} finds how many seeds would meet these {name}s"
    else:
        step = (
            f"{counted(result.budget_needed, 'seed')} would meet these {name}s. {budget} lists them"
        )
    caution = f"; a larger {limit} alone raises the demands too" if name == "demand" else ""
    return f"{step}{caution}."


def shortfall_cause(result: ResultRecord) -> str | None:
    """Why demands or targets go unmet, where there is more to say than too few seeds."""
    missed = unmet(result.groups)
    if not missed:
        return None
    if goal_name(result.groups) == "demand":
        return _rounded_shares(result)
    aimed = result.task != "evaluate" and result.solver.get("name") in SEARCHING_SOLVERS
    if not aimed or all(goal.standing == "close" for goal in missed):
        return None
    return (
        "These seeds have the least mean shortfall found, which can leave a large group out. "
        "concept=maximin lifts the least-reached group instead."
    )


def _rounded_shares(result: ResultRecord) -> str | None:
    # A budget's demands belong to the k that was set, not to the one that was found.
    # Shares of money are not counted in seeds, and a campaign's are not this round's.
    if result.task == "budget" or result.max_cost is not None or result.attended:
        return None
    names = GroupNames(result.groups)
    by_attribute: dict[str, list[GroupResult]] = {}
    for group in result.groups:
        by_attribute.setdefault(names.heading(group.name), []).append(group)
    shares = {
        attribute: sum(group.fair_seeds or 0 for group in groups)
        for attribute, groups in by_attribute.items()
        # Where one attribute's groups overlap, rounding is not the cause.
        if sum(group.size for group in groups) <= result.network["nodes"]
    }
    attribute = max(shares, key=shares.__getitem__, default="")
    if shares.get(attribute, 0) <= result.k:
        return None
    which = "they" if names.shared_heading else f'those under "{attribute}"'
    return (
        f"Fair shares of the seeds are rounded up: {which} add up to {shares[attribute]:,}, more "
        f"than k={result.k:,}."
    )
