"""The experiments' tables, in Markdown."""

import pandas as pd

from experiments.paper.plan import DEFAULT
from experiments.paper.statistics import CASE, bootstrap, paired

# Each figure's title, its format, and whether more is better.
FIGURES = {
    "violation": ("mean violation", ".2%", False),
    "min_fraction": ("worst fraction", ".2%", True),
    "influence": ("influence", ".2f", True),
    "price": ("price of fairness", ".3f", False),
}
OBJECTIVES = (
    ("total", "influence"),
    ("dc", "violation"),
    ("dc", "influence"),
    ("maximin", "min_fraction"),
)
# Mean violations this close are tied, and influence decides.
SAME_VIOLATION = 1e-4


def markdown(rows: list[dict]) -> str:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, ["---"] * len(columns)]
    lines += [[str(row.get(column, "")) for column in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def by_attribute(frame: pd.DataFrame) -> str:
    rows = []
    for groups, own in frame.groupby("groups", sort=False):
        for concept, runs in own.groupby("concept", sort=False):
            cells = {
                FIGURES[figure][0]: bootstrap(runs[figure]).text(FIGURES[figure][1])
                for figure in ("violation", "min_fraction", "price")
            }
            rows.append({"groups": groups, "concept": concept, "runs": len(runs), **cells})
    return markdown(rows)


def by_solver(frame: pd.DataFrame) -> str:
    """Means over the cases that every solver has run."""
    rows = []
    for concept, figure in OBJECTIVES:
        title, form, _ = FIGURES[figure]
        for groups, own in frame[frame.concept == concept].groupby("groups", sort=False):
            wide = own.pivot(index=CASE, columns="solver", values=figure).dropna()
            means = {name: f"{wide[name].mean():{form}}" for name in own.solver.unique()}
            case = {"objective": f"{concept}: {title}", "groups": groups, "networks": len(wide)}
            rows.append(case | means)
    return markdown(rows)


def differences(frame: pd.DataFrame, first: str, second: str) -> str:
    rows = []
    for groups, own in frame.groupby("groups", sort=False):
        rows.append({"groups": groups})
        for concept, figure in OBJECTIVES:
            runs, (title, form, _) = own[own.concept == concept], FIGURES[figure]
            if {first, second} <= set(runs.solver):
                change = bootstrap(paired(runs, first, second, figure))
                rows[-1][f"{concept}: {title}"] = change.text(f"+{form}")
    return markdown(rows)


def losses(frame: pd.DataFrame) -> str:
    """Where another solver's mean is better than the default's on the concept's own objective."""
    rows = []
    for (concept, groups), own in frame.groupby(["concept", "groups"], sort=False):
        for solver in own.solver[own.solver != DEFAULT].unique():
            figure = next(figure for name, figure in OBJECTIVES if name == concept)
            change = paired(own, DEFAULT, solver, figure)
            if figure == "violation" and abs(change.mean()) <= SAME_VIOLATION:
                figure, change = "influence", paired(own, DEFAULT, solver, "influence")
            title, form, more_is_better = FIGURES[figure]
            if change.mean() * (1 if more_is_better else -1) < 0:
                case = {"objective": f"{concept}: {title}", "groups": groups, "solver": solver}
                rows.append(case | {"the default's less its": bootstrap(change).text(f"+{form}")})
    return markdown(rows) if rows else "Nowhere."


def by_setting(frame: pd.DataFrame) -> str:
    rows = []
    for (k, p), own in frame.groupby(["k", "p"]):
        means = own.groupby("concept")[["violation", "min_fraction", "price"]].mean()
        rows.append({"k": k, "p": p})
        for figure in means:
            title, form, _ = FIGURES[figure]
            cells = (f"{means[figure][concept]:{form}}" for concept in ("total", "dc", "maximin"))
            rows[-1][f"{title}: total, dc, maximin"] = ", ".join(cells)
    return markdown(rows)


def time_by_solver(frame: pd.DataFrame) -> str:
    """A run is one call of `compare`: three solves and their evaluation."""
    runs = frame.groupby(["solver", "run"], sort=False).cpu_seconds.sum()
    medians = runs.groupby("solver", sort=False).median()
    return markdown([{name: f"{seconds:.1f}" for name, seconds in medians.items()}])


def overall(frame: pd.DataFrame) -> str:
    """Each solver's mean over all cases, on each fair concept's own objectives."""
    rows = []
    for solver, own in frame.groupby("solver", sort=False):
        rows.append({"solver": solver})
        for concept, figure in OBJECTIVES[1:]:
            title, form, _ = FIGURES[figure]
            rows[-1][f"{concept}: {title}"] = f"{own[own.concept == concept][figure].mean():{form}}"
    return markdown(rows)


def peers(frame: pd.DataFrame) -> str:
    """Means over the networks on which a method answered."""
    rows = []
    for (dataset, groups, method), own in frame.groupby(
        ["dataset", "groups", "method"], sort=False
    ):
        answered = own[own.lists > 0]
        row = {"networks": dataset, "groups": groups, "method": method}
        rows.append(row | {"answered": f"{len(answered)} of {len(own)}"})
        if len(answered):
            for figure in ("min_fraction", "influence"):
                title, form, _ = FIGURES[figure]
                rows[-1][title] = f"{answered[figure].mean():{form}}"
            rows[-1]["CPU seconds"] = f"{answered.spent.mean():.1f}"
    return markdown(rows)


def against_exact(frame: pd.DataFrame) -> str:
    """The default's value as a share of the bound, which is the optimum where that was proved."""
    rows = []
    for (concept, objective), own in frame.groupby(["concept", "objective"], sort=False):
        row = {
            "objective": f"{concept}: {objective}",
            "cases": len(own),
            "proved": int(own.optimal.sum()),
        }
        if objective == "mean_violation":
            excess = own.default_value - own.bound
            cells = (
                f"bound {excess.mean():+.2%}",
                f"bound {excess.max():+.2%}",
                (excess <= 0.01).sum(),
            )
        else:
            share = own.default_value / own.bound
            cells = f"{share.mean():.2%}", f"{share.min():.2%}", (share >= 0.99).sum()
        rows.append(row | dict(zip(("default, mean", "worst", "within 1%"), cells, strict=True)))
    return markdown(rows)
