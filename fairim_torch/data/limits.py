"""How much input is accepted. Each limit is checked before the memory is taken."""

import numpy as np
from numpy.typing import NDArray

from fairim_torch.errors import FairimError

# Holds some 250 million edge rows, more than the engines can use on one machine.
MAX_UNPACKED_BYTES = 4 * 2**30
# Text packs about 3 to 20 times; past this size only a bomb packs as tightly as MAX_PACKING.
PACKING_CHECKED_FROM = 256 * 2**20
MAX_PACKING = 200
# A count that a file only declares costs it a few bytes, and us gigabytes.
MAX_NODES = 50_000_000
# Past this many, a file must be large enough to mention its people: a byte each.
NODES_TAKEN_ON_TRUST = 1_000_000
# A gzipped tar inside a zip is the deepest that people pack.
MAX_ARCHIVE_DEPTH = 3
# Graph files nest about six levels deep.
MAX_NESTING = 64
# A university's high schools come to about 3,000 groups.
MAX_GROUPS = 5_000
# Distinct memberships times groups: the size in bytes of the dense membership table.
MAX_MEMBERSHIP_CELLS = 200_000_000
# A little above a spreadsheet's 16,384 columns; only adjacency matrices come near.
MAX_COLUMNS = 20_000
# Room for the widest matrix with every number written out in full.
MAX_LINE_BYTES = 2**24
# Rows times columns of one table.
MAX_CELLS = 400_000_000
# One event of n people costs a file n rows, and us n * n / 2 ties.
MAX_PROJECTED_PAIRS = 100_000_000


def check_node_count(origin: str, count: int) -> None:
    if not 0 <= count <= MAX_NODES:
        raise FairimError(f"{origin} declares {count:,} people. The limit is {MAX_NODES:,}.")


def check_declared_count(origin: str, count: int, file_bytes: int) -> None:
    """Refuse a count of people that a file of this size cannot back up."""
    check_node_count(origin, count)
    if count > max(NODES_TAKEN_ON_TRUST, file_bytes):
        raise FairimError(
            f"{origin} declares {count:,} people in {file_bytes:,} bytes. Past the limit of "
            f"{NODES_TAKEN_ON_TRUST:,} people a file needs a byte for each. Check its size line."
        )


def check_unpacked_size(origin: str, unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES:
        raise FairimError(
            f"{origin} holds more than the limit of {MAX_UNPACKED_BYTES // 2**30} GB. "
            "Remove the columns that are not needed, or pass the network from Python."
        )
    if unpacked > max(PACKING_CHECKED_FROM, MAX_PACKING * packed):
        raise FairimError(
            f"{origin} unpacks to more than the limit of {MAX_PACKING} times its size. "
            "If you trust it, unpack it yourself and give the unpacked file."
        )


def check_nesting(origin: str, depth: int) -> None:
    if depth > MAX_NESTING:
        raise FairimError(f"{origin} nests deeper than the limit of {MAX_NESTING} levels.")


def check_table_size(origin: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise FairimError(
            f"{origin} reaches {rows:,} by {columns:,} cells. The limit is {MAX_COLUMNS:,} columns "
            f"and {MAX_CELLS:,} cells. Save the network as an edge list."
        )


def check_projection(origin: str, sizes: NDArray[np.int64]) -> None:
    """`sizes` are the numbers of people at each event."""
    if (pairs := int(sizes @ sizes) // 2) > MAX_PROJECTED_PAIRS:
        raise FairimError(
            f"The events of {origin}, with up to {sizes.max():,} people each, would tie "
            f"{pairs:,} pairs. The limit is {MAX_PROJECTED_PAIRS:,}. Leave out the largest."
        )
