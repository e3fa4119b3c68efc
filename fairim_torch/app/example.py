"""A generated survey, in the shape that a planner's own export would have."""

import csv
import io
import random
from functools import cache

import fairim_torch as fairim
from fairim_torch.app.reading import Upload

_COSTS = (10, 15, 20, 30, 45)
_GIVEN = ("Alex", "Ari", "Casey", "Dani", "Jamie", "Jo", "Kai", "Noor", "Remy", "Robin", "Sam")
_FAMILY = ("Alder", "Ash", "Birch", "Cedar", "Hazel", "Linden", "Maple", "Olive", "Rowan", "Willow")


@cache
def example_survey() -> Upload:
    """The generated network "youth", with an invented name and cost for each person."""
    network, draws = fairim.load_network("youth"), random.Random(0)
    ids = [f"P{number + 1:02}" for number in range(len(network.node_id))]
    friends: list[list[str]] = [[] for _ in ids]
    for friend, person in network.edge_index.t().tolist():
        friends[person].append(ids[friend])
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(["id", "name", "gender", "race", "cost", "friends"])
    names = draws.sample([f"{given} {family}" for given in _GIVEN for family in _FAMILY], len(ids))
    for *about, named in zip(ids, names, network.gender, network.race, friends, strict=True):
        table.writerow([*about, draws.choice(_COSTS), "; ".join(named)])
    return Upload("generated_survey.csv", text.getvalue().encode(), generated=True)
