"""Measure the product and its peers, and print Markdown.

    FAIRIM_DATA=/path/to/data python -m experiments.benchmarks all --pacim PATH --subsim PATH

Each section is also written to experiments/output/benchmarks/.
docs/performance.md gives the method.
"""

import argparse
import platform
import re
import sys
import time
from importlib import import_module
from pathlib import Path

from fairim_torch.errors import FairimError

SECTIONS = {
    "regimes": "time, gap and memory in each regime, up to a million people",
    "commands": "whole commands beside the bare import",
    "costs": "the time of each concept and task",
    "quality": "the seeds beside the best known and Gurobi's",
    "concepts": "each concept by its own objective, and the lottery's gain",
    "pacim": "the independent cascade beside PaC-IM",
    "subsim": "the weighted cascade beside SUBSIM and pynetim, with a plot",
    "influence": "both passes of Influence beside two sparse products",
    "batches": "a thousand seed sets through simulate, beside cynetdiff",
    "engines": "simulation beside cynetdiff, threads, and matmul against fused",
}


def parse() -> argparse.Namespace:
    listing = "\n".join(f"  {name:10}{about}" for name, about in SECTIONS.items())
    parser = argparse.ArgumentParser(
        prog="python -m experiments.benchmarks",
        description=f"{__doc__}\nsections:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sections", nargs="+", choices=["all", *SECTIONS], metavar="section", help="or all")
    add("--device", default="cpu", choices=["cpu", "cuda"])
    add("--subsim", type=Path, help="the path of SUBSIM's binary")
    add("--pacim", type=Path, help="the path of PaC-IM's binary, IM")
    add("--ten-million", action="store_true", help="add ten million people to the regimes")
    add("--repeats", type=int, default=3, help="runs of each timing; the median counts")
    add("--large-repeats", type=int, default=1, help="the same for the generated networks")
    add("--quick", action="store_true", help="a trial at small scale, with one run of each")
    add("--seed", type=int, default=0, help="the product's random seed")
    add("--update-docs", action="store_true", help="put the tables in docs/performance.md")
    add = parser.add_argument_group("quality").add_argument
    concepts = ["total", "dc", "maximin", "mip"]
    add("--concepts", nargs="+", choices=concepts, default=concepts, help="mip: Gurobi's cases")
    add("--networks", nargs="+", type=int, help="indices of the published networks")
    add("--attributes", nargs="+", help="such as gender, or region+ethnicity")
    add("--cascades", type=int, default=100_000, help="simulations that score each seed set")
    options = parser.parse_args()
    for peer in ("pacim", "subsim"):
        path = getattr(options, peer)
        if path is not None and not path.is_file():
            parser.error(f"--{peer} names no file: {path}")
        if path is None and options.update_docs and {peer, "all"} & set(options.sections):
            parser.error(f"--update-docs would erase the table of {peer}: give --{peer} too")
    if min(options.repeats, options.large_repeats) < 1:
        parser.error("--repeats and --large-repeats must be at least 1")
    if options.quick:
        options.repeats = options.large_repeats = 1
    return options


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = listing.exists() and re.search(r"model name\s*: (.+)", listing.read_text())
    return found[1] if found else platform.machine()


def warm_up(options: argparse.Namespace) -> str:
    """Compile and import all that a timed run uses. Returns a line on what is being measured."""
    import torch

    import fairim_torch as fairim
    from experiments.benchmarks.measuring import device

    network = fairim.load_network("antelope")
    for concept, p in (("dc", 0.1), ("lottery", 0.1), ("total", 0.9)):
        keys = {"model": {"p": p}, "samples": 5000, "precision": 0.1, "device": device(options)}
        result = fairim.solve(network, 5, "gender", concept, **keys)
    where = torch.cuda.get_device_name() if options.device == "cuda" else processor()
    versions = ", ".join(f"{name} {result.versions[name]}" for name in ("python", "torch", "numba"))
    scale = " A quick trial, at a small scale." if options.quick else ""
    return f"Measured on {where} with {result.device['threads']} threads; {versions}.{scale}"


def main() -> None:
    options = parse()
    from experiments.benchmarks import page
    from experiments.benchmarks.networks import OUTPUT

    OUTPUT.mkdir(parents=True, exist_ok=True)
    setting = warm_up(options)
    for name in SECTIONS if "all" in options.sections else options.sections:
        start = time.perf_counter()
        text = import_module(f"{__package__}.{name}").run(options) + f"\n\n{setting}"
        if options.update_docs:
            page.update(name, text)
        (OUTPUT / f"{name}.md").write_text(text + "\n")
        print(f"\n## {name}\n\n{text}", flush=True)
        print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except FairimError as error:
        sys.exit(str(error))
