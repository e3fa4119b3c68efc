"""From the finished runs to tables.md, results.csv and the plots."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from experiments.paper import plots, store, tables, theorems
from experiments.paper.ablation import ARMS
from experiments.paper.plan import PUBLISHED, Run
from experiments.paper.statistics import shared, with_prices


def write_all(folder: Path, runs: list[Run]) -> str:
    """Returns the text of tables.md."""
    folder.mkdir(parents=True, exist_ok=True)
    frame = store.table(folder, runs)
    frame.to_csv(folder / "results.csv", index=False)
    theorems.draw(folder / "paper_theory.png")
    sections = [(f"Exact prices of fairness at p = {theorems.P}", theorems.prices())]
    if len(frame):
        sections += [("What was run", _progress(frame, runs)), *_sections(folder, frame)]
    text = "\n\n".join(f"## {title}\n\n{body}" for title, body in sections)
    (folder / "tables.md").write_text(text + "\n")
    return text


def _progress(frame: pd.DataFrame, runs: list[Run]) -> str:
    planned = Counter(run.study for run in runs)
    return tables.markdown(
        [
            {
                "study": study,
                "runs": f"{own.run.nunique()} of {planned[study]}",
                "CPU seconds": f"{own.cpu_seconds.sum():.0f}",
            }
            for study, own in frame.groupby("study", sort=False)
        ]
    )


def _sections(folder: Path, frame: pd.DataFrame) -> Iterator[tuple[str, str]]:
    def of(*studies: str) -> pd.DataFrame:
        return frame[frame.study.isin(studies)]

    kind = "published" if (frame.dataset == PUBLISHED).any() else "generated"
    valley = f"Antelope Valley ({kind} networks)"
    for study, title in (("youth", "Youth (generated networks)"), ("antelope", valley)):
        if len(of(study)):
            own = with_prices(of(study))
            plots.by_attribute(folder / f"paper_{study}.png", title, own)
            yield title, tables.by_attribute(own)
    if len(of("youth")) and len(of("settings")):
        first = (
            of("youth")
            .query("seed == 0")
            .merge(of("settings")[["index", "groups"]].drop_duplicates())
        )
        both = with_prices(pd.concat([first, of("settings")]))
        title = "Youth (generated networks) at other k and p"
        plots.by_setting(folder / "paper_settings.png", title, both)
        yield title, tables.by_setting(both)
    if len(of("antelope")) and len(of("solvers")):
        own = shared(with_prices(of("antelope", "solvers")))
        plots.by_solver(folder / "paper_solvers.png", f"Solvers on {valley}", own)
        yield f"Solvers on {valley}", f"{tables.overall(own)}\n\n{tables.by_solver(own)}"
        yield "Median CPU seconds to compare three concepts", tables.time_by_solver(own)
        yield "Where the default solver loses", tables.losses(own)
        yield "solver=paper less solver=mwu", tables.differences(own, "paper", "mwu")
        if (own.solver == "paper").any():
            yield f"{valley} with solver=paper", tables.by_attribute(own[own.solver == "paper"])
    if len(own := of("exact")):
        title = "The default solver and exact, on youth (generated networks)"
        plots.against_exact(folder / "paper_exact.png", title, own)
        yield title, tables.against_exact(own)
    if len(own := of("peers")):
        plots.peers(folder / "paper_peers.png", own)
        yield "Peers, scored by the referee", tables.peers(own)
    if len(own := of("ablation")):
        _, greedy, frank_wolfe = ARMS
        title = f"Ablation on {valley}, {own.seconds.max():g} CPU seconds an arm"
        plots.by_solver(folder / "paper_ablation.png", title, own)
        late = (own.spent > own.seconds).groupby(own.solver, sort=False).mean()
        note = "First answers that came late: " + ", ".join(f"{a} {b:.0%}" for a, b in late.items())
        yield title, f"{tables.overall(own)}\n\n{note}."
        yield f"{frank_wolfe} less {greedy}", tables.differences(own, frank_wolfe, greedy)
