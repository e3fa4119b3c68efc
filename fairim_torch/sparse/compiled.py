"""How the CPU's loops are compiled.

They are serial and release the GIL, to be run from a pool of threads: Numba's `parallel=True`
brings an OpenMP runtime that changes torch's thread count. Numba's cache misses edits to a callee
in another file, so loops that call each other stay in one.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from fairim_torch.sparse.rows import Rows

kernel = njit(nogil=True, cache=True)
# For loops that allocate nothing: they go without the reference counts that slow each call.
borrowing = njit(nogil=True, cache=True, _nrt=False)
# Lets a minimum be taken several numbers at a time. The order of sums, hence every result, stays.
vectorised = njit(nogil=True, cache=True, fastmath={"nnan", "nsz"})
inlined = njit(inline="always")


def unsigned(rows: Rows) -> tuple[NDArray, NDArray]:
    """Offsets and members as unsigned arrays, which spare Numba its check for negative indices."""
    return rows.offsets.numpy().view(np.uint64), rows.members.numpy().view(np.uint32)
