"""Small generated networks in which people befriend those like them, and their friends' friends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.assemble import NetworkDraft, Roster, assemble
from fairim_torch.data.network import Column, Network
from fairim_torch.errors import FairimError
from fairim_torch.settings import whole_number


@dataclass(frozen=True)
class Trait:
    """An attribute's shares, and how many times likelier a tie is between people who share it."""

    pull: float
    shares: Mapping[str, float]


@dataclass(frozen=True)
class Recipe:
    """`closure` is the chance that a further tie goes to a friend's friend, `popularity` the
    power of the degree that draws ties, and `one_way` the share of ties that are not returned."""

    traits: Mapping[str, Trait]
    closure: float
    popularity: float
    one_way: float


# Shares are those of the published networks. The other constants were fitted to their homophily,
# clustering, largest degree and reciprocity.
ANTELOPE = Recipe(
    traits={
        "region": Trait(
            30_000.0,
            {
                "lancaster": 0.422,
                "palmdale": 0.396,
                "lake_los_angeles": 0.036,
                "quartz_hill": 0.030,
                "sun_village": 0.030,
                "acton": 0.022,
                "southeast_antelope_valley": 0.016,
                "northeast_antelope_valley": 0.014,
                "northwest_antelope_valley": 0.010,
                "northwest_palmdale": 0.010,
                "desert_view_highlands": 0.006,
                "leona_valley": 0.004,
                "littlerock": 0.004,
            },
        ),
        "ethnicity": Trait(
            95.0, {"white": 0.497, "latino": 0.297, "black": 0.129, "other": 0.042, "asian": 0.035}
        ),
        "age": Trait(
            78.0,
            {
                "18-24": 0.145,
                "25-29": 0.094,
                "30-39": 0.220,
                "40-49": 0.260,
                "50-59": 0.118,
                "60-64": 0.061,
                "65+": 0.104,
            },
        ),
        "gender": Trait(13.0, {"male": 0.513, "female": 0.487}),
        "status": Trait(23.0, {"overweight": 0.400, "normal": 0.315, "obese": 0.285}),
    },
    closure=0.47,
    popularity=0.72,
    one_way=0.26,
)
ANTELOPE_PEOPLE = 500
ANTELOPE_TIES = (920, 974)
# The published ranges. A draw outside them is made again.
ANTELOPE_CLUSTERING = (0.33, 0.39)
ANTELOPE_LARGEST_DEGREE = range(13, 27)

# The paper states only the size and the attributes. Shares, pulls and density are invented.
YOUTH = Recipe(
    traits={
        "birthsex": Trait(2.0, {"male": 0.7, "female": 0.3}),
        "gender": Trait(1.0, {"man": 0.66, "woman": 0.27, "transgender": 0.07}),
        "race": Trait(
            4.0,
            {
                "white": 0.32,
                "black": 0.26,
                "latino": 0.17,
                "mixed": 0.17,
                "native": 0.04,
                "asian": 0.04,
            },
        ),
        "orientation": Trait(
            3.0, {"heterosexual": 0.7, "bisexual": 0.15, "homosexual": 0.1, "questioning": 0.05}
        ),
    },
    closure=0.4,
    popularity=1.0,
    one_way=0.0,
)
YOUTH_PEOPLE = (62, 70, 65, 68)
YOUTH_TIES_A_PERSON = 2


def antelope(index: int = 0) -> Network:
    """A generated network with the statistics of the published Antelope Valley networks."""
    index = whole_number("dataset.index", index, 0)
    random = np.random.default_rng([1, index])
    ties = ANTELOPE_TIES[0] + int(random.random() * (ANTELOPE_TIES[1] - ANTELOPE_TIES[0]))
    note = (
        "This network is generated to resemble the Antelope Valley networks. "
        "For the published ones, use dataset=antelope_published."
    )
    columns = _draw_traits(ANTELOPE, ANTELOPE_PEOPLE, random)
    while True:
        friends = _grow(ANTELOPE, columns, ties, random)
        arcs = _arcs(ANTELOPE, friends, random)
        clustered = ANTELOPE_CLUSTERING[0] <= _clustering(friends) <= ANTELOPE_CLUSTERING[1]
        if clustered and np.bincount(arcs[:, 0]).max() in ANTELOPE_LARGEST_DEGREE:
            return _network(f"Antelope Valley look-alike {index}", note, columns, arcs)


