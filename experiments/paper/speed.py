"""CPU time and memory of solver=paper and of facility location, beside the bare import.

FAIRIM_DATA=/path/to/data python -m experiments.paper.speed
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from experiments.paper.tables import markdown

REPEATS = 3
IMPORT = "import torch, torch_geometric"
# Prints the seconds from the similarity matrix to the answer.
FACILITY = """
import time, torch
from fairim_torch import submodular
torch.manual_seed(0)
clients, sites = torch.rand(10_000, 2), torch.rand(1_000, 2)
similarity, groups = torch.cdist(clients, sites).mul_(-8).exp_(), (10 * clients[:, 0] ** 2).long()
start = time.process_time()
submodular.maximize_smallest(submodular.facility_location(similarity, groups, average=True), 50)
print(time.process_time() - start)
"""


def cost(*arguments: str) -> tuple[float, float, str]:
    """A process's CPU seconds, its peak megabytes and what it printed."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as child:
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"This failed: python {' '.join(arguments)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000, printed


def paper(folder: str) -> tuple[float, float, str]:
    keys = ["dataset=antelope_published", "groups=region", "concept=dc", "solver=paper"]
    if "FAIRIM_DATA" in os.environ:
        keys.append(f"dataset.root={Path(os.environ['FAIRIM_DATA'], 'antelope', 'original')}")
    return cost("-m", "fairim_torch.run", *keys, f"hydra.run.dir={folder}", "overwrite=true")


def main() -> None:
    seconds, megabytes = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        paper(folder)  # compiles
        for _ in range(REPEATS):
            _, peak, printed = cost("-c", FACILITY)
            costs = {
                "the bare import": cost("-c", IMPORT),
                "solver=paper, dc by region, the whole command": paper(folder),
                "facility location, 10,000 x 1,000, 10 groups, k = 50": (float(printed), peak),
            }
            for name, (spent, peak, *_) in costs.items():
                seconds.setdefault(name, []).append(spent)
                megabytes[name] = max(peak, megabytes.get(name, 0))
    rows, bare = [], "the bare import"
    for name, spent in seconds.items():
        ratio = statistics.median(
            own / base for own, base in zip(spent, seconds[bare], strict=True)
        )
        cells = (
            f"{statistics.median(spent):.1f}",
            f"{ratio:.2f}",
            f"{megabytes[name] - megabytes[bare]:+.0f}",
        )
        rows.append(
            {"what": name} | dict(zip(("CPU seconds", "imports", "MB more"), cells, strict=True))
        )
    print(markdown(rows))


if __name__ == "__main__":
    main()
