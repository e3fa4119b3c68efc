"""Matching the names that respondents typed to the people whom they meant."""

from typing import Any

from fairim_torch.data.files import Survey, read_survey
from fairim_torch.data.matches import apply_matches, corrected_matches
from fairim_torch.errors import FairimError
from fairim_torch.matching.matches import Matches
from fairim_torch.matching.roster import holds_names, name_columns
from fairim_torch.matching.survey import match_survey

__all__ = ["Matches", "can_match", "match", "matches_of", "name_columns", "who_answered"]


def match(edges: Any, nodes: Any = None, *, matches: Any = None, **file_keys: Any) -> Matches:
    """Work out who is meant by each name that was typed into a survey.

    Args:
        edges: The survey, as `read_network` takes it.
        nodes: The roster. Without one, names are matched to the respondents.
        matches: An earlier matches.csv, or its table. Your corrections in it are kept.
        **file_keys: The other keywords of `read_network`.

    Returns:
        A row for each name written. `read_network` applies them as `matches`.

    Example:
        >>> found = fairim.match("survey.csv", nodes="roster.csv")
        >>> found.rows[1].written, found.rows[1].id
        ('maria garcia', 's2')
        >>> data = fairim.read_network("survey.csv", "roster.csv", matches=found.to_frame())
    """
    return matches_of(read_survey(edges, nodes, **file_keys), matches)


def matches_of(survey: Survey, matches: Any = None) -> Matches:
    """`match`, for a survey that has been read."""
    if matches is None:
        return match_survey(survey)
    roster = survey.roster_ids, survey.roster_columns
    return match_survey(survey, corrected_matches(matches, survey.respondents, *roster))


def can_match(edges: Any, nodes: Any = None, **file_keys: Any) -> bool:
    """Whether the files read as a survey whose answers are mostly names."""
    try:
        return holds_names([cell for _, cell in read_survey(edges, nodes, **file_keys).cells])
    except FairimError:
        return False


def who_answered(
    edges: Any, nodes: Any = None, *, matches: Any = None, **file_keys: Any
) -> list[str]:
    """The ids of those who have a row in a survey."""
    survey = read_survey(edges, nodes, **file_keys)
    ids, roster = survey.respondents, (survey.roster_ids, survey.roster_columns)
    if matches is not None:
        ids = apply_matches(matches, ids, [], roster).ids
    return list(dict.fromkeys(filter(None, ids)))
