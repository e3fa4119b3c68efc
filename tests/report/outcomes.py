"""Outcomes made up for the tests, so that every display is covered without solving anything."""

import random
from dataclasses import replace

from fairim_torch.results import (
    Bound,
    Budget,
    BudgetPoint,
    Campaign,
    CampaignFigures,
    Comparison,
    Difference,
    Estimate,
    Frontier,
    GroupResult,
    GroupSize,
    Histogram,
    Inspection,
    Lottery,
    Objective,
    People,
    Result,
    Sampling,
    Scenario,
    SeedResult,
    Sketch,
    Spread,
)

AWKWARD = [
    "<script>alert(1)</script>",
    "=SUM(A1)",
    "$x$",
    "$\\nonsense{$",
    "[bold]b[/red]",
    "\x1b[31mred\x1b]0;title\x07",
    "'quoted\", and more",
    "-5",
    "@home",
    "Zoë 李",
    ":smile:",
    "two\nlines",
]


def about(mean, half=0.05):
    return Estimate(mean, mean - half, mean + half)


def group(name, size, reached, demand=None, half=0.05, **more):
    if demand is not None:
        more |= {
            "fair_seeds": 1,
            "demand": demand,
            "violation": max(0.0, 1 - reached / demand),
            "surplus": about(reached - demand, half),
        }
    return GroupResult(name, size, 1, reached / size, about(reached, half), **more)


def run_record(nodes=60):
    return {
        "network": {
            "nodes": nodes,
            "arcs": 4 * nodes,
            "directed": False,
            "summary": f"A generated ring: {nodes} people",
            "generated": True,
            "note": "This network is generated for the tests.",
        },
        "device": {"requested": "auto", "used": "cpu", "engine": "fused"},
        "seconds": {"sample": 0.25, "solve": 0.5},
        "warnings": [],
        "config": {"k": 3, "model": {"name": "ic", "p": 0.1}, "command": "fairim k=3 seed=0"},
        "versions": {"fairim_torch": "0.1.0"},
    }


def result(ids=None, k=3, groups=None, reached=12.5, **changes):
    ids = ids or [f"p{n}" for n in range(60)]
    nodes, seeds = len(ids), ids[:k]
    if groups is None:
        groups = [group("side=east", 40, 9.5, 8.0), group("side=west", 20, 3.0, 2.5)]
    chance = [1.0 if n < k else round(0.5 / (1 + n % 9), 4) for n in range(nodes)]
    violations = [one.violation for one in groups if one.violation is not None]
    values = {
        "task": "solve",
        "concept": "dc",
        "k": k,
        "seeds": seeds,
        "influence": about(reached, 0.1),
        "groups": groups,
        "min_fraction": min((one.fraction for one in groups), default=None),
        "mean_violation": sum(violations) / len(violations) if violations else None,
        "demands_met": not any(violations) if violations else None,
        "price_of_fairness": 1.02 if groups else None,
        "objective": Objective("influence", about(reached, 0.1), about(reached - 0.5, 0.1)),
        "sampling": Sampling(48000, 800, 2, 0.01, 0.008, "precision", 20000, 0.002),
        "bound": Bound("influence", reached + 0.21, 0.21 / (reached + 0.21)),
        "seed_details": [
            SeedResult(
                seed, {"side": "east"}, about(2.0), groups[0].name if groups else None, ids[-1]
            )
            for seed in seeds
        ],
        "solver": {"name": "frank_wolfe"},
        "sketch": Sketch(
            "people",
            ids,
            [1] * nodes,
            [int(n < k) for n in range(nodes)],
            chance,
            [n % len(groups) if groups else -1 for n in range(nodes)],
            [(n, (n + step) % nodes, 2) for n in range(nodes) for step in (1, 2)],
        ),
        "people": People(ids, chance, 20000),
    }
    return Result(**(run_record(nodes) | values | changes))


def with_spread(missed=0.4, least=0.09, **changes):
    groups = [
        group("side=east", 40, 9.5, 8.0, one_campaign=Spread(4, 9, 15), chance_of_none=0.0),
        group("side=west", 20, 3.0, 2.5, one_campaign=Spread(0, 2, 7), chance_of_none=missed),
    ]
    return result(
        groups=groups,
        one_campaign=Spread(5, 12, 21),
        chance_of_none=missed,
        least_share=about(least, 0.002),
        mutual_fairness=0.875,
        histogram=Histogram([2, 7, 12, 17, 22], [0.2, 0.3, 0.3, 0.2]),
        **changes,
    )


