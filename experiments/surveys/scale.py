"""A solve of 100,000 generated people with a tenth interviewed, beside that of the whole network.

python -m experiments.surveys.scale
"""

import resource
import subprocess
import sys
import time

import numpy as np

import fairim_torch as fairim
from experiments.benchmarks.networks import generated
from experiments.surveys.hiding import Truth

PEOPLE, SHARE, K = 100_000, 0.1, 50
MODELS = {"ic": {"p": 0.03}, "weighted_cascade": "weighted_cascade"}


def measure(model: str, way: str) -> None:
    truth = Truth(generated(PEOPLE), 0.0)
    asked = truth.at_random(round(SHARE * PEOPLE), np.random.default_rng(0))
    data, ids = (
        (truth.seen(asked), truth.ids(asked)) if way == "partial" else (truth.case.data, None)
    )
    # Loads the compiled loops, which neither way should pay for.
    fairim.solve(generated(300).data, 2, "group", model=MODELS[model], precision=0.1)
    start = time.process_time()
    fairim.solve(data, K, "group", model=MODELS[model], interviewed=ids, device={"threads": 1})
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    print(f"{model}, {way}: {time.process_time() - start:.1f} s of a core, {peak:.0f} MB at most")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(*sys.argv[1:])
    else:
        for model in MODELS:
            for way in ("whole", "partial"):
                subprocess.run([sys.executable, "-m", __spec__.name, model, way], check=True)
