"""A user's own concept, solver or model: a function that errors can name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fairim_torch.errors import FairimError, FunctionError

KINDS = "concept", "solver", "model"


@dataclass(frozen=True)
class OwnFunction:
    """`kind` is one of KINDS."""

    kind: str
    function: Callable[..., Any]

    @classmethod
    def checked(cls, kind: str, function: Any) -> "OwnFunction":
        """A stored config holds only a function's name, which is never imported."""
        if kind not in KINDS:
            raise FairimError(f"{kind} takes a name, and no function.", key=kind)
        if not callable(function):
            raise FairimError(
                f"{kind} names the function {function!r:.60}. Pass the function itself, or on the "
                f"command line {kind}._target_=module.function.",
                key=kind,
            )
        return cls(kind, function)

    @property
    def name(self) -> str:
        """What results call it: its name, that of the function inside a partial, or its class."""
        inner = getattr(self.function, "func", self.function)
        return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")

    def __call__(self, *arguments: Any) -> Any:
        """Whatever the function raises stays the cause of the error, with its traceback."""
        try:
            return self.function(*arguments)
        except Exception as error:
            raise self.fault(f"raised {type(error).__name__}: {error}") from error

    def fault(self, what: str) -> FunctionError:
        """The error for a function that did `what`, such as "returned NaN."."""
        return FunctionError(f"Your {self.kind} {self.name} {what}", key=self.kind)
