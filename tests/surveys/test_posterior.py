from dataclasses import replace

import numpy as np
import pytest

from fairim_torch import data
from fairim_torch.data.arcs import sort_arcs, targets_of
from fairim_torch.data.network import Column, Network
from fairim_torch.errors import FairimError
from fairim_torch.surveys import Posterior, Survey, drawn_networks
from fairim_torch.surveys.blocks import Blocks
from fairim_torch.surveys.cap import Cap

PEOPLE = 600
SIDE = np.arange(PEOPLE) % 2


def network_of(tails, heads, directed=False, people=PEOPLE, **columns):
    arcs = sort_arcs(people, np.asarray(tails), np.asarray(heads), not directed)
    columns = {
        name: Column(codes.astype(np.int32), [str(each) for each in range(codes.max() + 1)])
        for name, codes in columns.items()
    }
    return Network([str(v) for v in range(people)], arcs.offsets, arcs.sources, directed, columns)


def arcs_of(network):
    return network.sources, targets_of(network.offsets)


def town(ties=2400, directed=False):
    """Two sides with nine ties in ten inside a side, and people of unequal sociability."""
    random = np.random.default_rng(0)
    weight = random.lognormal(0, 0.6, PEOPLE // 2)
    tails, heads = 2 * random.choice(PEOPLE // 2, (2, ties), p=weight / weight.sum())
    side = random.integers(2, size=ties)
    return network_of(
        tails + side, heads + (side ^ (random.random(ties) < 0.1)), directed, side=SIDE
    )


def answers(whole, asked, cap=PEOPLE):
    tails, heads = arcs_of(whole)
    order = np.lexsort((np.random.default_rng(1).random(len(tails)), tails))
    tails, heads = tails[order], heads[order]
    named = np.isin(tails, asked) & (np.arange(len(tails)) - np.searchsorted(tails, tails) < cap)
    return replace(
        network_of(tails[named], heads[named], whole.directed), node_columns=whole.node_columns
    )


def draws(seen, asked, groups=None, count=8):
    return list(drawn_networks(seen, asked, data.make_groups(seen, groups), count, 0))


def matrix(network):
    table = np.zeros((network.nodes, network.nodes), bool)
    table[arcs_of(network)] = True
    return table


FIFTH = np.arange(PEOPLE // 5)


@pytest.mark.parametrize("directed", [False, True])
def test_draws_keep_every_answer_and_restore_the_number_of_ties(directed):
    whole = town(directed=directed)
    seen = answers(whole, FIFTH)
    drawn = draws(seen, FIFTH)
    for each in drawn:
        assert (matrix(each)[FIFTH] == matrix(whole)[FIFTH]).all()
        assert directed or (matrix(each) == matrix(each).T).all()
    assert np.mean([each.arcs for each in drawn]) == pytest.approx(whole.arcs, rel=0.12)


@pytest.mark.parametrize("groups", ["side", None])
def test_unseen_ties_stay_within_a_side_whether_or_not_sides_are_the_groups(groups):
    (drawn,) = draws(answers(town(), FIFTH), FIFTH, groups, count=1)
    tails, heads = np.nonzero(matrix(drawn)[len(FIFTH) :, len(FIFTH) :])
    assert np.mean(SIDE[tails] == SIDE[heads]) == pytest.approx(0.9, abs=0.04)


def test_interviewing_friends_does_not_inflate_the_network():
    whole, random = town(), np.random.default_rng(2)
    tied, asked = matrix(whole), [0]
    while len(asked) < len(FIFTH):
        named = np.flatnonzero(tied[asked].any(0) & ~np.isin(np.arange(PEOPLE), asked))
        asked.append(named[np.argmax(tied[asked][:, named].sum(0) + random.random(len(named)))])
    assert tied[asked].sum(1).mean() > 1.5 * tied.sum(1).mean()
    drawn = draws(answers(whole, asked), np.array(asked))
    assert np.mean([each.arcs for each in drawn]) == pytest.approx(whole.arcs, rel=0.15)


def test_a_cap_on_names_is_found_and_the_ties_past_it_are_restored():
    whole, asked = town(), np.arange(200)
    seen = answers(whole, asked, cap=5)
    assert Cap.of(Survey.of(seen, asked)).names == 5
    assert Cap.of(Survey.of(answers(whole, asked), asked)) is None
    assert np.mean([each.arcs for each in draws(seen, asked)]) == pytest.approx(whole.arcs, rel=0.2)


def test_three_hubs_who_happen_to_tie_for_the_most_names_are_no_cap():
    """Each has 9 ties to the uninterviewed and 20 to the others, who have one each."""
    hubs = [(hub, friend) for hub in range(3) for friend in (*range(3, 23), *range(100, 109))]
    seen = network_of(*np.transpose([*hubs, *((v, 200 + v) for v in range(3, 60))]))
    assert Cap.of(Survey.of(seen, np.arange(60))) is None


def test_those_who_share_an_interviewed_friend_are_tied_more_often():
    clique = np.random.default_rng(4).permutation(PEOPLE) // 6
    together = (clique[:, None] == clique) & ~np.eye(PEOPLE, dtype=bool)
    (drawn,) = draws(answers(network_of(*np.nonzero(together)), FIFTH), FIFTH, count=1)
    others = np.arange(PEOPLE) >= len(FIFTH)
    friends = together & others & others[:, None] & np.isin(clique, clique[FIFTH])
    # By chance, 1 in 100 would be.
    assert matrix(drawn)[friends].mean() > 0.15


def test_arcs_are_returned_as_often_as_the_interviewed_return_them():
    whole = replace(town(), directed=True)
    (drawn,) = draws(answers(whole, FIFTH), FIFTH, count=1)
    assert (matrix(drawn) & matrix(drawn).T).sum() > 0.8 * drawn.arcs


def test_arcs_that_point_at_those_who_reported_them_give_the_mirrored_draws():
    seen = answers(town(directed=True), FIFTH)
    mirrored = network_of(*arcs_of(seen)[::-1], directed=True, side=SIDE)
    (drawn,) = draws(mirrored, FIFTH, count=1)
    assert (matrix(drawn).T[FIFTH] == matrix(seen)[FIFTH]).all()
    assert drawn.arcs > 4 * seen.arcs


@pytest.mark.parametrize("directed", [False, True])
def test_sums_over_blocks_equal_those_over_the_table_of_all_pairs(directed):
    seen, random = answers(town(directed=directed), FIFTH), np.random.default_rng(3)
    survey = Survey.of(seen, FIFTH)
    blocks = Blocks.of(survey, data.make_groups(seen, "side"))
    members, rates, weights = (
        blocks.members.toarray(),
        random.random(len(blocks)),
        random.random(PEOPLE),
    )
    holds = members[blocks.tails, :, None] * members[blocks.heads, None, :] * (1 - np.eye(PEOPLE))
    table = np.tensordot(rates, holds, 1)
    assert blocks.pairs(weights, weights**2) == pytest.approx(holds @ weights**2 @ weights)
    assert blocks.toward(rates, weights) == pytest.approx(table @ weights)
    assert blocks.toward(rates, weights, inward=True) == pytest.approx(weights @ table)
    either = table if directed else np.where(SIDE[:, None] == SIDE, table, table + table.T)
    assert np.append(rates, 0)[blocks.of_ties].sum(1) == pytest.approx(either[survey.ties])


def test_a_draw_is_the_same_at_every_call():
    seen = answers(town(), FIFTH)
    posterior = Posterior.fit(Survey.of(seen, FIFTH), data.make_groups(seen, None), 2, seed=0)
    first, second, again = (posterior.network(index).sources for index in (0, 1, 0))
    assert np.array_equal(first, again) and not np.array_equal(first, second)


@pytest.mark.parametrize("directed", [False, True])
def test_interviews_that_found_no_tie_give_nearly_empty_networks(directed):
    none = np.zeros(0, np.int32)
    assert max(each.arcs for each in draws(network_of(none, none, directed), FIFTH)) < 50


def test_a_tie_between_two_uninterviewed_people_is_refused():
    with pytest.raises(FairimError, match=r'1 tie between people .* such as "2" to "3"'):
        Survey.of(network_of([0, 2], [1, 3]), np.array([0]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_any_small_survey_gives_networks_that_keep_its_ties(seed):
    random = np.random.default_rng(seed)
    people, directed = int(random.integers(2, 12)), bool(seed % 2)
    tails, heads = random.integers(people, size=(2, int(random.integers(people**2))))
    asked = np.arange(random.integers(1, people))
    kept = np.isin(tails, asked) | np.isin(heads, asked) & (seed % 4 == 1)
    seen = network_of(tails[kept], heads[kept], directed, people, kind=np.arange(people) % 3)
    for drawn in draws(seen, asked, "kind", count=2):
        assert (matrix(drawn) >= matrix(seen)).all() and not matrix(drawn).diagonal().any()
