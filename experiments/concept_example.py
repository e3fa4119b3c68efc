"""The worked comparison of docs/concepts.md: prints its table and draws its picture.

python -m experiments.concept_example [picture.png]
"""

import sys

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import fairim_torch as fairim

CONCEPTS = {
    "total": "total",
    "quota": "quota",
    "dc": "dc",
    "floor 0.08": {"name": "floor", "fraction": 0.08},
    "welfare -2": {"name": "welfare", "alpha": -2},
    "maximin": "maximin",
    "leximin": "leximin",
    "lottery": "lottery",
}
BLUE, ORANGE = "#0072B2", "#D55E00"


def draw(figures: dict[str, tuple[float, list]]) -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    axes = figure.subplots()
    for row, (_, groups) in enumerate(figures.values()):
        shares = [group.fraction for group in groups]
        areas = [12 + 1.2 * group.size for group in groups]
        axes.scatter(shares, [row] * len(groups), areas, BLUE, alpha=0.35, linewidths=0)
        axes.scatter(min(shares), row, 160, ORANGE, marker="|")
    labels = [f"{name}: {total:.1f} people" for name, (total, _) in figures.items()]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_xscale("symlog", linthresh=0.15, linscale=2)
    axes.set_xticks([0, 0.05, 0.1, 0.15, 0.3, 0.6])
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlim=(-0.005, 0.7), ylim=(len(labels) - 0.4, -0.6))
    axes.set_xlabel("Share of each region reached (logarithmic above 15%); a bar marks the worst")
    axes.set_title(
        "Generated network, 25 seeds. A circle is a region, sized by its people", size=10
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="x", alpha=0.25)
    return figure


def main() -> None:
    network, figures = fairim.load_network("antelope"), {}
    print("| concept | people reached | worst region | mean shortfall from the demands |")
    print("| --- | --- | --- | --- |")
    for name, concept in CONCEPTS.items():
        result = fairim.solve(network, 25, "region", concept, demands=True)
        shown = result.lottery or result
        figures[name] = shown.influence.mean, shown.groups
        pairs = zip(shown.groups, result.groups, strict=True)
        short = [max(0, 1 - got.influence.mean / due.demand) for got, due in pairs]
        print(
            f"| `{name}` | {shown.influence.mean:.1f} | {shown.min_fraction:.1%} "
            f"| {sum(short) / len(short):.1%} |"
        )
    draw(figures).savefig(sys.argv[1] if len(sys.argv) > 1 else "concepts.png", dpi=110)


if __name__ == "__main__":
    main()
