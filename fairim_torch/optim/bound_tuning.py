"""The tuning of the bound. It decides how tight and quick the bound is, never if it holds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BoundTuning:
    # The relaxation. Its steps end after `steps`, or once a fractional set comes within `converged`
    # of the bound. Looking at that costs a pass, so it is done every few steps.
    steps: int = 40
    converged: float = 0.002
    steps_per_look: int = 4
    # From this step on, a bound this near to what a whole first set adds is tight enough.
    fewest_steps: int = 12
    near: float = 0.015
    # The ratio of the elements' step to the items'. An item steps as if it were worth at least
    # `least_worth` of the best one, or a worthless one would jump about.
    balance: float = 0.65
    least_worth: float = 1e-3
    # While other items leave the bound this share above that of the listed ones, the steps are
    # taken again with those too, at most `widenings` times.
    outside: float = 0.003
    widenings: int = 2

    # A second bound, on whole sets or whole seeds, cannot close a narrower gap than this, because
    # of its own margins. A gap in the mean shortfall counts as a share of `shortfall_scale`.
    wide_gap: float = 0.04
    shortfall_scale: float = 0.25
    # A margin grows only as the root of the logarithm of its risk, so a second bound gets little.
    second_risk_share: float = 0.2
    # For a gap this wide the margins matter, and whole seeds get a draw of up to `larger_draw`
    # times the fresh sets, within entries that take a tenth of a second.
    gap_worth_a_draw: float = 0.065
    larger_draw: int = 6
    cheap_entries: float = 4e6

    # In the integer program, so many items a seed and a function have a variable of their own. The
    # others are pooled, which loosens the bound little and shortens each round of cuts.
    listed_per_seed: int = 8
    listed_per_function: int = 6
    # HiGHS is stopped when it has asked this often whether to go on, over the count of functions,
    # since a round of cuts costs by that. A clock would not be repeatable.
    patience: int = 500
    # It also stops once its own solution is this near, which is less than any margin.
    integer_gap: float = 0.005


BOUND = BoundTuning()
