"""Coins and counts, many at a time, as LLVM vectors, which it fits to whatever CPU there is.

Numba would not vectorise a loop as short as most people's arcs.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fairim_torch.diffusion.coins import COIN_BITS
from fairim_torch.sparse.splitmix import FIRST, SECOND, STEP

WIDTH = 16
_BIT, _INT, _WORD = ir.IntType(1), ir.IntType(32), ir.IntType(64)
_BITS, _INTS, _WORDS = (ir.VectorType(kind, WIDTH) for kind in (_BIT, _INT, _WORD))


@intrinsic
def coins_below(_: Any, word: Any, counter: Any, limits: Any, start: Any, count: Any) -> tuple:
    """Bit i is set if i < `count` and `coin(word, counter + i) < limits[start + i]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, counter, limits, start, count = arguments

        def each(value: Any) -> Any:
            one = builder.insert_element(_WORDS(None), value, _INT(0))
            return builder.shuffle_vector(one, one, _INTS(None))

        def shifted(words: Any, bits: int) -> Any:
            return builder.lshr(words, each(_WORD(bits)))

        words = each(builder.add(word, builder.mul(counter, _WORD(STEP))))
        words = builder.add(words, _WORDS([(i + 1) * STEP % 2**64 for i in range(WIDTH)]))
        for bits, factor in ((30, FIRST), (27, SECOND)):
            words = builder.mul(builder.xor(words, shifted(words, bits)), each(_WORD(factor)))
        # SplitMix64's last step changes none of the bits that a coin has.
        coins = builder.trunc(shifted(words, 64 - COIN_BITS), _INTS)
        inside = builder.icmp_unsigned("<", _WORDS(list(range(WIDTH))), each(count))
        data = context.make_array(signature.args[2])(context, builder, limits).data
        address = builder.bitcast(builder.gep(data, [start]), _INTS.as_pointer())
        kind = ir.FunctionType(_INTS, [address.type, _INT, _BITS, _INTS])
        load = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.masked.load.v{WIDTH}i32.p0"
        )
        below = builder.icmp_signed(
            "<", coins, builder.call(load, [address, _INT(4), inside, _INTS(None)])
        )
        return builder.zext(builder.bitcast(below, ir.IntType(WIDTH)), _WORD)

    return types.uint64(types.uint64, types.uint64, limits, types.uint64, types.uint64), emit


@intrinsic
def count_bits(_: Any, word: Any) -> tuple:
    return types.int64(types.uint64), lambda _, builder, __, given: builder.ctpop(given[0])


@intrinsic
def lowest_bit(_: Any, word: Any) -> tuple:
    """Its place, or 64 if there is none."""
    return types.uint64(types.uint64), lambda _, builder, __, given: builder.cttz(given[0], _BIT(0))


@intrinsic
def add_bits(_: Any, counts: Any, start: Any, word: Any) -> tuple:
    """Add bit i of `word` to the int32 `counts[start + i]`, for all 64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        counts, start, word = arguments
        ints = ir.VectorType(_INT, 64)
        data = context.make_array(signature.args[0])(context, builder, counts).data
        address = builder.bitcast(builder.gep(data, [start]), ints.as_pointer())
        bits = builder.zext(builder.bitcast(word, ir.VectorType(_BIT, 64)), ints)
        builder.store(builder.add(builder.load(address, align=4), bits), address, align=4)

    return types.void(counts, types.uint64, types.uint64), emit
