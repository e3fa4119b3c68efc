"""Concepts and solvers are found by name: a module each, with dataclass fields as options."""

import pkgutil
from dataclasses import fields
from importlib import import_module
from typing import Any

from fairim_torch.errors import unknown_choice
from fairim_torch.settings import Choice


def find_plugin(kind: str, choice: Choice) -> Any:
    """The class that `fairim_torch.<kind>s.<name>` calls CONCEPT or SOLVER."""
    package = import_module(f"fairim_torch.{kind}s")
    names = [module.name for module in pkgutil.iter_modules(package.__path__)]

    def plugin(name: str) -> Any:
        return getattr(import_module(f"{package.__name__}.{name}"), kind.upper(), None)

    found = plugin(choice.name) if choice.name in names else None
    if found is None:
        raise unknown_choice(kind, choice.name, [name for name in names if plugin(name)])
    options = [entry.name for entry in fields(found) if not entry.kw_only]
    for key in choice.options.keys() - options:
        raise unknown_choice(f"option of {kind}={choice.name} called", key, options)
    return found
