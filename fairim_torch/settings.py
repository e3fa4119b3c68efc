"""One job's settings, checked before torch is imported. Names are the config's."""

import math
import os
import sys
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from itertools import chain, count
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.own_functions import OwnFunction

TASKS = (
    "solve",
    "evaluate",
    "compare",
    "frontier",
    "budget",
    "campaign",
    "fit",
    "interviews",
    "inspect",
    "match",
    "doctor",
)
# Keywords that Python callers try, and where each goes.
BELONGS_IN = {
    "nodes": "fairim.read_network(edges, nodes=...)",
    "directed": "fairim.read_network(edges, directed=...)",
    **{key: f'model={{"{key}": ...}}' for key in ("p", "column", "deadline", "attendance")},
    **{key: f'device={{"{key}": ...}}' for key in ("engine", "threads", "memory", "strict")},
    "alpha": 'concept={"name": "welfare", "alpha": ...}',
    "fraction": 'concept={"name": "floor", "fraction": ...}',
    "targets": 'concept={"name": "floor", "targets": ...}',
    "seats": 'concept={"name": "quota", "seats": ...}',
}
# A longer list or array from Python is recorded by its length alone.
LONGEST_RECORDED = 1000


@dataclass(frozen=True)
class Choice:
    """A config group's pick, such as `model=ic model.p=0.05`, or a user's own `function`.

    A comparison may take `several`, by the names of their rows. The other fields are the first's.
    """

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    function: OwnFunction | None = None
    several: Mapping[str, "Choice"] = field(default_factory=dict)

    @classmethod
    def parse(cls, key: str, value: Any, default: str) -> Self:
        """Read a name, a function, or a mapping of options with an optional "name" or "function".

        None means unset.
        """
        if isinstance(value, cls):
            return value
        if isinstance(value, str) or type(value).__name__ == "device":
            return cls(str(value))
        if callable(value):
            value = {"function": value}
        if not isinstance(value, Mapping):
            listing = " Only task=compare takes several." * isinstance(value, list | tuple)
            raise FairimError(
                f'{key} must be a name or a mapping such as {{"name": "{default}"}}.{listing}',
                key=key,
            )
        options = {str(name): item for name, item in value.items() if item is not None}
        if "function" not in options:
            return cls(str(options.pop("name", default)), options)
        function = OwnFunction.checked(key, options.pop("function"))
        name = str(options.pop("name", function.name))
        if key != "model":
            for unknown in options.keys() - {"concave"} if key == "concept" else options:
                raise FairimError(f"Your {key} {name} takes no option {unknown}.", key=key)
            switch("concept.concave", options.get("concave", False))
        return cls(name, options, function)

    @classmethod
    def parse_several(cls, key: str, value: Any, default: str) -> Self:
        """As `parse`, or a list of such values, or a mapping from the names of rows to them."""
        rows: dict[str, Any] = {}
        if isinstance(value, list | tuple):
            for each in (cls.parse(key, item, default) for item in value):
                rows[numbered(each.name, rows)] = each
            if not rows:
                raise FairimError(f"{key} is an empty list. Name at least one.", key=key)
        elif isinstance(value, Mapping) and not {"name", "function"} & value.keys():
            named = {str(name): item for name, item in value.items() if item is not None}
            rows = {name: cls.parse(key, item, default) for name, item in named.items()}
        if not rows:
            return cls.parse(key, value, default)
        return replace(next(iter(rows.values())), several=rows)

    @property
    def by_name(self) -> Mapping[str, "Choice"]:
        """The several, or this one alone."""
        return self.several or {self.name: self}


def numbered(name: str, taken: Container[str]) -> str:
    """`name`, or if that is taken, "name 2" and so on."""
    return next(own for own in chain([name], (f"{name} {i}" for i in count(2))) if own not in taken)


