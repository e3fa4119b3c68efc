"""How the CPU's loops are compiled.

They are serial and release the GIL, to be run from a pool of threads: Numba's `parallel=True`
brings an OpenMP runtime that changes torch's thread count. Numba's cache misses edits to a callee
in another file, so loops that call each other stay in one.
"""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from fairim_torch.sparse.csr import CSR
from fairim_torch.sparse.loop_cache import LoopCache


def kernel(function: Any, **options: Any) -> Any:
    """Compile a loop at its first call, with Numba's `options`, and cache it where that works.

    Every compiled loop of the package goes through here, and none through `njit(cache=True)`.
    """
    compiled = njit(nogil=True, **options)(function)
    # With no folder that it may write to, Numba raises, and each process compiles for itself.
    with suppress(Exception):
        compiled._cache = LoopCache(function)
    return compiled


# For loops that allocate nothing: they go without the reference counts that slow each call.
borrowing = partial(kernel, _nrt=False)
# Lets a minimum be taken several numbers at a time. The order of sums, hence every result, stays.
vectorised = partial(kernel, fastmath={"nnan", "nsz"})
inlined = partial(kernel, inline="always")


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> tuple:
    """Start loading `array[index]` into the cache. The index may be out of range."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = context.cast(builder, arguments[1], signature.args[1], types.intp)
        address = builder.bitcast(builder.gep(start, [place]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every level of the cache, as data.
        builder.call(fetch, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, index), emit


def unsigned(rows: CSR) -> tuple[NDArray, NDArray]:
    """Both indices as unsigned arrays, which spare Numba its check for negative indices."""
    return rows.crow_indices.numpy().view(np.uint64), rows.col_indices.numpy().view(np.uint32)
