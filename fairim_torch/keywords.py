"""The types of the tasks' keywords, and the check of the keywords' names."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from functools import wraps
from typing import Any, Literal, Protocol, TypeAlias, TypeVar, cast

from fairim_torch.errors import FairimError, unknown_choice
from fairim_torch.settings import BELONGS_IN, Settings


class TorchDevice(Protocol):
    """A `torch.device`, without the wait for importing torch."""

    @property
    def type(self) -> str: ...


# Each list of names is for an editor to offer. `str` admits a name held in a variable.
ConceptName = Literal[
    "total",
    "dc",
    "maximin",
    "leximin",
    "lottery",
    "welfare",
    "floor",
    "quota",
    "individual",
    "ex_post",
]
ModelName = Literal["ic", "weighted_cascade", "lt", "complex"]
SolverName = Literal[
    "frank_wolfe",
    "paper",
    "greedy",
    "mwu",
    "exact",
    "degree",
    "group_degree",
    "pagerank",
    "nomination",
    "random",
]
DeviceName = Literal["auto", "cpu", "cuda"]

ConceptLike: TypeAlias = ConceptName | str | Mapping[str, Any] | Callable[..., Any]
ModelLike: TypeAlias = ModelName | str | os.PathLike[str] | Mapping[str, Any]
SolverLike: TypeAlias = SolverName | str | Mapping[str, Any] | Callable[..., Any]
DeviceLike: TypeAlias = DeviceName | str | Mapping[str, Any] | TorchDevice
# The graph libraries ship no types to name.
NetworkLike: TypeAlias = Any
GroupsLike: TypeAlias = str | int | Iterable[Any]
ColumnsLike: TypeAlias = str | Sequence[str]
BinsLike: TypeAlias = Sequence[float] | Mapping[str, Sequence[float]]
PeopleLike: TypeAlias = str | int | os.PathLike[str] | Iterable[Any]
LimitsLike: TypeAlias = Mapping[str, int | Mapping[Any, int]]
Blanks: TypeAlias = Literal["group", "ignore"]

_OF_THE_COMMAND = {
    "task": "each task is a function, such as fairim.compare",
    "dataset": "pass what fairim.load_network or fairim.read_network returns",
    "verbose": "use result.to_text(verbose=True)",
    "report": "result.save(folder) writes the report",
    "handover": "use result.save(folder, handover=True)",
    "overwrite": "use result.save(folder, overwrite=True)",
}

Task = TypeVar("Task", bound=Callable[..., Any])


def checked_keywords(task: Task) -> Task:
    """Answer a keyword that `task` lacks with what was likely meant, in place of a TypeError."""
    own = inspect.signature(task).parameters

    @wraps(task)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        for key in [key for key in keywords if key not in own]:
            _check_foreign(task.__name__, key, keywords.pop(key), own)
        return task(*arguments, **keywords)

    return cast(Task, checked)


def _check_foreign(task: str, key: str, value: Any, own: Iterable[str]) -> None:
    if key in _OF_THE_COMMAND:
        raise FairimError(f"{key} is a key of the command. From Python, {_OF_THE_COMMAND[key]}.")
    if key == "seeds":
        raise FairimError("k is the number of seeds, and fairim.evaluate scores your own.")
    if key not in {*BELONGS_IN, *(field.name for field in fields(Settings))}:
        raise unknown_choice("setting", key, own)
    # This says where the keyword belongs, if the settings know.
    Settings.parse(**{key: value})
    # A result's config names every setting, and can be passed back as it is.
    if value is not None:
        raise FairimError(f"fairim.{task} takes no {key}.")