@dataclass(frozen=True)
class Settings:
    task: str = "solve"
    # None only where max_cost limits the seeds.
    k: int | None = 25
    groups: Any = None
    bins: Any = None
    blanks: str = "group"
    concept: Choice = Choice("dc")
    model: Choice = Choice("ic")
    solver: Choice = Choice("frank_wolfe")
    device: Choice = Choice("auto")
    seed: int = 0
    precision: float | None = None
    samples: int | None = None
    demands: bool = False
    given: Any = None
    include: Any = None
    exclude: Any = None
    candidates: Any = None
    people: bool | None = None
    costs: str | None = None
    max_cost: float | None = None
    attended: Any = None
    absent: Any = None
    rounds: int | None = None
    at_most: Any = None
    at_least: Any = None
    breakdown: str | None = None
    site: str | None = None
    names: Any = None
    contacts: Any = None
    interviewed: Any = None
    count: int | None = None
    adopted: Any = None
    checked: Any = None
    background: float | None = None

    @classmethod
    def parse(cls, **values: Any) -> Self:
        """Build settings from config values or Python keywords. None leaves the default."""
        known = [entry.name for entry in fields(cls)]
        for key in values.keys() - known:
            if key in BELONGS_IN:
                raise FairimError(f"{key} is not a setting of its own. Use {BELONGS_IN[key]}.")
            raise unknown_choice("setting", key, known)
        values = {key: value for key, value in values.items() if value is not None}
        for key in values.keys() & {"concept", "model", "solver", "device"}:
            compared = values.get("task") == "compare" and key in ("concept", "solver")
            parse = Choice.parse_several if compared else Choice.parse
            values[key] = parse(key, values[key], getattr(cls, key).name)
        if "seed" in values and _looks_like_people(values["seed"]):
            raise FairimError(
                "seed is the random seed, one whole number. To score your own list of people, "
                "use task=evaluate with given=[12,13] or given=our_picks.csv."
            )
        for key, least in (("k", 1), ("samples", 1), ("seed", 0), ("rounds", 1), ("count", 1)):
            if key in values:
                values[key] = whole_number(key, values[key], least)
        if "max_cost" in values:
            values.setdefault("k", None)
        if "model" in values and "p" in (options := values["model"].options):
            values["model"] = replace(values["model"], options=_with_checked_p(options))
        settings = cls(**values)
        settings._check()
        return settings

    @property
    def scenarios(self) -> list[float]:
        """The values of `model.p`, from the lowest, if it is a list."""
        p = self.model.options.get("p")
        return p if isinstance(p, list) else []

    @property
    def lists(self) -> Mapping[str, Any]:
        """The lists of people in `given`, by name. A comparison may have several: in a mapping, or
        in a list of lists or of files."""
        given = self.given
        named: dict[str, Any] = {}
        if self.task == "compare" and isinstance(given, Mapping):
            return {str(name): each for name, each in given.items()}
        if (
            self.task == "compare"
            and isinstance(given, list | tuple)
            and all(map(_is_a_list, given))
        ):
            for each in given:
                name = Path(each).stem if isinstance(each, str | os.PathLike) else "given"
                named[numbered(name, named)] = each
        return named or ({} if given is None else {"given": given})

    def record(self) -> dict[str, Any]:
        """The settings as JSON values."""
        return {entry.name: _plain(getattr(self, entry.name)) for entry in fields(self)}

    def with_columns(self, find: Callable[[Any, str], str]) -> Self:
        """With the keys that name columns spelled as `find(name, key)` spells them."""

        def found(key: str, value: Any) -> Any:
            if isinstance(value, list | tuple):
                return [find(name, key) for name in value]
            return None if value is None else find(value, key)

        keys = ("site", "names", "contacts", "breakdown")
        return replace(self, **{key: found(key, getattr(self, key)) for key in keys})

    def _check(self) -> None:
        if self.task not in TASKS:
            raise unknown_choice("task", self.task, TASKS)
        if self.precision is not None and not 0 < number("precision", self.precision) < 1:
            raise FairimError(
                "precision is a relative error between 0 and 1, such as 0.01, "
                f"not {self.precision}."
            )
        if self.costs is not None and not isinstance(self.costs, str):
            raise FairimError(
                "costs is the name of the node column with each person's cost, as in costs=fee, "
                f"not {_plain(self.costs)!r:.60}."
            )
        if self.site is not None and not isinstance(self.site, str):
            raise FairimError(
                "site is the name of one node column, as in site=village, "
                f"not {_plain(self.site)!r:.60}."
            )
        if self.task == "interviews" and self.count is None:
            raise FairimError("task=interviews needs count, how many to ask next, as in count=25.")
        if self.task != "interviews" and self.count is not None:
            raise FairimError("count is read by task=interviews. The number of seeds is k.")
        if self.task == "campaign" and self.rounds is None:
            raise FairimError(
                "task=campaign needs rounds, such as rounds=4, of k invitations each."
            )
        if self.task != "campaign" and self.rounds is not None:
            raise FairimError(
                "rounds is read by task=campaign, which plays them in simulation. "
                "To choose the next round of a real campaign, say who came with attended."
            )
        if self.max_cost is not None:
            if number("max_cost", self.max_cost) < 0:
                raise FairimError(f"max_cost must be at least 0, not {self.max_cost}.")
            if self.costs is None:
                raise FairimError("max_cost needs costs, the column with each person's cost.")
        switch("demands", self.demands)
        if self.people is not None:
            switch("people", self.people)
        if self.task == "evaluate" and self.given is None:
            raise FairimError("task=evaluate needs your seeds: given=[12,13] or given=picks.csv.")
        if self.given is not None and self.task not in ("evaluate", "compare", "fit"):
            raise FairimError(
                "given is read by task=evaluate, task=compare and task=fit. "
                "To keep people on a list that the solver completes, use include."
            )
        self._check_pilot()

    def _check_pilot(self) -> None:
        if self.task != "fit":
            for key in ("adopted", "checked", "background"):
                if getattr(self, key) is not None:
                    raise FairimError(f"{key} is read by task=fit, which learns p from a pilot.")
            return
        if self.given is None or self.adopted is None:
            raise FairimError(
                "task=fit needs who was seeded and who had taken it up by the end, as in "
                "given=seeds.csv adopted=adopters.csv."
            )
        if self.background is not None and probability("background", self.background) == 1:
            raise FairimError("background must be under 1, or no tie would have anything to do.")
        options = self.model.options.items()
        others = [f"model.{key}" for key, value in options if key != "p" and value is not False]
        if self.model.name != "ic" or others:
            raise FairimError(
                "task=fit learns one p for the independent cascade, from seeds who all took part "
                f"and a pilot that ran to its end. Leave out {(others or ['model'])[0]}."
            )


