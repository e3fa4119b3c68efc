"""The library's entry points. Keywords and their values are those of the config.

`network` is what `read_network` returns, any torch_geometric `Data`, a networkx graph, a pandas
edge table or a SciPy sparse matrix. `concept`, `model`, `solver` and `device` take a name, or a
mapping with options: `model={"name": "ic", "p": 0.05}`. The other keywords are `bins`, `blanks`,
`seed`, `precision`, `samples`, `demands`, `include`, `exclude`, `candidates` and `people`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

from fairim_torch import data
from fairim_torch.errors import FairimError
from fairim_torch.progress import Announcing
from fairim_torch.results import Budget, Comparison, Frontier, Inspection, Outcome, Result
from fairim_torch.settings import Settings

Named = str | Mapping[str, Any] | None


def solve(
    network: Any, k: int = 25, groups: Any = None, concept: Named = None, **settings: Any
) -> Result:
    """Choose `k` seeds. `concept` is "dc" by default, or "total" where there are no groups."""
    return cast(Result, _run("solve", network, groups, concept, settings, k=k))


def evaluate(
    network: Any, seeds: Any = None, groups: Any = None, concept: Named = None, **settings: Any
) -> Result:
    """The full result for your own `seeds`: ids, a file or a node column. Also `given=`."""
    if seeds is not None and "given" in settings:
        raise FairimError("seeds and given are two names for one list. Pass only one.")
    return cast(Result, _run("evaluate", network, groups, concept, {"given": seeds, **settings}))


def compare(
    network: Any, k: int = 25, groups: Any = None, concept: Named = None, **settings: Any
) -> Comparison:
    """`total`, `dc`, `maximin`, `concept`, top degree and any `given` seeds, side by side."""
    return cast(Comparison, _run("compare", network, groups, concept, settings, k=k))


def frontier(network: Any, k: int = 25, groups: Any = None, **settings: Any) -> Frontier:
    """About ten seed sets that trade total reach against the worst group's."""
    return cast(
        Frontier, _run("frontier", network, groups, settings.pop("concept", None), settings, k=k)
    )


def budget(network: Any, groups: Any = None, concept: Named = None, **settings: Any) -> Budget:
    """The smallest k that meets a floor, such as `concept={"name": "floor", "fraction": 0.08}`."""
    return cast(Budget, _run("budget", network, groups, concept, settings))


def inspect(
    network: Any, groups: Any = None, bins: Any = None, blanks: str = "group"
) -> Inspection:
    """What was understood of a network and its groups. Nothing is solved."""
    understood = data.as_network(network)
    found = data.describe(understood, data.make_groups(understood, groups, bins, blanks))
    return replace(
        found,
        config=Settings.parse(task="inspect", groups=groups, bins=bins, blanks=blanks).record(),
    )


def _run(
    task: str, network: Any, groups: Any, concept: Named, keys: dict[str, Any], **more: Any
) -> Outcome:
    if "task" in keys:
        raise FairimError("From Python each task is a function, such as fairim.compare.")
    if concept is None and groups is None:
        concept = "total"
    progress = keys.pop("progress", None)
    if progress is not None and not callable(progress):
        raise FairimError(f"progress must be a function of (stage, done, total), not {progress!r}.")
    settings = Settings.parse(task=task, groups=groups, concept=concept, **keys, **more)
    from fairim_torch.tasks import run_task

    return run_task(data.as_network(network), settings, Announcing(progress))
