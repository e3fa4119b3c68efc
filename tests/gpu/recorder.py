"""Records the operators that a piece of code would launch on a device."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from weakref import WeakSet, finalize

import torch
import torchgen
import yaml
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

# Their results, or the sizes of their results, must reach the host before it can go on.
WAITING = {
    "equal",
    "nonzero",
    "masked_select",
    "bincount",
    "_unique2",
    "unique_consecutive",
}
# The pretend GPU counts these itself.
READING = {"_local_scalar_dense"}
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


class Recorder(TorchDispatchMode):
    """Counts a launch for each operator that computes, and follows the bytes of their results.

    An operator such as a sort is several kernels on a GPU, and has scratch of its own.
    """

    def __init__(self):
        super().__init__()
        self.calls, self.launches, self.waits = set(), Counter(), Counter()
        self.held = self.peak = 0
        self._storages = WeakSet()

    def note(self, name, launches, waits):
        self.launches[name] += launches
        self.waits[name] += waits

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        result = operator(*args, **(kwargs or {}))
        base, overload = operator.__name__.split(".")
        if operator.is_view or base in READING:
            return result
        tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
        sparse = [SPARSE[tensor.layout] for tensor in tensors if tensor.layout in SPARSE]
        masked = base.startswith("index") and any(
            index is not None and index.dtype == torch.bool
            for index in (args[1] if isinstance(args[1], list | tuple) else ())
        )
        unsized = base == "repeat_interleave" and (kwargs or {}).get("output_size") is None
        self.calls.add(
            Call(
                base if overload == "default" else f"{base}.{overload}",
                sparse[0] if sparse else SPARSE.get(getattr(result, "layout", None)),
                all(tensor.is_floating_point() for tensor in tensors),
            )
        )
        self.note(
            base, "empty" not in base, base in WAITING or masked or unsized or len(sparse) > 1
        )
        for tensor in result if isinstance(result, tuple | list) else [result]:
            if isinstance(tensor, torch.Tensor) and tensor.layout == torch.strided:
                self._follow(tensor.untyped_storage())
        return result

    def _follow(self, storage):
        if storage not in self._storages:
            self._storages.add(storage)
            self._take(storage.nbytes())
            finalize(storage, self._take, -storage.nbytes())

    def _take(self, size):
        self.held += size
        self.peak = max(self.peak, self.held)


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
