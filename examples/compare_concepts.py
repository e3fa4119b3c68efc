"""From a graph of your own to a comparison of fairness concepts.

python examples/compare_concepts.py
"""

import networkx as nx
from torch_geometric.utils import from_networkx

import fairim_torch as fairim

# A generated graph: a large, well-connected town, and two villages with few ties.
sizes = {"town": 120, "east": 50, "west": 30}
chance_of_a_tie = [[0.07, 0.002, 0.002], [0.002, 0.06, 0.002], [0.002, 0.002, 0.06]]
graph = nx.Graph(nx.stochastic_block_model(list(sizes.values()), chance_of_a_tie, seed=0).edges)
homes = [home for home, size in sizes.items() for _ in range(size)]
graph.add_nodes_from((person, {"home": home}) for person, home in enumerate(homes))

# "total", "dc" and "maximin" are always compared; `concept` adds one more.
model = fairim.options.ic(p=0.1)
welfare = fairim.options.welfare(alpha=-1)
comparison = fairim.compare(graph, k=8, groups="home", concept=welfare, model=model)
print(comparison)

# The same figures as pandas tables, and as a chart.
shares = comparison.to_frame("groups").pivot(index="name", columns="set", values="fraction")
print(shares.round(3))
comparison.plot().savefig("comparison.png")

# A torch_geometric graph works alike. Its people are numbered from 0, unless it has `node_id`.
data = from_networkx(graph)
data.node_id = list(graph)
fairest = fairim.solve(data, k=8, groups="home", concept="maximin", model=model)
print(f"Seeds {fairest.seeds} reach at least {fairest.min_fraction:.1%} of every group.")
