"""The seed sets that an outcome holds, and the names of their files."""

import re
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

    def lottery_files(self) -> Iterator[tuple[str, Sequence[Any]]]:
        sets = self.result.lottery.sets if self.result.lottery else ()
        for number, seeds in enumerate(sets, 1):
            yield f"seeds{self.suffix}_set_{number}.csv", seeds


def seed_sets(outcome: OutcomeRecord) -> list[SeedSet]:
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
                suffix = "_" + re.sub(r"[^a-z0-9]+", "_", name.lower())[:_LONGEST_SUFFIX]
                while suffix in found:
                    suffix += f"_{len(found) + 1}"
                found[suffix] = SeedSet(name, suffix, result)
            return list(found.values())
    return []


def asked_concept(outcome: OutcomeRecord) -> str | None:
    """The name of the concept in the outcome's settings, or of the first of several."""
    concept = outcome.config.get("concept")
    if isinstance(concept, list | tuple):
        concept = next(iter(concept), None)
    name = concept.get("name") if isinstance(concept, Mapping) else concept
    return name if isinstance(name, str) else None
