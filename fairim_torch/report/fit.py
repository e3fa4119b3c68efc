"""A fit to a pilot: its answer, and the real pilot beside simulated ones."""

from collections.abc import Iterator, Mapping, Sequence

from fairim_torch.errors import counted
from fairim_torch.records import Estimate, FitRecord, PilotRow
from fairim_torch.report.blocks import Block, Note, Table
from fairim_torch.report.charts import Bar, Bars, Row
from fairim_torch.report.formats import amount, as_share, outward
from fairim_torch.report.group_names import GroupNames

TITLE = "What the pilot says about how the message spreads"
ASSUMPTIONS = (
    "Each seed and each adopter had one try at passing the message along each tie, with the same "
    "chance p (independent cascade), and the pilot ran until it stopped spreading.",
    "Whether someone was followed up did not depend on whether they took it up.",
    "Friends may take it up together because they are alike, and not on each other's word. A "
    "pilot cannot tell the two apart, and p is then too high.",
)


def answer_lines(fit: FitRecord) -> dict[str, str]:
    """The lines that lead the summary, by their labels."""
    alone = "the chance of taking it up with no friend's word."
    fixed = fit.background.low == fit.background.high
    scenarios = ",".join(f"{p:g}" for p in fit.model["p"])
    return {
        "Pilot": f"From {counted(len(fit.seeds), 'seed')}, {fit.adopted:,} of the "
        f"{counted(fit.checked, 'other')} who were followed up took it up.",
        "p": f"{_chance(fit.p)}: the chance that a tie passes the message on.",
        "Background": f"{f'Fixed at {fit.background.mean:g}' if fixed else _chance(fit.background)}"
        f": {alone}",
        "Check": _verdict(fit),
        "Next": f'Plan for the whole interval with "model.p=[{scenarios}]". model= takes this '
        "fit's folder for that, and in Python fit.model. A plan's reach leaves out the background.",
    }


def _chance(estimate: Estimate) -> str:
    shown = outward(estimate)
    return f"About {shown.mean:g} (95% interval {shown.low:g} to {shown.high:g})"


def _verdict(fit: FitRecord) -> str:
    doubts = {
        "nobody took it up": not fit.adopted,
        "everyone took it up": fit.adopted == fit.checked,
        "the pilot is too small": fit.too_small and fit.adopted < fit.checked,
        "the network explains nothing": fit.network_matters is False and not fit.too_small,
        "a threshold of 2 fits better": fit.threshold_fits_better,
        "simulated pilots differ from the real one": any(
            row.surprising for row in (fit.everyone, *fit.distances, *fit.groups)
        ),
    }
    if found := [words for words, holds in doubts.items() if holds]:
        return f"Take care: {'; '.join(found)}. The warnings say more."
    return "It spread along the ties, and simulated pilots look like the real one."


def _labelled(fit: FitRecord) -> tuple[Sequence[tuple[str, PilotRow]], Mapping[int, str]]:
    """The rows with their labels, and the headings above some of them."""
    rows = [(row.name, row) for row in fit.distances]
    headings = {0: "From the seeds"}
    if fit.groups:
        names = GroupNames(fit.groups)
        own = names.headings(row.name for row in fit.groups)
        headings |= {len(rows) + at: words for at, words in ({0: "Group"} | dict(own)).items()}
        rows += [(names.label(row.name), row) for row in fit.groups]
    return rows, headings


def figures(fit: FitRecord) -> Iterator[Block]:
    """The table of the real pilot beside the simulated ones, and its note."""

    def cells(label: str, row: PilotRow) -> list[str]:
        fakes = row.simulated
        usual = f"{fakes.low:,.0f} to {fakes.high:,.0f}"
        odd = "" if not row.surprising else "more" if row.adopted > fakes.mean else "fewer"
        return [label, f"{row.size:,}", f"{row.adopted:,}", amount(fakes.mean, 1), usual, odd]

    rows, headings = _labelled(fit)
    header = ["Who", "Followed up", "Took it up", "Simulated", "95% range", "Unusual"]
    body, footer = [cells(*each) for each in rows], cells("Everyone", fit.everyone)
    width = len(header) - (not any(row[-1] for row in (*body, footer)))
    body = [row[:width] for row in body]
    yield Table(header[:width], body, footer[:width], own_line=0, headings=headings)
    yield Note(
        f"The real pilot beside {fit.simulations:,} simulated from the fit, with the same seeds. "
        "The seeds themselves are not counted.",
        "detail",
    )


def chart(fit: FitRecord) -> Bars:
    """A bar for the simulated pilots in each row, with the real one marked on it."""

    def bar(row: PilotRow) -> Bar:
        return Bar("", as_share(row.simulated, row.size), goal=row.adopted / row.size)

    rows, headings = _labelled(fit)
    return Bars(
        [Row(label, [bar(row)], row.size) for label, row in rows],
        "the real pilot",
        "Share who took it up in simulated pilots",
        headings,
    )
