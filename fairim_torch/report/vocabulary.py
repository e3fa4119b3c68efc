"""The report's words for each concept, solver and objective. Any other name is a user's own."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ConceptWords:
    """What the report says of a concept.

    Attributes:
        aim: What the seeds were chosen for. It must stay true when the aim is missed.
        purpose: The same for someone who knows nothing of the method, after "They were chosen".
        next_step: The advice to give when nothing is wrong with the answer.
        if_unreached: The advice to give when some people have no chance at all.
        if_missed: The advice to give when a campaign often misses a group altogether.
        traded: The figure that its frontier trades against reach.
        has_price: Whether it may give up reach, so that a price of 1 is worth telling.
        limits_seeds: Whether it rules some seed sets out, which the bound then leaves aside.
        requires_goals: Whether its bound on reach is for the sets that meet every demand or target.
    """

    aim: str = "chosen for your own concept"
    purpose: str = "by a measure that the programme set itself"
    next_step: str | None = None
    if_unreached: str | None = None
    if_missed: str = "concept=ex_post chooses against that, and more seeds help too."
    traded: Literal["min_fraction", "least_share"] = "min_fraction"
    has_price: bool = True
    limits_seeds: bool = False
    requires_goals: bool = False


CONCEPTS = {
    "total": ConceptWords(
        "chosen for reach alone",
        "to reach as many people as possible",
        next_step="concept=maximin does the most for the least-reached group.",
        has_price=False,
    ),
    "dc": ConceptWords(
        "chosen for each group's demand, then for reach",
        "to give every group its fair share, and then to reach the most people",
        requires_goals=True,
    ),
    "maximin": ConceptWords(
        "chosen for the least-reached group", "to do the most for the group that is reached least"
    ),
    "leximin": ConceptWords(
        "chosen for the least-reached group, then the next",
        "to do the most for the group that is reached least, and then for the next",
    ),
    "welfare": ConceptWords(
        "chosen for welfare, which favours less-reached groups",
        "to reach many people, with more weight on the groups that are reached less",
    ),
    "floor": ConceptWords(
        "chosen for each group's target, then for reach",
        "to reach the minimums set for groups, and then the most people",
        requires_goals=True,
    ),
    "quota": ConceptWords(
        "chosen for reach, with seats for each group",
        "to reach the most people, with places on the list kept for each group",
        limits_seeds=True,
    ),
    "individual": ConceptWords(
        "chosen for the person least likely to be reached",
        "to do the most for the person who is least likely to be reached",
        if_unreached="Giving more people some chance comes first, and may take nearly all the "
        "seeds. Allow more, or exclude the people without ties to spend them on the rest.",
    ),
    "ex_post": ConceptWords(
        "chosen for the group that fares worst in each campaign",
        "to do the most for whichever group turns out to fare worst",
        if_missed="More seeds would help.",
        traded="least_share",
    ),
    "lottery": ConceptWords(
        "drawn from a lottery for the least-reached group",
        "by a lottery that gives the least-reached group the best chance",
    ),
}

# The solvers that search for the concept. The others' lists are only scored against it.
SEARCHING_SOLVERS = ("frank_wolfe", "paper", "greedy", "mwu", "exact")
# The solver that a result names where the user gave the list.
GIVEN = "given"
# The models whose spread is submodular, which the bound relies on.
CERTIFIED_MODELS = ("ic", "weighted_cascade", "lt")
# The simple rules that planners use.
RULES = {
    "degree": "chosen by their number of ties",
    "group_degree": "chosen by their number of ties, within each group's seats",
    "pagerank": "chosen by PageRank",
    "nomination": "named as friends by random people, in one draw",
    "random": "chosen at random",
}


@dataclass(frozen=True)
class ObjectiveWords:
    """What the report says of an objective.

    Attributes:
        meaning: What it measures.
        unit: How its values are written.
        judged_by: What a list is compared by, across values of p.
        beyond: What no seed set does, with a place for the bound.
        caveat: What to add wherever a bound on it is given.
        without_groups: Other words, if these make no sense where there are no groups.
    """

    meaning: str
    unit: Literal["people", "share", "chance", "score"]
    judged_by: str
    beyond: str
    caveat: str | None = None
    without_groups: "ObjectiveWords | None" = None


_OBJECTIVES = {
    "influence": ObjectiveWords("people reached", "people", "reach", "reaches more than {} people"),
    "min_fraction": ObjectiveWords(
        "the least-reached group's share",
        "share",
        "share of the least-reached",
        "gives the least-reached group more than {}",
    ),
    "least_share": ObjectiveWords(
        "the least share",
        "share",
        "least share",
        "has a least share above {}",
        caveat="The bound is that of maximin, which looks at averages, so it is loose here.",
        without_groups=ObjectiveWords(
            "the share reached",
            "share",
            "share reached",
            "reaches more than {} of everyone",
            caveat="The bound is on the average of all campaigns, so it is loose here.",
        ),
    ),
    "min_chance": ObjectiveWords(
        "the least chance of being reached",
        "chance",
        "least chance",
        "gives everyone a chance above {}",
    ),
    "mean_violation": ObjectiveWords(
        "the mean shortfall, lower is better", "share", "reach", "the mean shortfall is at least {}"
    ),
}


def concept_words(name: str) -> ConceptWords:
    """The words for a concept of any name."""
    return CONCEPTS.get(name, ConceptWords())


def objective_words(name: str) -> ObjectiveWords:
    """The words for an objective. One that is not listed is a score, and goes by its name."""
    literal = name.replace("{", "{{").replace("}", "}}")
    return _OBJECTIVES.get(name, ObjectiveWords(name, "score", name, f"has {literal} above {{}}"))
