"""What the figures rest on, and how to get them again."""

from collections.abc import Mapping
from typing import Any

from fairim_torch.records import FitRecord, InspectionRecord, OutcomeRecord
from fairim_torch.report import fit, survey

PERSONAL_DATA = (
    "This page and the files beside it hold personal data: people's ids, their attributes and "
    "their ties. Share them only as you would share the network itself."
)
LIMIT_KEYS = ("at_most", "at_least")
# Recorded by the command, and not keywords of the Python calls.
_NOT_KEYWORDS = ("task", "dataset", "command", "handover")


def assumptions(outcome: OutcomeRecord) -> list[str]:
    """How the message was taken to spread, and how far to trust that."""
    if isinstance(outcome, InspectionRecord):
        return []
    if isinstance(outcome, FitRecord):
        return list(fit.ASSUMPTIONS)
    model = model_of(outcome)
    covered = "cover chance alone, not a wrong guess or ties missing from the network."
    covered = "do not cover a wrong guess." if outcome.survey else covered
    advice = " Try other probabilities before you rely on the list."
    return [
        model_in_words(outcome),
        *limits_in_words(outcome),
        "The model and its probabilities are your guess: nothing here measured them. The ranges "
        f"and intervals {covered}" + advice * (not isinstance(model.get("p"), list)),
        *survey.assumption(outcome),
    ]


def limits_in_words(outcome: OutcomeRecord) -> list[str]:
    """A sentence on `at_most` and `at_least`, if either was set. It names no value of a column."""
    limits = [
        f"{key.replace('_', ' ')} "
        + ("a set number for some values of" if isinstance(count, Mapping) else f"{count} for each")
        + f' "{column}"'
        for key in LIMIT_KEYS
        if isinstance(by_column := outcome.config.get(key), Mapping)
        for column, count in by_column.items()
    ]
    return [f"The people invited were limited to {', and '.join(limits)}."] if limits else []


def model_of(outcome: OutcomeRecord) -> Mapping[str, Any]:
    """The model's settings, with a "name"."""
    model = outcome.config.get("model")
    model = model if isinstance(model, Mapping) else {"name": model}
    return {**model, "name": model.get("name") or model.get("_target_") or "ic"}


def model_in_words(outcome: OutcomeRecord) -> str:
    """How the message was taken to spread, and who was taken to come."""
    model = model_of(outcome)
    name, column, p = model["name"], model.get("column"), model.get("p")
    p = " or ".join(f"{each:.3g}" for each in p) if isinstance(p, list) else 0.1 if p is None else p
    chance = f'the probability in the column "{column}"' if column else f"probability {p}"
    if column and model.get("counts"):
        chance = f'probability {p} for each contact counted in the column "{column}"'
    once = "Each person reached has one try at passing the message along each tie"
    if name == "weighted_cascade":
        rule = (
            f"{once}, with a chance of one over the listener's number of ties (weighted cascade)."
        )
    elif name == "lt":
        weights = f'the weights in the column "{column}"' if column else "equal weights"
        rule = (
            "A person is reached once enough of their contacts are, by a random threshold and "
            f"{weights} (linear threshold)."
        )
    elif name == "ic":
        rule = f"{once}, with {chance} (independent cascade)."
    elif name == "complex":
        rule = (
            f"Each tie from someone who has adopted has an effect with {chance}. A person adopts "
            f"once {_threshold(model.get('threshold', 2))} had an effect (complex contagion)."
        )
    else:
        return f'The message spreads by your own model, "{name}".'
    if (deadline := model.get("deadline")) is not None:
        rule += f" Only people reached by step {deadline} count."
    attendance = model.get("attendance")
    if attendance is None or attendance == 1:
        return f"{rule} Everyone who is invited takes part, and counts as reached."
    if isinstance(attendance, str):
        return (
            f'{rule} Someone invited takes part with the probability in the column "{attendance}".'
        )
    return f"{rule} Someone invited takes part with probability {attendance}."


def _threshold(threshold: float | str) -> str:
    if isinstance(threshold, str):
        return f'as many of their ties as the column "{threshold}" says have'
    if threshold < 1:
        return f"{100 * threshold:g}% of their ties have"
    return f"{threshold:g} of their ties {'has' if threshold == 1 else 'have'}"


def repeat_command(outcome: OutcomeRecord) -> str:
    """The shell line that the command recorded, or else the Python call with these settings."""
    if command := outcome.config.get("command"):
        return str(command)
    keywords = "".join(
        f", {key}={_shortest(value)!r}"
        for key, value in outcome.config.items()
        if key not in _NOT_KEYWORDS and value is not None
    )
    return f"fairim_torch.{outcome.task}(network{keywords})"


def _shortest(value: Any) -> Any:
    return value["name"] if isinstance(value, Mapping) and list(value) == ["name"] else value
