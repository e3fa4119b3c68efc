"""The tuning of the search. `python -m experiments.heuristics` measures what the parts earn."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Search:
    # How sets are ranked.

    # Decides between sets that are equally fair, and nothing else.
    tie_weight: float = 1e-4
    # Differences under this share of the 95% error are noise. A set that clears a target by it
    # fails afresh once in fifteen.
    share_of_error: float = 0.75
    # On a small sample a wider tie between least fractions would give away real fairness, and a
    # wider margin on a target would excuse, or chase, more than noise is worth.
    widest_tie: float = 0.003
    widest_margin: float = 0.012
    # The best of each scenario is known to 1% at best, so worst shares this near are equally good.
    # Among such lists, 10% more for the least-reached group is worth 1% of the mean share.
    tied_shares: float = 0.0075
    least_group_weight: float = 0.1
    # A shortfall of 1% of one target weighs as much as 20% of the reach.
    shortfall_weight: float = 20.0
    # Any shortfall at all weighs this, which is more than a bounded score can span.
    any_shortfall: float = 6.0
    # Inside the sampling error a shortfall is only likely, and a narrow surplus is in doubt.
    likely_weight: float = 6.0
    doubt_weight: float = 1.5
    # Once leximin has pinned this many fractions, no swap is left that keeps them all.
    most_levels: int = 48
    # A lottery gives up its least fraction only for fifty times as much of the overall fraction.
    reach_in_a_lottery: float = 0.02

    # Who is looked at.

    # Up to this many items, choosing a shortlist costs more than keeping everything.
    keep_all: int = 100
    # Each function lists this many items for each seed that it needs, and a few to spare.
    listed_per_seed: float = 1.5
    listed_spare: int = 4
    # Past about this many items a seed and a function, none comes near the relaxation's best.
    contenders_per_seed: int = 4
    contenders_per_function: int = 3
    # Between two passes over all items, greedy keeps `contenders_per_seed` gains fresh for each
    # pick left, and at least this many.
    fewest_fresh: int = 384
    # Up to this many seeds all swaps are rated at each step. More are swapped a block at a time,
    # against twice as many of the best other items.
    block: int = 128
    # With costs a set may grow or shrink, so this many empty slots join each block.
    vacancies: int = 4

    # How a walk moves.

    # It aims this share above its best set, and this many times as far after each success.
    least_aim: float = 0.005
    bolder: float = 3
    # Among sets that meet the same targets, favours those with more of the functions without any.
    bonus: float = 0.05

    # How long it goes on.

    # Steps without a better set that end a brief walk. A walk's aim is raised as often.
    patience: int = 8
    # The last search takes this many steps for each 1% that the bound leaves open, beyond a gap
    # that is not worth a search; to a limit for each function, and one in all.
    steps_per_percent: int = 150
    settled_gap: float = 0.003
    steps_per_function: int = 35
    most_steps: int = 450
    # A step's work is its table of swaps, plus so much for each element that an item covers.
    swap_work: int = 100
    most_work: float = 2e8
    # Several short walks, from the best of these roundings, find more than one long one.
    steps_per_walk: int = 150
    roundings: int = 8
    rounded_walks: int = 4
    # A smooth goal has few local optima, so it gets this share of the steps.
    smooth_share: float = 0.05
    # A lottery is done when no set beats it by this share, or has this many sets a function.
    lottery_gap: float = 1e-3
    sets_per_function: int = 10


@dataclass(frozen=True)
class Algorithm1:
    # The paper's T and T'. The local search makes up for a coarse path, and more steps cost more
    # than they gain.
    steps: int = 8
    saddle_rounds: int = 8
    # The best of this many swap roundings is kept.
    roundings: int = 6
    # An item that alone supplies this share of a target is too large to be left to rounding.
    threshold: float = 0.7
    # A target this nearly met leaves the game.
    met_within: float = 1e-3
    # These shares of what looks attainable are tried in one batch, in place of a binary search.
    target_levels: tuple[float, ...] = (0.8, 0.95, 1.1)


SEARCH, ALGORITHM_1 = Search(), Algorithm1()
