"""The engine for a GPU: fused kernels, compiled by NVIDIA Warp. This file does not need Warp."""

from importlib.util import find_spec

# Warp indexes an array with 32 bits, and a block's threads stride a little past its end.
LONGEST_ARRAY = 2**31 - 2**10
HOW_TO_INSTALL = 'Install the gpu extra: pip install ".[gpu]" in the project\'s folder'


def is_installed() -> bool:
    return find_spec("warp") is not None
