"""People as a reader meets them: by the columns that `names`, `site` and `contacts` choose."""

from collections import Counter
from collections.abc import Mapping

from fairim_torch.records import OutcomeRecord, ResultRecord


def columns(result: OutcomeRecord, key: str) -> list[str]:
    """The node columns that the setting `key` names."""
    named = result.config.get(key) or []
    return [str(name) for name in (named if isinstance(named, list | tuple) else [named])]


def name_in(result: OutcomeRecord, attributes: Mapping[str, str] | None) -> str:
    """The name of the person with these attributes; empty if it is not known."""
    parts = ((attributes or {}).get(column) for column in columns(result, "names"))
    return " ".join(filter(None, parts))


def person_labels(result: ResultRecord) -> dict[str, str]:
    """Each seed's and stand-in's name, by id as text. A namesake's comes with the id."""
    names = {str(seed): "" for seed in result.seeds}
    for seed in result.seed_details:
        names[str(seed.id)] = name_in(result, seed.attributes)
        if seed.stand_in is not None:
            names.setdefault(str(seed.stand_in), name_in(result, seed.stand_in_attributes))
    counts = Counter(names.values())
    return {
        who: who if not name else name if counts[name] == 1 else f"{name} ({who})"
        for who, name in names.items()
    }
