"""The few small numbers that guard float64 arithmetic. This module imports nothing."""

# The floor of a denominator that may be 0, so that 0 / 0 is 0. It is far below any real amount,
# and a quotient by it can still be squared without overflow.
TINY = 1e-100
# Added under a logarithm, so that an impossible outcome is merely far below every possible one.
LEAST_LIKELIHOOD = 1e-300
# Two results within this share of each other differ by rounding alone. It leaves room for sums of
# millions of terms.
ROUNDING = 1e-9
# An influence below this many people is none. Unlike TINY, it keeps a ratio and its gradient at a
# size that can be added to others.
NOBODY = 1e-9
# The standard errors in half of a normal 95% interval.
Z_95 = 1.96
