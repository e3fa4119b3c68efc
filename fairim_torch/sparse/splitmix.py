"""SplitMix64 on int64 tensors: the hash behind every coin and every row's signature."""

from torch import Tensor

STEP = 0x9E3779B97F4A7C15
FIRST = 0xBF58476D1CE4E5B9
SECOND = 0x94D049BB133111EB


def signed(word: int) -> int:
    """The int64 with the low 64 bits of `word`."""
    return (word + 2**63) % 2**64 - 2**63


def top_bits(word: Tensor, bits: int) -> Tensor:
    """A logical right shift, which torch lacks."""
    return (word >> (64 - bits)).bitwise_and_(2**bits - 1)


def draw(key: Tensor | int, counter: Tensor) -> Tensor:
    """The `counter`-th 64-bit word of the stream `key`."""
    word = (counter.long() + 1) * signed(STEP) + key
    word.bitwise_xor_(top_bits(word, 34)).mul_(signed(FIRST))
    word.bitwise_xor_(top_bits(word, 37)).mul_(signed(SECOND))
    return word.bitwise_xor_(top_bits(word, 33))


def stream_key(*path: int) -> int:
    """One independent key for each path, such as (seed, purpose, round)."""
    word = 0
    for counter in path:
        word = (word + (counter + 1) * STEP) % 2**64
        word = (word ^ word >> 30) * FIRST % 2**64
        word = (word ^ word >> 27) * SECOND % 2**64
        word ^= word >> 31
    return signed(word)
