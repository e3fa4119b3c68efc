"""The seed sets that an outcome holds, and the names of their files."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fairim_torch.records import (
    BudgetRecord,
    CampaignRecord,
    ComparisonRecord,
    FrontierRecord,
    OutcomeRecord,
    ResultRecord,
)
from fairim_torch.report.vocabulary import concept_words

# Keeps a file's name well inside every file system's limit.
_LONGEST_SUFFIX = 40


@dataclass(frozen=True)
class SeedSet:
    """A result with its name for readers and the suffix of its files; both empty if it is alone."""

    name: str
    suffix: str
    result: ResultRecord

    @property
    def seeds_file(self) -> str:
        return f"seeds{self.suffix}.csv"

    @property
    def people_file(self) -> str:
        return f"people{self.suffix}.csv"

    @property
    def breakdown_file(self) -> str:
        return f"breakdown{self.suffix}.csv"

    @property
    def workbook_file(self) -> str:
        return f"list{self.suffix}.xlsx"

    @property
    def funder_file(self) -> str:
        return f"funder{self.suffix}.html"

    def lottery_files(self) -> Iterator[tuple[str, Sequence[Any]]]:
        """The name of each of a lottery's files, with the seeds that it holds."""
        sets = self.result.lottery.sets if self.result.lottery else ()
        for number, seeds in enumerate(sets, 1):
            yield f"seeds{self.suffix}_set_{number}.csv", seeds


def seed_sets(outcome: OutcomeRecord) -> list[SeedSet]:
    """Every seed set of the outcome, in the order in which it is shown."""
    match outcome:
        case ResultRecord():
            return [SeedSet("", "", outcome)]
        case BudgetRecord() | CampaignRecord():
            return [SeedSet("", "", outcome.result)]
        case FrontierRecord():
            points = enumerate(outcome.points, 1)
            return [SeedSet(f"point {n}", f"_point_{n}", point) for n, point in points]
        case ComparisonRecord():
            found: dict[str, SeedSet] = {}
            for name, result in outcome.results.items():
                suffix = _suffix(name)
                while suffix in found:
                    suffix += f"_{len(found) + 1}"
                found[suffix] = SeedSet(name, suffix, result)
            return list(found.values())
    return []


def handed_over(outcome: OutcomeRecord) -> list[SeedSet]:
    """The sets that get a workbook and a funder's page: by default, if a column is named for it."""
    wanted = outcome.config.get("handover")
    if wanted is None:
        wanted = any(outcome.config.get(key) for key in ("site", "names", "contacts"))
    return seed_sets(outcome) if wanted else []


def _suffix(name: str) -> str:
    """Letters and digits of any script, in one case, since some file systems ignore it."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())
    # A lottery's files end in "_set_" and a number.
    return "_" + re.sub(r"_set_(?=\d)", "_set", "_".join(words)[:_LONGEST_SUFFIX] or "list")


def traded(outcome: OutcomeRecord) -> str:
    """The figure that the outcome's lists are set against reach by, as a field of a result."""
    if isinstance(outcome, FrontierRecord) and all(one.least_share for one in outcome.points):
        return concept_words(asked_concept(outcome) or "").traded
    return "min_fraction"


def asked_concept(outcome: OutcomeRecord) -> str | None:
    """The name of the concept in the outcome's settings, or of the first of several."""
    concept = outcome.config.get("concept")
    if isinstance(concept, list | tuple):
        concept = next(iter(concept), None)
    name = concept.get("name") if isinstance(concept, Mapping) else concept
    return name if isinstance(name, str) else None
