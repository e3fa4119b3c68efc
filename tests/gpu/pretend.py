"""A pretend GPU: CPU tensors that report `cuda:0`, and obey CUDA's rules.

A tensor in the wrong place raises. Division by a number is a product with its reciprocal, floats
are scattered in a shuffled order, and new memory holds rubbish. Warp's kernels run on its CPU
back end. It shows where tensors are and what is launched, and nothing about speed or races.
"""

from contextlib import ExitStack, contextmanager, nullcontext
from unittest.mock import patch

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from fairim_torch.engines import warp

CUDA = torch.device("cuda", 0)
READS = {
    "tolist",
    "item",
    "__int__",
    "__float__",
    "__bool__",
    "__index__",
    "__repr__",
    "__format__",
}
# These take a host tensor for its values or its shape alone.
TAKE_HOST_TENSORS = {"copy_", "__getitem__", "__setitem__", "expand_as", "view_as", "new_tensor"}
# These do not take even a host tensor of no dimensions, which arithmetic treats as a number.
TAKE_NO_HOST_NUMBER = {"cat", "stack", "index_select", "searchsorted", "equal", "index_add_"}
# CUDA copies up to this much from ordinary host memory without waiting, if it is asked to.
QUEUED_BYTES = 2**16
DIVISIONS = {"__truediv__": "mul", "div": "mul", "__itruediv__": "mul_", "div_": "mul_"}


