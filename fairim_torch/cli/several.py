"""Several concepts or solvers in one job: `concept=[dc,leximin]` or `solver={ours:greedy,...}`.

Hydra would merge such a list into one choice. So each entry is composed as a job of its own would
be, and the config gets them all, in a list or under their names.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fairim_torch.cli.arguments import key_of, named_entries, value_of
from fairim_torch.cli.targets import TARGET
from fairim_torch.errors import FairimError, did_you_mean

GROUPS = ("concept", "solver")


def is_several(argument: str) -> bool:
    """Whether the argument gives a concept or a solver as a list or a mapping."""
    return key_of(argument) in GROUPS and argument.partition("=")[2].startswith(("[", "{"))


def is_one_choice(value: Any) -> bool:
    """Whether a value of `concept` or `solver` is one choice with its options, and not several."""
    return isinstance(value, Mapping) and ("name" in value or TARGET in value)


def choices_of(
    argument: str, options: Sequence[str], config_of: Callable[[str], dict[str, Any]]
) -> Any:
    """The config's value for such an argument. `config_of` gives a choice's keys, by its name.

    Each of `options`, such as `concept.alpha=0.5`, is set in every entry that has that key, and
    one such as `concept.welfare.alpha=0.5` in the entry of that name.
    """
    group, text = key_of(argument), argument.partition("=")[2]

    def filled(entry: Any) -> dict[str, Any]:
        entry = entry if isinstance(entry, Mapping) else {"name": entry}
        if TARGET in entry:
            return dict(entry)
        if not isinstance(entry.get("name"), str):
            raise FairimError(
                f"Each entry of {argument} must be a name, or a mapping with a name or a {TARGET}, "
                "as in concept=[dc,{name:welfare,alpha:0.5}]."
            )
        return {**config_of(entry["name"]), **{k: v for k, v in entry.items() if k != "name"}}

    value: Any
    if text.startswith("["):
        if not isinstance(entries := value_of(f"entries={text}"), list) or not entries:
            raise FairimError(f"{argument} is not a list of names, such as concept=[dc,leximin].")
        value = [filled(entry) for entry in entries]
        named = [(str(entry.get("name")), entry) for entry in value]
    else:
        typed = {name: value_of(f"entry={own}") for name, own in named_entries(group, text).items()}
        if is_one_choice(typed):
            value = filled(typed)
            named = [("", value)]
        else:
            value = {name: filled(entry) for name, entry in typed.items()}
            named = list(value.items())
    for option in options:
        _set(option, named)
    return value


def _set(option: str, entries: Sequence[tuple[str, dict[str, Any]]]) -> None:
    group, _, path = key_of(option).partition(".")
    name, _, key = path.rpartition(".")
    takers = [entry for own, entry in entries if (own == name if name else key in entry)]
    if not takers:
        known = [f"{group}.{key}" for _, entry in entries for key in entry]
        hint = did_you_mean(key_of(option), known)
        raise FairimError(f"None of the {group}s listed has the key {key_of(option)}.{hint}")
    for entry in takers:
        entry[key] = value_of(f"{group}.{key}={option.partition('=')[2]}")
