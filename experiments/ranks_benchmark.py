"""What two gloo ranks send and hold, beside one rank, and how far more ranks might pay.

python -m experiments.ranks_benchmark [NODES ...]
"""

import argparse
import json
import math
import os
import resource
import socket
import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

import psutil
import torch.distributed as distributed
import torch.multiprocessing

import fairim_torch as fairim
from experiments.benchmarks.measuring import BYTES_PER_RSS_UNIT, K, in_turn, note
from experiments.benchmarks.tables import table

# Assumed, not measured: (seconds a hop, bytes a second) of two common interconnects.
LINKS = {"10 Gb/s Ethernet": (50e-6, 1.25e9), "100 Gb/s InfiniBand": (5e-6, 12.5e9)}
# A doubling of the ranks pays while it saves at least this share of the time.
WORTH_DOUBLING = 0.25
# One turn's times scatter too widely to fit anything to.
TURNS = 5
JOB = {"k": K, "groups": "group", "concept": "maximin", "model": "weighted_cascade"}


def measure_rank(rank: int, ranks: int, nodes: int, folder: str) -> None:
    """Solve on one thread, counting every all-reduce, and leave the figures in `folder`."""
    if ranks > 1:
        loopback = next(name for _, name in socket.if_nameindex() if name.startswith("lo"))
        os.environ["GLOO_SOCKET_IFNAME"] = loopback
        distributed.init_process_group("gloo", f"file://{folder}/ranks", None, ranks, rank)
    device = {"name": "cpu", "threads": 1}
    fairim.solve(fairim.load_network("heavy_tailed", nodes=6000), **JOB, device=device, samples=999)
    network = fairim.load_network("heavy_tailed", nodes=nodes)
    sizes, all_reduce = [], distributed.all_reduce

    def counted(tensor, *rest):
        sizes.append(tensor.nbytes)
        return all_reduce(tensor, *rest)

    distributed.all_reduce = counted
    before, start = psutil.Process().memory_info().rss, time.thread_time()
    result = fairim.solve(network, **JOB, device=device)
    figures = {
        "seconds": time.thread_time() - start,
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * BYTES_PER_RSS_UNIT - before,
        "rows": result.sampling.rows,
        "objective": result.min_fraction,
        "steps": len(sizes),
        "bytes": sum(sizes),
    }
    Path(folder, f"{rank}.json").write_text(json.dumps(figures))


def measure(ranks: int, nodes: int) -> dict[str, float]:
    """The largest of each figure over the ranks."""
    note(f"{nodes:,} nodes on {ranks} rank(s)")
    with tempfile.TemporaryDirectory() as folder:
        torch.multiprocessing.spawn(measure_rank, (ranks, nodes, folder), ranks)
        each = [json.loads(path.read_text()) for path in Path(folder).glob("*.json")]
    return {name: max(figures[name] for figures in each) for name in each[0]}


def one_and_two(nodes: int) -> tuple[dict[str, float], ...]:
    """The median figures of one rank and of two, measured in turns."""
    turns = in_turn({ranks: partial(measure, ranks, nodes) for ranks in (1, 2)}, TURNS)
    return tuple(
        {name: statistics.median(figures[name] for figures in side) for name in side[0]}
        for side in turns.values()
    )


def ranks_that_pay(one: dict, two: dict, latency: float, bandwidth: float) -> int:
    """Amdahl's law, fitted to one and two ranks, plus a tree's hops and a ring's bytes."""
    divided = max(0.0, min(one["seconds"], 2 * (one["seconds"] - two["seconds"])))

    def seconds(ranks: int) -> float:
        hops = two["steps"] * 2 * math.log2(ranks) * latency
        sending = two["bytes"] * 2 * (1 - 1 / ranks) / bandwidth
        return one["seconds"] - divided + divided / ranks + hops + sending

    ranks = 1
    while seconds(2 * ranks) <= (1 - WORTH_DOUBLING) * seconds(ranks):
        ranks *= 2
    return ranks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("nodes", nargs="*", type=int, default=[100_000])
    columns = {}
    for nodes in parser.parse_args().nodes:
        one, two = one_and_two(nodes)

        def both(name: str, form: str, unit: float = 1, pair: tuple = (one, two)) -> str:
            return " / ".join(format(figures[name] / unit, form) for figures in pair)

        columns[f"{nodes:,} nodes"] = {
            "RR sets drawn, one rank / two": both("rows", ",.0f"),
            "worst group's share, one / two": both("objective", ".3%"),
            "CPU seconds of a rank, one / two": both("seconds", ".1f"),
            "MB that the solve adds to a rank, one / two": both("memory", ",.0f", 1e6),
            "all-reduce steps": f"{two['steps']:,}",
            "kB a step, on average": f"{two['bytes'] / two['steps'] / 1e3:,.0f}",
            **{
                f"estimate: ranks that pay on {name}": ranks_that_pay(one, two, *link)
                for name, link in LINKS.items()
            },
        }
    names = next(iter(columns.values()))
    print(table(["", *columns], ([name, *(c[name] for c in columns.values())] for name in names)))


if __name__ == "__main__":
    main()
