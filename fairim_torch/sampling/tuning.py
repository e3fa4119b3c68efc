"""The sampling stage's tuning. It decides what a sample costs and how precise it is, never whether
it is unbiased. An entry is one person in one RR set, and is the unit of work."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The first look at a model's RR sets takes a few milliseconds, whatever the network.
    probe_sets: int = 256
    probe_cut: int = 1024
    # A set with this volume does not come from branches that die out. Beside a giant component the
    # first draw is cut here.
    giant_volume: int = 64

    # Of the sets that are cut, one in `thinning` survives, and goes on to a cut `cut_growth` times
    # as large. Each such level then costs a quarter of the one before.
    thinning: int = 32
    cut_growth: int = 8
    # A search may pick seeds that cover all N completed sets, and miss about this many in N afresh.
    overfitted_sets: int = 8

    # The first draw is large enough to tell where more is needed.
    pilot_sets: int = 2000
    pilot_sets_per_seed: int = 40
    pilot_sets_per_group: int = 1000
    # At the default precision it has at least this many entries, which take hundredths of a second.
    cheap_entries: int = 500_000
    # A group is measured to a fifth of its slack, but never worse than five times the precision.
    slack_share: float = 0.2
    loosest: int = 5
    # Asking for a little more than seems needed spares a round when the estimate was low.
    overshoot: float = 1.2
    # A sample grows at most this many times in a round, since a small one is a noisy guide.
    fastest_growth: int = 8
    # A sample that has grown by less than this factor would give about the same answer.
    same_answer_growth: float = 3.5
    # The cascades that balance rival groups reach this share of the sample's entries, which adds
    # about a twentieth to a solve.
    balance_share: float = 0.25
    # A draw that may turn out to be the last spends a share of the risk that the bound has left:
    # most of it if the draw is meant to confirm the answer, and little if it only might.
    decisive_risk: float = 0.7
    tentative_risk: float = 0.15

    # A draw completes cut sets with this many entries for each of its sets, and so about doubles
    # its work. Fewer than `fewest_completed` could not show that the seeds miss them.
    completed_entries_per_set: int = 2
    fewest_completed: int = 16
    # It completes more where missing the giant adds over this share to the other sets' variance.
    giant_variance_share: float = 0.3
    # A draw's completed sets may take this share of all entries, and `completed_excess` times that
    # where the error is the giant's.
    completed_share: float = 0.1
    completed_excess: int = 4
    # A fixed sample cannot ask for more of them later, so it completes sets with this many entries.
    completed_entries: int = 2_000_000

    # Cut sets that the answer misses may weigh this share of the error allowed to the total, and
    # this share of a group's, whose bound is looser anyway.
    missed_of_total: float = 0.5
    missed_of_group: float = 1.5
    # A cut must divide the work by this. A short set costs as much as `short_set_work` entries.
    least_saving: int = 3
    short_set_work: int = 6
    # Sets with this mean volume can go uncut where that tightens the bound, in which a spare seed
    # reaches at least `spare_seed_reach` people.
    affordable_volume: int = 400
    spare_seed_reach: int = 3
    # Beside a giant component, optimism is measured against at least this share of the reach, and
    # against `least_fair_rest` of it where the total is one function of several.
    least_rest: float = 0.35
    least_fair_rest: float = 0.6
    # Seeds that miss this share of the giant's sets were chosen for those too.
    giant_missed: float = 0.1

    # The entries drawn at the default precision: some seconds of one core, or `effort_per_arc` for
    # each arc of a large network. Starting a set costs as much as `set_effort` entries.
    effort: float = 1.3e8
    effort_per_arc: int = 30
    set_effort: int = 2

    # A sample for seeds that are not known yet has this many sets, which measure a reach of a tenth
    # to 2%, and on a large network so many a person that each one's gradient rests on several.
    default_sets: int = 100_000
    default_sets_per_person: int = 10

    # Someone who is reached in this many cascades has a chance that is known to about a quarter.
    well_seen: int = 16
    # What the paths say of a person weighs as much as this many cascades that reach them.
    prior_count: int = 4
    # Starting a cascade costs as much as reaching this many people.
    cascade_work: int = 100
    # The worst off is sought among this many people, and then among the few who seem worst.
    suspects: int = 64
    finalists: int = 8
    # Their RR sets are drawn until `hits` hold a seed, which gives 1% at 95% confidence, or until
    # they have `hits_effort` entries.
    hits: int = 40_000
    hits_effort: float = 1e7


TUNING = Tuning()