def youth(index: int = 0) -> Network:
    """One of four generated stand-ins for the paper's private networks of homeless youth."""
    index = whole_number("dataset.index", index, 0)
    if index >= len(YOUTH_PEOPLE):
        raise FairimError(f"dataset.index runs from 0 to {len(YOUTH_PEOPLE) - 1}, not {index}.")
    random = np.random.default_rng([2, index])
    columns = _draw_traits(YOUTH, YOUTH_PEOPLE[index], random)
    gender = columns["gender"].codes
    # Men and women here were born male and female; transgender people keep their own draw.
    np.copyto(columns["birthsex"].codes, gender, where=gender < 2)
    note = (
        "This network is generated from the little that the paper states about its networks of "
        "homeless youth, which are private. It describes no real people."
    )
    ties = YOUTH_TIES_A_PERSON * YOUTH_PEOPLE[index]
    arcs = _arcs(YOUTH, _grow(YOUTH, columns, ties, random), random)
    return _network(f"Youth stand-in {index}", note, columns, arcs)


def _draw_traits(recipe: Recipe, nodes: int, random: np.random.Generator) -> dict[str, Column]:
    """Deal each trait out in its exact shares, so that no small group is ever missing."""
    columns = {}
    for name, trait in recipe.traits.items():
        bounds = np.cumsum(list(trait.shares.values()))
        codes = np.searchsorted(bounds / bounds[-1], (np.arange(nodes) + 0.5) / nodes)
        shuffled = codes[np.argsort(random.random(nodes))]
        columns[name] = Column(shuffled.astype(np.int32), list(trait.shares))
    return columns


def _grow(
    recipe: Recipe, columns: Mapping[str, Column], ties: int, random: np.random.Generator
) -> list[set[int]]:
    """Everyone's friends. Each person ties to an earlier one, which connects the network; the
    remaining ties then start anywhere."""
    nodes = len(next(iter(columns.values())).codes)
    likeness = np.ones((nodes, nodes))
    for name, trait in recipe.traits.items():
        codes = columns[name].codes
        likeness *= np.where(codes[:, None] == codes, trait.pull, 1.0)
    np.fill_diagonal(likeness, 0)
    friends: list[set[int]] = [set() for _ in range(nodes)]
    appeal = np.ones(nodes)
    draws = random.random((ties, 3)).tolist()
    for tie, (whose, closing, whom) in enumerate(draws, 1):
        person = tie if tie < nodes else int(whose * nodes)
        choices: Sequence[int] = range(min(tie, nodes))
        near = {w for v in friends[person] for w in friends[v]} - friends[person] - {person}
        if near and closing < recipe.closure:
            choices = sorted(near)
            running = (likeness[person, choices] * appeal[choices]).cumsum()
        else:
            running = (likeness[person] * appeal)[: len(choices)].cumsum()
        other = choices[running.searchsorted(whom * running[-1], side="right")]
        for one, two in ((person, other), (other, person)):
            friends[one].add(two)
            likeness[one, two] = 0
            appeal[one] = len(friends[one]) ** recipe.popularity
    return friends


def _clustering(friends: Sequence[set[int]]) -> float:
    """The mean share of a person's pairs of friends who are friends themselves."""
    shares = (
        sum(len(own & friends[v]) for v in own) / (len(own) * (len(own) - 1))
        for own in friends
        if len(own) > 1
    )
    return sum(shares) / len(friends)


def _arcs(
    recipe: Recipe, friends: Sequence[set[int]], random: np.random.Generator
) -> NDArray[np.int64]:
    arcs = np.array([(u, v) for u, own in enumerate(friends) for v in sorted(own) if u < v])
    flipped = random.random(len(arcs)) < 0.5
    arcs[flipped] = arcs[flipped, ::-1]
    returned = np.argsort(random.random(len(arcs)))[round(recipe.one_way * len(arcs)) :]
    return np.concatenate([arcs, arcs[returned, ::-1]])


def _network(
    origin: str, note: str, columns: Mapping[str, Column], arcs: NDArray[np.int64]
) -> Network:
    roster = Roster(origin, np.arange(arcs.max() + 1), columns)
    facts = {"generated": True, "note": note}
    ends = arcs[:, 0], arcs[:, 1]
    return assemble(
        NetworkDraft(origin, "generated", *ends, "as listed", rosters=(roster,), facts=facts)
    )
