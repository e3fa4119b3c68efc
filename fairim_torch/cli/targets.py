"""The user's own concept, solver or model, named in the config by Hydra's `_target_`.

Only here is such a name imported, and only from the config of the command being run. The library
gets the function, and never imports what a mapping or a stored file names.
"""

import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from importlib import import_module
from typing import Any

from fairim_torch.errors import FairimError, FunctionError, did_you_mean
from fairim_torch.settings import switch

TARGET = "_target_"
GROUPS = ("concept", "solver", "model")
# Beside a `_target_`, these are no arguments of it.
_NOT_ARGUMENTS = (TARGET, "_partial_", "_args_", "_convert_", "_recursive_", "name")


def with_functions(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config as `Settings` takes it: each target of a concept, solver or model is imported."""
    return {key: _resolved(key, value) if key in GROUPS else value for key, value in config.items()}


def targets_in(value: Any) -> Iterator[str]:
    """Every `_target_` in a part of a config, those among a target's arguments included."""
    if isinstance(value, Mapping):
        if isinstance(value.get(TARGET), str):
            yield value[TARGET]
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from targets_in(item)


def import_from_working_folder() -> None:
    """`python -m` lets the working folder be imported from. `fairim` and a worker may not."""
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())


def _resolved(group: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_resolved(group, item) for item in value]
    if not isinstance(value, Mapping):
        return value
    if value.get(TARGET) is None:
        # Either a choice with its options, or several choices under their names.
        return value if "name" in value else {k: _resolved(group, v) for k, v in value.items()}
    node, target = dict(value), value[TARGET]
    vouched = {"concave": node.pop("concave", False)} if group == "concept" else {}
    name = node.get("name", target)
    name = str(target).rpartition(".")[2] if name == target else name
    return {"function": _function(group, node), "name": name, **vouched}


def _function(group: str, node: Mapping[str, Any]) -> Any:
    """A class or a factory is called with the node's arguments. Any other function keeps them."""
    target, found = node[TARGET], _located(group, node[TARGET])
    positional = _argument(group, node.get("_args_", []))
    keywords = {k: _argument(group, v) for k, v in node.items() if k not in _NOT_ARGUMENTS}
    function = partial(found, *positional, **keywords)
    complete = _is_complete(group, target, function)
    if complete and not switch(f"{group}._partial_", node.get("_partial_", False)):
        function = _called(f"{group}.{TARGET}={target}", function)
        if not callable(function):
            raise FairimError(
                f"{group}.{TARGET}={target} was called with the config's arguments alone, and "
                f"returned a {type(function).__name__}, which cannot be called. If {target} is "
                f"the {group} itself, add {group}._partial_=true."
            )
    elif not (positional or keywords):
        return found
    return function


def _is_complete(group: str, target: str, function: partial) -> bool:
    """Whether the config gives all that the target takes, so that it is there to be called."""
    try:
        signature = inspect.signature(function.func)
    except ValueError:
        return inspect.isclass(function.func)
    try:
        given = signature.bind_partial(*function.args, **function.keywords).arguments
    except TypeError as error:
        raise FairimError(
            f"{group}.{TARGET}={target} cannot take the keys beside it: {error}. "
            f"It takes {signature}."
        ) from None
    return inspect.isclass(function.func) or all(
        name in given or each.default is not each.empty or each.kind is each.VAR_KEYWORD
        for name, each in signature.parameters.items()
    )


def _argument(group: str, value: Any) -> Any:
    """An argument's value. One with a `_target_` of its own is instantiated, as in Hydra."""
    if isinstance(value, list):
        return [_argument(group, item) for item in value]
    if not isinstance(value, Mapping):
        return value
    values = {key: _argument(group, item) for key, item in value.items()}
    if TARGET not in values:
        return values
    keywords = {k: v for k, v in values.items() if k == "name" or k not in _NOT_ARGUMENTS}
    function = partial(_located(group, values[TARGET]), *values.get("_args_", []), **keywords)
    return function if values.get("_partial_") else _called(values[TARGET], function)


def _located(group: str, target: Any) -> Any:
    """Import the longest module that the dotted name begins with, and take the rest from it."""
    what = f"{group}.{TARGET}={target}"
    parts = str(target).split(".")
    if len(parts) < 2 or not all(map(str.isidentifier, parts)):
        raise FairimError(
            f"{what} must be a module and a name in it, as in my_module.f for the function f in "
            "my_module.py."
        )
    import_from_working_folder()
    found = _imported(what, parts[0])
    if found is None:
        raise FairimError(f'{what}: there is no module "{parts[0]}" in {os.getcwd()} or installed.')
    for depth, part in enumerate(parts[1:], 1):
        owner, found = found, getattr(found, part, None)
        if found is None and hasattr(owner, "__path__"):
            found = _imported(what, ".".join(parts[: depth + 1]))
        if found is None:
            hint = did_you_mean(part, dir(owner))
            raise FairimError(f'{what}: {".".join(parts[:depth])} has no "{part}".{hint}')
    if not callable(found):
        raise FairimError(f"{what} is a {type(found).__name__}, and not a function or a class.")
    return found


def _imported(what: str, module: str) -> Any:
    """The module, or None if there is none. An error inside it keeps its traceback."""
    try:
        return import_module(module)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == module:
            return None
        raise FunctionError(f"{what}: importing {module} raised {error!r}.") from error


def _called(what: str, function: partial) -> Any:
    try:
        return function()
    except Exception as error:
        raise FunctionError(f"{what} raised {error!r}.") from error
