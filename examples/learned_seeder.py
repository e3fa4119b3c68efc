"""Train a small graph network through `Influence`, and try it on networks that it never saw."""

import torch
from torch_geometric.nn import MLP, GraphConv

import fairim_torch as fairim

K, GROUPS = 25, "ethnicity"


class Seeder(torch.nn.Module):
    def __init__(self, width=16):
        super().__init__()
        self.first, self.second = GraphConv(2, width), GraphConv(width, width, aggr="mean")
        self.score = MLP([width, width, 1], norm=None)

    def forward(self, network):
        """A score for each person, from the size of their group and whom they can reach."""
        labels, backward = network[GROUPS], network.edge_index.flip(0)
        share = torch.tensor([labels.count(label) / len(labels) for label in labels])
        hidden = self.first(torch.stack([share**0, -share.log()], 1) / 4, backward).relu()
        return self.score(self.second(hidden, backward).relu())[:, 0]


def train(networks, steps):
    torch.manual_seed(0)
    seeder, influences = Seeder(), [fairim.Influence(each, GROUPS) for each in networks]
    optimizer = torch.optim.Adam(seeder.parameters(), lr=0.01)
    for step in range(steps):
        network, influence = networks[step % len(networks)], influences[step % len(networks)]
        x = (K * seeder(network).softmax(0)).clamp(max=1)  # everyone's chance of being a seed
        shares = influence(x) / influence.sizes
        optimizer.zero_grad()
        (-10 * shares[:-1].log()).logsumexp(0).backward()  # a smooth form of the least share
        optimizer.step()
    return seeder


def compare(seeder, network):
    """The least share and the overall share that each list reaches, on the same cascades."""
    learned = torch.zeros(network.num_nodes, dtype=torch.bool)
    learned[seeder(network).topk(K).indices] = True
    solved = fairim.solve(network, K, GROUPS, "maximin").seed_mask
    degree = fairim.solve(network, K, solver="degree").seed_mask
    counts = fairim.simulate(
        network, torch.stack([learned, solved, degree]), GROUPS, cascades=10_000
    )
    shares = counts.float().mean(1) / fairim.Influence(network, GROUPS).sizes
    return torch.stack([shares[:, :-1].amin(1), shares[:, -1]], 1)


if __name__ == "__main__":
    generated = [fairim.load_network("antelope", index=index) for index in range(24)]
    seeder = train(generated[:16], steps=400)
    means = torch.stack([compare(seeder, network) for network in generated[16:]]).mean(0)
    for name, (least, overall) in zip(["learned", "solve", "degree"], means, strict=True):
        print(f"{name:8} least-reached group {least:.1%}   everyone {overall:.1%}")
