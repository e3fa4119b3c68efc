"""The source files behind a `_target_`, by which a sweep notices that a function has changed."""

import ast
import sysconfig
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from fairim_torch.cli.targets import import_from_working_folder

_INSTALLED = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
_OURS = Path(__file__).parents[1]


def source_files(target: str) -> set[Path]:
    """The target's module, and the modules beside it that it imports, directly or through others.

    The files are read and not run. In an installed package, imports are followed one step only:
    far enough for a name that the package exports from a module of its own.
    """
    import_from_working_folder()
    parts = target.split(".")
    try:
        spec = find_spec(parts[0])
    except (ImportError, ValueError):
        spec = None
    places = [] if spec is None else [*(spec.submodule_search_locations or [spec.origin or ""])]
    if not places or not Path(places[0]).exists():
        return set()
    root = Path(places[0]).parent
    installed = any(root.is_relative_to(folder) for folder in _INSTALLED)
    found = new = set(_files(root, parts))
    while new:
        names = [name for file in new for name in _imports(file, root)]
        followed = [name for name in names if not installed or name[:1] == parts[:1]]
        new = {file for name in followed for file in _files(root, name)} - found
        found = found | new
        if installed:
            break
    return found


def _files(root: Path, parts: list[str]) -> Iterator[Path]:
    """The files under `root` that importing a dotted name would run."""
    for depth in range(1, len(parts) + 1):
        stem = root.joinpath(*parts[:depth])
        for file in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")):
            if file.is_file() and not file.is_relative_to(_OURS):
                yield file


def _imports(file: Path, root: Path) -> Iterator[list[str]]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        # Importing it gives the user the error.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = file.relative_to(root).parts[: -node.level] if node.level else ()
            module = [*package, *(node.module.split(".") if node.module else ())]
            yield from ([*module, alias.name] for alias in node.names)
