"""One job: from a config's plain values to its outcome, alone or as part of a sweep."""

import gc
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from fairim_torch.cli.targets import with_functions
from fairim_torch.errors import FairimError
from fairim_torch.progress import Progress
from fairim_torch.results import Outcome
from fairim_torch.settings import Settings, switch
from fairim_torch.shells import shell_line

if TYPE_CHECKING:
    from fairim_torch.data.network import Network

# These keys say where the network comes from and what to write. The rest are Settings.
ENTRY_KEYS = ("dataset", "report", "handover", "overwrite", "verbose")
_NOT_REPEATED = ("hydra", "overwrite=", "verbose=")


@dataclass(frozen=True)
class Request:
    """A checked config. `command` is the shell line that repeats it."""

    settings: Settings
    dataset: Mapping[str, Any]
    report: bool
    overwrite: bool
    verbose: bool
    command: str
    handover: bool | None = None

    @classmethod
    def parse(cls, config: Mapping[str, Any], command: str) -> "Request":
        """Check the config's values, and import the functions that it names by `_target_`."""
        values = with_functions({k: v for k, v in config.items() if k not in ENTRY_KEYS})
        settings = Settings.parse(**values)
        handover = config.get("handover")
        return cls(
            settings=settings,
            dataset=config["dataset"],
            report=switch("report", config.get("report", True)),
            overwrite=switch("overwrite", config.get("overwrite", False)),
            verbose=switch("verbose", config.get("verbose", False)),
            command=command,
            handover=None if handover is None else switch("handover", handover),
        )

    def within(self, share: Mapping[str, int]) -> "Request":
        """The request on a shared machine. `share` fills the device keys that the user left."""
        device = self.settings.device
        device = replace(device, options={**share, **device.options})
        return replace(self, settings=replace(self.settings, device=device))


def command_line(flags: Sequence[str], arguments: Sequence[str]) -> str:
    """The shell line that repeats a job, into a new folder."""
    kept = [each for each in arguments if not each.lstrip("+~").startswith(_NOT_REPEATED)]
    return shell_line(["python", "-m", "fairim_torch.run", *flags, *kept])


def load(request: Request) -> tuple["Network", float]:
    """The request's network, and the seconds that reading it took."""
    from fairim_torch.data import load_dataset

    if request.settings.task == "match":
        raise FairimError("task=match writes one file to check, and is no job of a sweep.")
    options = dict(request.dataset)
    start = time.perf_counter()
    network = load_dataset(options.pop("name"), **options)
    return network, time.perf_counter() - start


def answer(
    request: Request,
    network: "Network",
    load_seconds: float,
    progress: Progress,
    memo: dict[Any, Any] | None = None,
) -> Outcome:
    """Do the request's task, and record how it was asked for."""
    from fairim_torch.data import describe, make_groups, node_column_name

    settings = request.settings
    if settings.task == "doctor":
        raise FairimError(
            "task=doctor examines this machine, and is no job of a sweep. Leave out -m."
        )
    # For every task, so that a misspelt column is reported without waiting for torch.
    groups = make_groups(network, settings.groups, settings.bins, settings.blanks)
    settings = settings.with_columns(partial(node_column_name, network))
    outcome: Outcome
    if settings.task == "inspect":
        asked = {key: getattr(settings, key) for key in ("task", "groups", "bins", "blanks")}
        outcome = replace(describe(network, groups), config=asked)
    else:
        with _lasting_imports():
            from fairim_torch.tasks import run_task

        outcome = run_task(network, settings, progress, memo)
    if request.handover is not None:
        outcome = replace(outcome, config={**outcome.config, "handover": request.handover})
    return replace(
        outcome,
        seconds={"load": load_seconds, **outcome.seconds},
        config={**outcome.config, "dataset": dict(request.dataset), "command": request.command},
    )


@contextmanager
def _lasting_imports() -> Iterator[None]:
    """Hide torch's objects from the garbage collector, which spends half a second on them."""
    if "fairim_torch.tasks" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