def is_tensor(value: Any) -> bool:
    """`isinstance(value, torch.Tensor)`, without importing torch."""
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].Tensor)


def _with_checked_p(options: Mapping[str, Any]) -> dict[str, Any]:
    """A tensor of one value an arc takes the place of an edge column."""
    p, others = options["p"], {key: item for key, item in options.items() if key != "p"}
    if not is_tensor(p):
        return {**options, "p": _checked_p(options)}
    if p.ndim == 0:
        return {**options, "p": probability("model.p", p.item())}
    if "column" in others or others.get("counts"):
        raise FairimError(
            "A tensor as p gives each arc its probability. Leave out model.column and model.counts."
        )
    return {**others, "column": p}


def _checked_p(options: Mapping[str, Any]) -> Any:
    """`model.p`: one probability, or the scenarios as a sorted list."""
    p = options["p"]
    if isinstance(p, str | Mapping) or not isinstance(p, Iterable) or getattr(p, "ndim", 1) == 0:
        probability("model.p", p)
        return p
    scenarios = sorted(probability("model.p", each) for each in p)
    if not scenarios or len(set(scenarios)) < len(scenarios):
        raise FairimError(
            f"model.p={scenarios!s:.60} must name each scenario once, as in "
            "model.p=[0.02,0.05,0.2]. For one value an arc, use model.column or a torch tensor."
        )
    if "column" in options and not options.get("counts"):
        raise FairimError(
            "model.column gives each tie its probability, so every model.p would be the same "
            "scenario. Leave one of them out, or set model.counts=true for a column of counts."
        )
    return scenarios


def _is_a_list(item: Any) -> bool:
    """Whether an item of `given` is a list of people itself, and not one person's id."""
    if isinstance(item, str):
        return os.path.isfile(os.path.expanduser(item))
    sized = isinstance(item, list | set) or getattr(item, "ndim", 0) > 0
    return sized or isinstance(item, os.PathLike)


def _looks_like_people(value: Any) -> bool:
    if isinstance(value, str):
        return os.path.splitext(value)[1] != "" or "," in value
    return not isinstance(value, Real)


def number(key: str, value: Any) -> float:
    """`value` as a finite float, or an error that names `key`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise FairimError(f"{key} must be a number, not {value!r}.")
    return float(value)


def whole_number(key: str, value: Any, least: int) -> int:
    """`value` as an int of at least `least`, or an error that names `key`."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or int(value) < least:
        raise FairimError(f"{key} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def probability(key: str, value: Any) -> float:
    """`value` as a float in [0, 1], or an error that names `key`."""
    chance = number(key, value)
    if not 0 <= chance <= 1:
        hint = f" For {chance:g}%, write {chance / 100:g}." if 1 < chance <= 100 else ""
        raise FairimError(f"{key} must be between 0 and 1, not {value}.{hint}")
    return chance


def switch(key: str, value: Any) -> bool:
    """`value` as a bool, or an error that names `key`."""
    if not isinstance(value, bool):
        raise FairimError(f"{key} must be true or false, not {value!r}.")
    return value


def _plain(value: Any) -> Any:
    """A setting as JSON values."""
    if isinstance(value, Choice):
        if value.several:
            return {name: _plain(each) for name, each in value.several.items()}
        own = {} if value.function is None else {"function": value.function.name}
        plain = {"name": value.name, **own, **_plain(value.options)}
        if is_tensor(column := value.options.get("column", "")):
            plain["column"] = f"<{len(column):,} values>"
        return plain
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if getattr(value, "ndim", None) == 0:
        return value.item()
    if not hasattr(value, "__len__"):
        return str(value)
    if len(value) > LONGEST_RECORDED:
        return f"<{len(value):,} values>"
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return [_plain(item) for item in (sorted(value, key=str) if isinstance(value, set) else value)]
