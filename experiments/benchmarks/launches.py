"""What two jobs would launch on a GPU, and how often they would wait for it.

    FAIRIM_DATA=/path/to/data python -m experiments.benchmarks.launches

The jobs run on the tests' pretend GPU, so this needs none, and it times nothing.
"""

from typing import Any

import fairim_torch as fairim
from experiments.benchmarks.measuring import K, note
from experiments.benchmarks.networks import reference_data
from experiments.benchmarks.tables import table
from fairim_torch.engines import first_contact, warp
from tests.gpu.pretend import pretend_gpu
from tests.gpu.recorder import Recorder

CARD_BYTES = 24 * 10**9
JOBS = "`concept=dc dataset=antelope`", "lastfm, `maximin`"


def main() -> None:
    folder = reference_data() / "real" / "lastfm_asia"
    antelope = fairim.load_network("antelope"), {"k": 25, "groups": "ethnicity", "concept": "dc"}
    lastfm = (
        fairim.read_network(folder / "edges.csv", folder / "target.csv"),
        {"k": K, "groups": "target", "concept": "maximin", "model": "weighted_cascade"},
    )
    rows = []
    for name, (network, keys) in zip(JOBS, (antelope, lastfm), strict=True):
        on_cpu = fairim.solve(network, device="cpu", **keys)
        for engine in ("matmul", "warp") if warp.is_installed() else ("matmul",):
            result, recorder = _counted(network, engine, keys)
            counts = recorder.launches.total(), recorder.waits.total()
            same = (result.seeds, result.influence) == (on_cpu.seeds, on_cpu.influence)
            cells = *(f"{count:,}" for count in counts), f"{recorder.peak / 1e6:,.0f} MB"
            rows.append([name, f"`{engine}`", *cells, "yes" if same else "**no**"])
            note(" | ".join(rows[-1]))
    print(table(["job", "engine", "launches", "waits", "peak", "as on the CPU"], rows))


def _counted(network: Any, engine: str, keys: dict[str, Any]) -> tuple[fairim.Result, Recorder]:
    """As a new process would run it, with the engine's check on first contact."""
    first_contact.fault_of.cache_clear()
    with pretend_gpu(CARD_BYTES, recorder := Recorder()):
        device = {"name": "cuda", "engine": engine, "strict": True}
        return fairim.solve(network, device=device, **keys), recorder


if __name__ == "__main__":
    main()
