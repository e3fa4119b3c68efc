"""`plan=plan.json` on the command line: the arguments that a plan stands for."""

from collections.abc import Sequence
from pathlib import Path

from fairim_torch.cli.arguments import MAPPING_KEYS, NAME_KEYS, key_of
from fairim_torch.errors import FairimError
from fairim_torch.plan_file import read_plan


def with_plan(arguments: Sequence[str]) -> list[str]:
    """The arguments, with a plan's own in place of its name. Those that were typed win."""
    plans = [each for each in arguments if each.startswith("plan=") and each.endswith(".json")]
    if not plans:
        return list(arguments)
    if plans[1:]:
        raise FairimError("Give one plan.")
    path = Path(plans[0].removeprefix("plan=")).expanduser()
    try:
        plan = read_plan(str(path), path.read_bytes())
    except OSError as error:
        raise FairimError(f"Cannot open the plan {path}: {error.strerror}.") from None
    typed = [each for each in arguments if each not in plans]
    keys = set(map(key_of, typed))
    files = []
    for key, name in zip(("dataset.edges", "dataset.nodes"), plan.files, strict=False):
        # A run's folder holds its plan, and not the files that it was run on.
        file = path.parent / name if (path.parent / name).is_file() else Path(name)
        if key not in keys and not file.is_file():
            raise FairimError(
                f'The plan is for "{name}", which is not beside it. Move it, or add {key}=FILE.'
            )
        files.append(f"{key}={file}")
    if plan.matches is not None:
        files.append(f"dataset.matches={path}")
    own = list(plan.arguments())
    for each in own:
        # Names are always taken as text; elsewhere Hydra would evaluate this.
        if "${" in each and key_of(each) not in NAME_KEYS | MAPPING_KEYS:
            raise FairimError(f"{path} cannot be used: {key_of(each)} must be a plain value.")
    # Another concept or model does not take the options of the plan's.
    kept = [
        each
        for each in ("dataset=file", *files, *own)
        if key_of(each) not in keys and key_of(each).partition(".")[0] not in keys - {"dataset"}
    ]
    return [*kept, *typed]
