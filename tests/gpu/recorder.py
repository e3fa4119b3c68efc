"""Records the operators that a piece of code would launch on a device."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import torch
import torchgen
import yaml
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

# Their results, or the sizes of their results, must reach the host before it can go on.
WAITING = {
    "_local_scalar_dense",
    "equal",
    "nonzero",
    "masked_select",
    "bincount",
    "_unique2",
    "unique_consecutive",
}
SPARSE = {torch.sparse_csr: "SparseCsrCUDA", torch.sparse_coo: "SparseCUDA"}
# CUDA has these for floating-point types only, though the CPU has them for integers too.
FLOAT_ONLY = {
    "_sparse_sparse_matmul",
    "mm",
    "bmm",
    "mv",
    "dot",
    "addmm",
    "addmv",
    "addmv_",
    "baddbmm",
}


@dataclass(frozen=True)
class Call:
    name: str
    sparse: str | None
    floating: bool
    waits: bool
    view: bool


class Recorder(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.calls = []

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        result = operator(*args, **(kwargs or {}))
        tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
        base, overload = operator.__name__.split(".")
        sparse = [SPARSE[tensor.layout] for tensor in tensors if tensor.layout in SPARSE]
        masked = base.startswith("index") and any(
            index is not None and index.dtype == torch.bool
            for index in (args[1] if isinstance(args[1], list | tuple) else ())
        )
        unsized = base == "repeat_interleave" and (kwargs or {}).get("output_size") is None
        self.calls.append(
            Call(
                base if overload == "default" else f"{base}.{overload}",
                sparse[0] if sparse else SPARSE.get(getattr(result, "layout", None)),
                all(tensor.is_floating_point() for tensor in tensors),
                base in WAITING or masked or unsized or len(sparse) > 1,
                operator.is_view,
            )
        )
        return result

    @property
    def launches(self):
        return sum(not call.view for call in self.calls)

    @property
    def waits(self):
        return sum(call.waits for call in self.calls)


@cache
def native_functions():
    path = Path(torchgen.__file__).parent / "packaged/ATen/native/native_functions.yaml"
    entries = yaml.load(path.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return {entry["func"].partition("(")[0]: entry for entry in entries}


def has_cuda_kernel(call):
    if call.name.partition(".")[0] in FLOAT_ONLY and not call.floating:
        return False
    entry = native_functions()[call.name]
    entries = [entry, native_functions().get(entry.get("structured_delegate"), {})]
    keys = {
        key.strip()
        for each in entries
        for line in each.get("dispatch", {})
        for key in line.split(",")
    }
    if not keys and "structured_delegate" not in entry and "ufunc_inner_loop" not in entry:
        return True  # Written in terms of other operators, which are recorded in its place.
    if call.sparse:
        return bool(keys & {call.sparse, "CompositeExplicitAutograd"})
    generic = any("ufunc_inner_loop" in each for each in entries)
    return generic or any(key == "CUDA" or key.startswith("Composite") for key in keys)
