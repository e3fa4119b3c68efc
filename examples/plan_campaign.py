"""A planner's campaign, from two spreadsheets to the people to ask in two rounds.

python examples/plan_campaign.py
"""

from pathlib import Path

import fairim_torch as fairim

# Generated data: 40 people in three neighbourhoods.
files = Path(__file__).parents[1] / "docs" / "example"
network = fairim.read_network(files / "edges.csv", nodes=files / "people.csv")
groups = "neighbourhood"

# 1. Check that the files were read as meant.
print(fairim.inspect(network, groups))

# 2. Score the list that staff would have picked.
ours = fairim.evaluate(network, files / "our_picks.csv", groups)
print(f"Our own list reaches {ours.min_fraction:.0%} of the least-reached neighbourhood.")

# 3. Find how many people it takes to reach a fifth of every neighbourhood, if 80% of them come.
model = fairim.options.ic(p=0.1, attendance=0.8)
goal = fairim.options.floor(fraction=0.2)
plan = fairim.budget(network, groups, goal, k=ours.k, model=model).result
print(f"Ask these {plan.k}: {', '.join(plan.seeds)}.")

# 4. The chance of passing the message on was a guess. See how the list fares under others.
unsure = fairim.options.ic(p=[0.05, 0.1, 0.2], attendance=0.8)
tried = fairim.evaluate(network, plan.seeds, groups, "maximin", model=unsure)
for scenario in tried.scenarios:
    print(f"At p={scenario.p}, every neighbourhood gets at least {scenario.min_fraction:.0%}.")

# 5. The first of those asked does not come. Invite two more, given who did.
absent, *came = plan.seeds
second = fairim.solve(network, 2, groups, goal, model=model, attended=came, absent=[absent])
print(second)

# 6. Keep seeds.csv and report.html.
second.save("outputs/campaign", overwrite=True)
