"""What each task returns: its record, with the methods that show and save it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from fairim_torch.errors import FairimError
from fairim_torch.records import (
    FORMAT_VERSION,
    Bound,
    BudgetPoint,
    BudgetRecord,
    CampaignFigures,
    CampaignRecord,
    CampaignScenario,
    ComparisonRecord,
    Difference,
    Estimate,
    FitRecord,
    FrontierRecord,
    Gain,
    GroupInterviews,
    GroupResult,
    GroupSize,
    Histogram,
    InspectionRecord,
    Interviewee,
    InterviewsRecord,
    Lottery,
    Objective,
    OutcomeRecord,
    People,
    PilotRow,
    ResultRecord,
    Sampling,
    Scenario,
    SeedResult,
    Sketch,
    Spread,
    SurveyFacts,
    WorstOff,
)
from fairim_torch.report.decode import read_outcome
from fairim_torch.report.files import write_outcome
from fairim_torch.report.frames import to_frame
from fairim_torch.report.notebook import notebook_html
from fairim_torch.report.summary import one_line
from fairim_torch.report.terminal import render

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from torch import Tensor

__all__ = [
    "FORMAT_VERSION",
    "Bound",
    "Budget",
    "BudgetPoint",
    "Campaign",
    "CampaignFigures",
    "CampaignScenario",
    "Comparison",
    "Difference",
    "Estimate",
    "Fit",
    "Frontier",
    "Gain",
    "GroupInterviews",
    "GroupResult",
    "GroupSize",
    "Histogram",
    "Inspection",
    "Interviewee",
    "Interviews",
    "Lottery",
    "Objective",
    "Outcome",
    "People",
    "PilotRow",
    "Result",
    "Sampling",
    "Scenario",
    "SeedResult",
    "Sketch",
    "Spread",
    "SurveyFacts",
    "WorstOff",
    "load_result",
]


class Outcome(OutcomeRecord):
    __doc__ = OutcomeRecord.__doc__

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return one_line(self)

    def _repr_html_(self) -> str:
        return notebook_html(self)

    def to_text(self, verbose: bool = False) -> str:
        """What the command prints, as `str` gives it.

        Args:
            verbose: Add how the answer was found: the objective, the samples and the device.

        Example:
            >>> "fresh simulations" in fairim.solve(network, k=3).to_text(verbose=True)
            True
        """
        return render(self, verbose)

    def plot(self, ax: "Axes | Iterable[Axes] | None" = None) -> "Figure":
        """The task's charts, as a matplotlib figure that pyplot does not manage.

        Args:
            ax: Your own axes to draw the main chart on, or several for the further charts too.
                Their figure is returned.

        Example:
            >>> fairim.solve(network, 5, "gender").plot().savefig("groups.png")
        """
        # Only now, since importing matplotlib takes longer than a small solve.
        from fairim_torch.report.plots import plot

        return plot(self, ax)

    def to_frame(self, table: str | None = None) -> "DataFrame":
        """The task's main table for pandas, or the one named.

        Args:
            table: "groups", "seeds" or "people"; also "sets" of a comparison or a frontier,
                "differences" of a comparison, "curve" of a budget, "lottery" of a lottery,
                "sets" of a campaign, "histogram", and "scenarios" where `model.p` is a list.
                A fit has "estimates", "distances" and "groups".
                An estimate is three columns: `influence`, `influence_low`, `influence_high`.

        Example:
            >>> fairim.solve(network, 5, "gender").to_frame()["name"].tolist()
            ['gender=female', 'gender=male']
        """
        return to_frame(self, table)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        handover: bool | None = None,
    ) -> None:
        """Write the files that the command writes: result.json, seeds.csv, report.html.

        Args:
            folder: It is made if need be.
            overwrite: Replace an earlier run's files there, instead of refusing.
            handover: Also write list.xlsx, a workbook for the field team, and funder.html, a page
                that identifies nobody. By default, where `site`, `names` or `contacts` was given.

        Example:
            >>> fairim.solve(network, 5, "gender").save("runs/gender")
        """
        asked = (
            self
            if handover is None
            else replace(self, config={**self.config, "handover": handover})
        )
        write_outcome(asked, os.path.expanduser(folder), overwrite=overwrite)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(ResultRecord, Outcome):
    __doc__ = ResultRecord.__doc__

    @property
    def seed_index(self) -> "Tensor":
        """The positions of `seeds` in the network as it was passed. Shape: (k,), int64.

        For a network from files, that is the order of `read_network`.
        """
        import torch

        if self.seed_positions is None:
            raise FairimError(
                "This result was stored without its seeds' positions. "
                "fairim.evaluate(network, result.seeds) gives a result that has them."
            )
        return torch.tensor(self.seed_positions, dtype=torch.int64, device="cpu")

    @property
    def seed_mask(self) -> "Tensor":
        """True at `seed_index`, as `Influence` and `simulate` take seeds. Shape: (n,), bool."""
        index = self.seed_index
        return index.new_zeros(self.network["nodes"]).bool().index_fill_(0, index, True)


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(ComparisonRecord, Outcome):
    __doc__ = ComparisonRecord.__doc__

    results: Mapping[str, Result]


@dataclass(frozen=True, kw_only=True, repr=False)
class Frontier(FrontierRecord, Outcome):
    __doc__ = FrontierRecord.__doc__

    points: Sequence[Result]


@dataclass(frozen=True, kw_only=True, repr=False)
class Budget(BudgetRecord, Outcome):
    __doc__ = BudgetRecord.__doc__

    result: Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Campaign(CampaignRecord, Outcome):
    __doc__ = CampaignRecord.__doc__

    result: Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(FitRecord, Outcome):
    __doc__ = FitRecord.__doc__


@dataclass(frozen=True, kw_only=True, repr=False)
class Interviews(InterviewsRecord, Outcome):
    __doc__ = InterviewsRecord.__doc__


@dataclass(frozen=True, kw_only=True, repr=False)
class Inspection(InspectionRecord, Outcome):
    __doc__ = InspectionRecord.__doc__


_BY_TASK: Mapping[str, type[Outcome]] = {
    "solve": Result,
    "evaluate": Result,
    "compare": Comparison,
    "frontier": Frontier,
    "budget": Budget,
    "campaign": Campaign,
    "fit": Fit,
    "interviews": Interviews,
    "inspect": Inspection,
}


def load_result(path: str | os.PathLike[str]) -> Outcome:
    """Open a stored result.json, or the folder that holds one.

    Ids come back as strings. Everyone's chances are restored from people.csv if it is still there.

    Raises:
        FairimError: The file is missing, damaged, or from a newer release.

    Example:
        >>> fairim.solve(network, k=3).save("runs/three")
        >>> fairim.load_result("runs/three").k
        3
    """
    return read_outcome(path, _BY_TASK)