class OnGpu(Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl


def tensors_in(value):
    if isinstance(value, Tensor):
        return [value]
    return (
        [t for each in value for t in tensors_in(each)] if isinstance(value, tuple | list) else []
    )


def placed(result):
    for tensor in tensors_in(result):
        tensor.__class__ = OnGpu
    return result


def on_host(function, args, kwargs):
    """A frame of its own, by which a profiler tells the host's operators from the device's."""
    return function(*args, **kwargs)


class PretendGpu(TorchFunctionMode):
    def __init__(self, recorder):
        super().__init__()
        self.recorder, self.generator = recorder, torch.Generator().manual_seed(0)

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs, name = kwargs or {}, function.__name__
        if name == "__get__":
            return self.attribute(function, args[0])
        if name in ("to", "cpu", "cuda"):
            return self.moved(name, args[0], args[1:], kwargs)
        tensors = tensors_in([*args, *kwargs.values()])
        on_gpu = [type(tensor) is OnGpu for tensor in tensors]
        if kwargs.get("device") is not None:
            if torch.device(kwargs["device"]).type != "cuda":
                return on_host(function, args, kwargs)
            kwargs = {**kwargs, "device": "cpu"}
            if name in ("tensor", "as_tensor"):
                return self.moved("cuda", function(*args, **kwargs), (), {})
        elif not any(on_gpu):
            return on_host(function, args, kwargs)
        elif not all(on_gpu):
            self.check_mixing(name, tensors)
        if name in ("numpy", "__array__"):
            raise TypeError("can't convert cuda:0 device type tensor to numpy")
        if kwargs.get("generator") is not None:
            raise RuntimeError("Expected a 'cuda' device type for generator but found 'cpu'")
        if name in READS or name == "new_tensor":
            self.waited(name)
        with self.recorder or nullcontext():
            result = self.as_cuda_does(function, args, kwargs)
        if name in ("empty", "new_empty", "empty_like") and result.dtype != torch.bool:
            result.fill_(float("nan") if result.is_floating_point() else 113)
        return result if name == "copy_" else placed(result)

    def attribute(self, getter, tensor):
        if type(tensor) is not OnGpu:
            return getter(tensor)
        answers = {"device": CUDA, "is_cuda": True, "is_cpu": False}
        name = getattr(getter.__self__, "__name__", "")
        return answers[name] if name in answers else placed(getter(tensor))

    def moved(self, name, tensor, args, kwargs):
        was = wanted = type(tensor) is OnGpu
        dtype = None
        for each in [name] if name != "to" else [*args, *kwargs.values()]:
            if isinstance(each, Tensor):
                wanted, dtype = type(each) is OnGpu, each.dtype
            elif isinstance(each, str | torch.device):
                wanted = torch.device(each).type == "cuda"
            elif isinstance(each, torch.dtype):
                dtype = each
        if wanted != was and self.recorder:
            queued = wanted and kwargs.get("non_blocking", False) and tensor.nbytes <= QUEUED_BYTES
            self.recorder.note("copy", launches=False, waits=not queued)
        with (self.recorder if wanted else None) or nullcontext():
            result = tensor.to(
                dtype or tensor.dtype, copy=wanted != was or kwargs.get("copy", False)
            )
        return placed(result) if wanted else result

    def check_mixing(self, name, tensors):
        hosts = [tensor for tensor in tensors if type(tensor) is not OnGpu]
        on_gpu = type(tensors[0]) is OnGpu
        if name == "copy_" or (name in TAKE_HOST_TENSORS and on_gpu):
            return self.waited("copy")
        written = (name.endswith("_") and not name.endswith("__")) or name.startswith("__i")
        numbers = all(host.dim() == 0 for host in hosts) and name not in TAKE_NO_HOST_NUMBER
        if not numbers or (written and not on_gpu):
            raise RuntimeError(f"{name}: expected all tensors on one device, found cuda:0 and cpu")

    def as_cuda_does(self, function, args, kwargs):
        name = function.__name__
        if name in DIVISIONS and not kwargs and isinstance(args[0], Tensor):
            if isinstance(args[1], int | float) and args[1] and args[0].is_floating_point():
                return getattr(args[0], DIVISIONS[name])(1 / args[1])
        elif name == "index_add_" and args[0].is_floating_point() and args[1] == 0:
            with torch._C._DisableTorchDispatch():
                order = torch.randperm(len(args[2]), generator=self.generator)
                args = *args[:2], args[2][order], args[3][order]
        return function(*args, **kwargs)

    def waited(self, name):
        if self.recorder:
            self.recorder.note(name, launches=False, waits=True)


@contextmanager
def pretend_gpu(memory=2 * 10**8, recorder=None):
    """One GPU with so many bytes free. A `Recorder` is shown what runs on it."""
    answers = {
        "is_available": True,
        "device_count": 1,
        "current_device": 0,
        "set_device": None,
        "synchronize": None,
        "mem_get_info": (memory, memory),
        "memory_reserved": 0,
        "memory_allocated": 0,
        "get_device_capability": (8, 0),
        "get_device_name": "a pretend GPU",
    }
    with ExitStack() as stack:
        for name, answer in answers.items():
            stack.enter_context(patch.object(torch.cuda, name, lambda *_, answer=answer: answer))
        if warp.is_installed():
            _warp_on_the_cpu(stack, recorder)
        stack.enter_context(PretendGpu(recorder))
        yield CUDA


def _warp_on_the_cpu(stack, recorder):
    from fairim_torch.engines.warp import engine, launching

    real_array = launching.array

    def array(tensor, dtype=None):
        if type(tensor) is not OnGpu and is_gpu[0]:
            raise RuntimeError("A kernel on cuda:0 was given a tensor on the cpu")
        with torch._C.DisableTorchFunction():
            return real_array(tensor, dtype)

    def queue(device):
        if recorder and device.type == "cuda":
            recorder.note("warp kernel", launches=True, waits=False)
        return {"device": "cpu"}

    def check_device(device):
        is_gpu[0] = device.type == "cuda"
        launching.check_device(torch.device("cpu"))

    is_gpu = [True]
    stack.enter_context(patch.object(launching, "array", array))
    stack.enter_context(patch.object(launching, "_queue", queue))
    stack.enter_context(patch.object(engine, "check_device", check_device))
    stack.enter_context(
        patch.dict(engine.GRIDS, cuda=engine.LaunchGrid(1, 8, engine.GRIDS["cuda"].sets))
    )