def broken_down(villages=("hill", "R & D")):
    cells = [
        group(f"village={village}{side}", size, size / 4, one_campaign=Spread(0, 2, 9))
        for village in villages
        for side, size in (("", 30), (" & side=east", 20), (" & side=west", 10))
    ]
    limits = {"at_most": {"household": 1}, "at_least": {"village": {"hill": 2}}}
    return with_spread(breakdown=cells, config=limits)


def ex_post_frontier():
    points = [with_spread(least=0.04, reached=13.0), with_spread()]
    return replace(frontier(), points=points, config={"concept": {"name": "ex_post"}})


def unmet():
    groups = [
        group("side=east", 30, 9.5, 8.0),
        group("side=west", 20, 2.0, 2.5),
        group("side=north", 10, 1.0, 1.02),
    ]
    objective = Objective("mean_violation", about(0.073, 0.002), about(0.11, 0.002))
    return result(groups=groups, objective=objective, bound=Bound("mean_violation", 0.0, 0.073))


def two_attributes():
    sizes = {"age=18-29": 25, "age=30+": 35, "home_side=east": 40, "home_side=far_west": 20}
    return result(groups=[group(name, size, 5.0, 6.0) for name, size in sizes.items()])


def floor():
    groups = [group("side=east", 40, 9.5, target=8.0), group("side=west", 20, 3.0, target=4.0)]
    bound = Bound("mean_violation", 0.0519, 0.07)
    return result(concept="floor", groups=groups, bound=bound, targets_met=False, budget_needed=5)


def quota():
    groups = [group("side=east", 40, 9.5, seats=2), group("side=west", 20, 3.0, seats=1)]
    return result(concept="quota", groups=groups)


def lottery():
    drawn = [group("side=east", 40, 10.5), group("side=west", 20, 2.0)]
    expected = [group("side=east", 40, 8.0), group("side=west", 20, 3.9)]
    sets = [["p7", "p8", "p2"], ["p0", "p1", "p2"]]
    return result(
        concept="lottery",
        groups=drawn,
        lottery=Lottery(sets, [0.25, 0.75], 1, about(11.9), expected, 0.195),
        objective=Objective("min_fraction", about(0.195, 0.002)),
        bound=Bound("min_fraction", 0.2, 0.025),
    )


def evaluated():
    sampling = Sampling(0, 0, 0, None, None, "samples", 20000, 0.002)
    return result(task="evaluate", bound=None, sampling=sampling)


def large(group_count=42, k=500):
    """A million people, drawn as groups."""
    rng = random.Random(0)
    sizes = [rng.randint(100, 47000) for _ in range(group_count)]
    groups = [
        group(f"department=number_{n}", size, size * share, size * 0.07, half=size * 0.0005)
        for n, size in enumerate(sizes)
        for share in [rng.uniform(0.06, 0.12)]
    ]
    points = range(group_count)
    links = [(a, b, rng.randint(1, 9000)) for a in points for b in points if a <= b]
    names, shares = [one.name for one in groups], [one.fraction for one in groups]
    sketch = Sketch("groups", names, sizes, [n % 3 for n in points], shares, list(points), links)
    ids = [str(100000 + n) for n in range(k + 1)]
    network = run_record(1_000_000)["network"]
    return result(ids, k, groups, 91234.5, network=network, sketch=sketch, people=None)


def awkward():
    """Every place that holds a user's text holds something that tries to act."""
    groups = [group(name, 5, 1.0, 2.0) for name in AWKWARD]
    made = result([*AWKWARD, *map(str, range(48))], len(AWKWARD), groups, warnings=AWKWARD)
    details = [
        replace(seed, attributes={"id": seed.id, "=x": seed.id}, reaches=seed.id, stand_in=seed.id)
        for seed in made.seed_details
    ]
    everything = " ".join(AWKWARD)
    return replace(
        made,
        seed_details=details,
        network={**made.network, "summary": everything, "note": everything},
        config={"command": everything, "model": {"name": "ic", "column": everything}},
    )


