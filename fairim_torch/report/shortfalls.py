"""Why demands or targets go unmet, and what to try instead."""

from fairim_torch.records import GroupResult, ResultRecord
from fairim_torch.report.goals import goal_name, unmet

# These lists are scored against a floor, but were not chosen for it.
_UNAIMED = ("given", "degree", "random")


def shortfall_advice(result: ResultRecord) -> str | None:
    missed = unmet(result.groups)
    if not missed:
        return None
    if goal_name(result.groups) == "demand":
        return _rounded_shares(result)
    aimed = result.task != "evaluate" and result.solver.get("name") not in _UNAIMED
    if not aimed or all(goal.standing == "close" for goal in missed):
        return None
    return (
        "These seeds have the least mean shortfall found, which can leave a large group out. "
        "concept=maximin lifts the least-reached group instead."
    )


def _rounded_shares(result: ResultRecord) -> str | None:
    # A budget's demands belong to the k that was set, not to the one that was found.
    if result.task == "budget":
        return None
    by_attribute: dict[str, list[GroupResult]] = {}
    for group in result.groups:
        attribute = "*".join(part.split("=")[0] for part in group.name.split(" & ") if "=" in part)
        by_attribute.setdefault(attribute, []).append(group)
    shares = {
        attribute: sum(group.fair_seeds or 0 for group in groups)
        for attribute, groups in by_attribute.items()
        # Where one attribute's groups overlap, rounding is not the cause.
        if sum(group.size for group in groups) <= result.network["nodes"]
    }
    attribute = max(shares, key=shares.__getitem__, default="")
    if shares.get(attribute, 0) <= result.k:
        return None
    which = f'those by "{attribute}"' if attribute and len(by_attribute) > 1 else "they"
    return (
        f"Fair shares of the seeds are rounded up: {which} add up to {shares[attribute]:,}, more "
        f"than k={result.k:,}. Raising k raises the demands too."
    )
