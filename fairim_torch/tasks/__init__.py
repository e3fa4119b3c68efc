"""The tasks, each a function of one `Job`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import torch
from numba.core import event

from fairim_torch.data.network import Network
from fairim_torch.errors import FairimError
from fairim_torch.hardware import (
    choose_hardware,
    is_out_of_memory,
    size_in_words,
    torch_threads,
)
from fairim_torch.monitor import Monitor
from fairim_torch.pipeline.job import Cache, Job
from fairim_torch.progress import Progress
from fairim_torch.results import Outcome
from fairim_torch.settings import Settings
from fairim_torch.tasks import budget, campaign, compare, fit, frontier, interviews, single
from fairim_torch.tasks.record import recorded

TASKS: Mapping[str, Callable[[Job], Outcome]] = {
    "solve": single.solve,
    "evaluate": single.evaluate,
    "compare": compare.compare,
    "frontier": frontier.frontier,
    "budget": budget.budget,
    "campaign": campaign.campaign,
    "interviews": interviews.interviews,
}
# The tasks that hold the samples of several solves at once.
SOLVES_HELD = {"compare": 3, "frontier": 2, "budget": 3, "campaign": 3}


def run_task(
    network: Network, settings: Settings, progress: Progress, memo: dict | None = None
) -> Outcome:
    """Run the task. A `memo` kept for one network saves work and changes no answer."""
    if settings.task == "fit":
        with _announcing_compiles(progress):
            return fit.fit(network, settings, progress)
    solves = SOLVES_HELD.get(settings.task, 1) * max(1, len(settings.scenarios))
    hardware = replace(choose_hardware(settings.device, network), solves=solves)
    # The optimiser's tensors are too small to gain from threads, and one thread adds in one order.
    with torch_threads(1), torch.no_grad(), _announcing_compiles(progress):
        try:
            monitor, cache = Monitor(hardware.device, progress), Cache({} if memo is None else memo)
            job = Job.of(network, settings, hardware, monitor, cache)
            return recorded(TASKS[settings.task](job), job)
        except (RuntimeError, MemoryError) as error:
            if not is_out_of_memory(error):
                raise
            raise FairimError(
                f"The {hardware.device.type} ran out of memory. Use a smaller budget, such as "
                f"device.memory={size_in_words(hardware.memory / 2)}, or a larger precision."
            ) from error


@contextmanager
def _announcing_compiles(progress: Progress) -> Iterator[None]:
    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: event.Event) -> None:
            if not self.announced:
                self.announced = True
                progress.announce(
                    "Compiling the CPU engine. This happens once, and takes about 20 seconds."
                )

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
