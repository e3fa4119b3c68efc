"""What Hydra's launcher runs: a worker, with its share of the machine and its last network."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from fairim_torch.cli.job import Request, answer, load
from fairim_torch.cli.shares import WorkerPlace, take_place, usable_gpus
from fairim_torch.gpus import GpuError
from fairim_torch.progress import Silent
from fairim_torch.report import write_outcome
from fairim_torch.results import Outcome
from fairim_torch.sweeps.jobs import FileDigests, SweepJob, check_inputs
from fairim_torch.sweeps.launch import Launch, retire, work

if TYPE_CHECKING:
    from fairim_torch.data.network import Network

# Jobs that can share demands run one after another, so only recent entries pay.
MEMO_ENTRIES = 64


@dataclass(frozen=True)
class Worker:
    """`on_machine` workers share this machine. With `one_per_gpu`, those left without one stop."""

    launch: Launch
    directory: str
    on_machine: int
    one_per_gpu: bool

    def __call__(self, _: DictConfig) -> None:
        os.chdir(self.directory)
        number = HydraConfig.get().job.num
        gpus = self._gpus()
        try:
            # A cluster gives each worker its own GPUs, so there each is its machine's first.
            place = take_place(number % self.on_machine, self.on_machine, gpus, self.one_per_gpu)
        except GpuError as error:
            retire(self.launch, number, error)
            return
        if place is not None:
            work(self.launch, number, JobRunner(place))

    def _gpus(self) -> int:
        configs = (job.config for job in self.launch.jobs)
        if all(c["device"]["name"] == "cpu" or c["task"] == "inspect" for c in configs):
            return 0
        return usable_gpus()


class JobRunner:
    """Runs jobs one at a time. It keeps one network, since jobs arrive sorted by theirs."""

    def __init__(self, place: WorkerPlace) -> None:
        # Once a network and device: a budget that moved would keep jobs from sharing work.
        self._share = cache(place.share)
        self._digests = FileDigests()
        self._networks: dict[str, Network] = {}
        self._memo: dict[Any, Any] = {}

    def __call__(self, job: SweepJob, folder: Path) -> None:
        request = Request.parse(job.config, job.command)
        seconds = 0.0
        if job.network not in self._networks:
            self._networks.clear()
            self._memo.clear()
            network, seconds = load(request)
            check_inputs(job, self._digests)
            self._networks[job.network] = network
        outcome = self._answer(request, self._networks[job.network], seconds)
        for key in list(self._memo)[:-MEMO_ENTRIES]:
            del self._memo[key]
        check_inputs(job, self._digests)
        write_outcome(outcome, folder, report=request.report, overwrite=True)

    def _answer(self, request: Request, network: "Network", seconds: float) -> Outcome:
        if request.settings.task in ("inspect", "doctor"):
            return answer(request, network, seconds, Silent())
        from fairim_torch.engines.placement import check_gpu
        from fairim_torch.hardware import placement_of
        from fairim_torch.sampling.shared_sets import MEMO_KEY, SharedSets

        # The budget is that of the device which the job really gets, and that may be the CPU.
        device = placement_of(request.settings.device, network.arcs).device
        # Put back last, since the oldest entries are dropped.
        self._memo[MEMO_KEY] = self._memo.pop(MEMO_KEY, None) or SharedSets()
        # The user's own model is built anew for each job, and nothing shows that two are alike.
        memo = None if request.settings.model.function else self._memo
        try:
            request = request.within(self._share(device, network.arcs))
            return answer(request, network, seconds, Silent(), memo)
        except Exception as error:
            if device.type == "cuda":
                check_gpu(device, error)
            raise