def _trading(west):
    east = 12.5 - 0.9 * west - 0.1 * west**2
    groups = [group("side=east", 40, east, 8.0), group("side=west", 20, west, 2.5)]
    return result(groups=groups, reached=east + west)


def comparison():
    results = {"total": _trading(1.0), "dc": _trading(3.0), "maximin": _trading(3.8)}
    differences = [
        Difference("dc", "total", about(-0.6), about(0.1, 0.003), {"side=west": about(2.0)}),
        Difference("maximin", "dc", about(-0.46), about(0.001, 0.003), {"side=west": about(0.8)}),
    ]
    return Comparison(task="compare", results=results, differences=differences, **run_record())


def frontier():
    points = [_trading(west) for west in (1.0, 1.8, 2.5, 3.2, 3.8)]
    return Frontier(task="frontier", points=points, **run_record())


def budget(k=3):
    curve = [
        BudgetPoint(n, [f"p{v}" for v in range(n)], about(5 * n**0.8), 0.05 * n, n >= (k or 9))
        for n in (1, 2, 3, 4)
    ]
    groups = [group("side=east", 40, 9.5, target=6.0), group("side=west", 20, 3.0, target=3.0)]
    answer = result(concept="floor", groups=groups, targets_met=True) if k else floor()
    return Budget(task="budget", k=k, curve=curve, result=answer, **run_record())


def curve_alone():
    curve = [replace(point, met=None) for point in budget().curve]
    return replace(budget(), k=None, curve=curve, result=result(concept="total", groups=[]))


def next_round():
    """With costs, several values of p, and people who came before."""
    shares = {0.02: [1.0, 0.9, 0.7], 0.05: [0.95, 1.0, 0.85], 0.2: [0.6, 0.8, 1.0]}
    scenarios = [
        Scenario(p, about(250 * p), 3 * p, 0.99 - p / 4, p < 0.1, p / 4, None, ["p1"], own)
        for p, own in shares.items()
    ]
    made = result(cost=480.0, max_cost=500.0, attended=["p7"], absent=["p8", "p9"])
    details = [replace(seed, cost=160.0) for seed in made.seed_details]
    return replace(made, p=0.05, scenarios=scenarios, seed_details=details)


def campaign():
    def way(east, west):
        groups = [group("side=east", 40, east), group("side=west", 20, west)]
        return CampaignFigures(about(east + west), groups, west / 20, 6.0, 3.0, None)

    gains = {"side=east": about(0.5), "side=west": about(0.4)}
    return Campaign(
        task="campaign",
        rounds=2,
        plays=200,
        in_rounds=way(9.5, 3.0),
        at_once=way(9.0, 2.6),
        difference=Difference("in_rounds", "at_once", about(0.9), about(0.02, 0.003), gains),
        result=result(),
        **run_record(),
    )


def crowded_comparison():
    """Every column that a comparison can have."""
    lists = {
        name: replace(next_round(), random_seeds=about(7, 1)) for name in ("dc", "group_degree")
    }
    return replace(comparison(), results=lists, differences=[])


def inspection():
    record = run_record()
    attributes = {"side": {"east": 40, "west": 20}, "name": "60 different values"}
    record["network"] |= {"components": 2, "attributes": attributes}
    groups = [GroupSize("side=east", 40), GroupSize("side=west", 20)]
    return Inspection(task="inspect", groups=groups, **record)


EVERY_KIND = {
    "met": result,
    "spread": with_spread,
    "ex_post_frontier": ex_post_frontier,
    "broken_down": broken_down,
    "unmet": unmet,
    "two_attributes": two_attributes,
    "floor": floor,
    "quota": quota,
    "lottery": lottery,
    "evaluated": evaluated,
    "no_groups": lambda: result(concept="total", groups=[]),
    "large": large,
    "awkward": awkward,
    "comparison": comparison,
    "frontier": frontier,
    "budget": budget,
    "budget_not_found": lambda: budget(None),
    "curve_alone": curve_alone,
    "next_round": next_round,
    "campaign": campaign,
    "crowded_comparison": crowded_comparison,
    "inspection": inspection,
}
