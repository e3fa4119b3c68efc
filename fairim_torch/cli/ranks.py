"""One job on several devices: the process group that torchrun's ranks share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from fairim_torch.cli.shares import usable_gpus
from fairim_torch.errors import FairimError
from fairim_torch.settings import Settings

# The longest that a rank waits for the others. It ends a job whose rank froze or whose node
# vanished, and it must outlast the lead of one rank over another in reading a large file.
PATIENCE = timedelta(minutes=10)


def count() -> int:
    """How many ranks run this job: 1 outside torchrun."""
    return int(os.environ.get("WORLD_SIZE", 1)) if "RANK" in os.environ else 1


def rank() -> int:
    return int(os.environ["RANK"]) if count() > 1 else 0


@contextmanager
def joined(settings: Settings) -> Iterator[None]:
    """Join the other ranks, if there are any. The tasks then divide the samples among them."""
    if count() == 1 or settings.task == "inspect":
        yield
        return
    import torch
    import torch.distributed as distributed

    local_rank = int(os.environ.get("LOCAL_RANK", 0))
    local_ranks = int(os.environ.get("LOCAL_WORLD_SIZE", 1))
    on_cpu = settings.device.name == "cpu" or settings.device.options.get("engine") == "fused"
    gpus = 0 if on_cpu else usable_gpus()
    if 0 < gpus < local_ranks:
        raise FairimError(
            f"{local_ranks} ranks need a GPU each, and this node shows {gpus}. "
            f"Use --nproc-per-node {gpus}, or device=cpu."
        )
    if gpus:
        torch.cuda.set_device(local_rank)
    try:
        distributed.init_process_group("nccl" if gpus else "gloo", timeout=PATIENCE)
        yield
    except RuntimeError as error:
        if not _is_lost_contact(error):
            raise
        raise FairimError(
            f"Rank {rank()} lost contact with another rank, so the job stopped and wrote nothing. "
            "That rank's own output, or torchrun's summary, says why it ended."
        ) from error
    # Not after an error: tearing the group down can wait on a rank that is gone.
    distributed.destroy_process_group()


def _is_lost_contact(error: RuntimeError) -> bool:
    """Gloo reports a lost peer as a plain RuntimeError that names its own source file."""
    from torch.distributed import DistError

    return isinstance(error, DistError) or "gloo" in str(error).lower()
