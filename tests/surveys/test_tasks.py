import csv
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import torch

import fairim_torch as fairim
from fairim_torch import data
from fairim_torch.diffusion.models import build_model
from fairim_torch.hardware import choose_hardware
from fairim_torch.sampling.diffusion import Diffusion, Strata
from fairim_torch.sampling.simulation import Simulator, half_width
from fairim_torch.settings import Choice
from fairim_torch.surveys.imputation import Imputation, arc_chances
from fairim_torch.surveys.survey import Survey

ROUGH = {"precision": 0.25, "device": {"name": "cpu", "threads": 1}}
WHOLE = nx.powerlaw_cluster_graph(120, 3, 0.3, seed=1)
nx.set_node_attributes(WHOLE, {v: "ab"[v % 2] for v in WHOLE}, "side")
nx.set_edge_attributes(WHOLE, {(u, v): 0.01 + u % 3 / 100 for u, v in WHOLE.edges}, "w")
ASKED = [v for v in WHOLE if v % 8 in (2, 5)]


def seen_by(asked, whole=WHOLE):
    seen = whole.copy()
    reported = (lambda u, v: u in asked) if whole.is_directed() else lambda u, v: {u, v} & {*asked}
    seen.remove_edges_from([tie for tie in whole.edges if not reported(*tie)])
    return seen


SEEN = seen_by(ASKED)


@pytest.fixture(scope="module")
def imputation():
    network = data.as_network(SEEN)
    survey = Survey.of(network, data.select_people(network, "interviewed", ASKED))
    return Imputation.of(survey, data.make_groups(network, "side"), seed=0, most=8)


@pytest.fixture(scope="module")
def result():
    return fairim.solve(SEEN, 5, "side", "maximin", interviewed=ASKED, precision=0.02)


def test_the_interval_holds_the_true_reach_which_the_seen_ties_alone_miss(result):
    true, naive = (fairim.evaluate(each, result.seeds, precision=0.03) for each in (WHOLE, SEEN))
    assert naive.influence.high < result.influence.low < true.influence.mean < result.influence.high
    assert result.influence.high - result.influence.low < result.influence.mean


def test_a_result_says_what_was_seen_and_keeps_it(result, tmp_path):
    assert [group.interviewed for group in result.groups] == [0.25, 0.25]
    unseen = 1 - SEEN.size() / WHOLE.size()
    assert result.survey.unseen_share.low < unseen < result.survey.unseen_share.high
    text = " ".join(str(result).split())
    assert "Surveyed" in text and "conditional on the survey" in text
    result.save(tmp_path)
    assert fairim.load_result(tmp_path).survey == result.survey


def test_with_everyone_interviewed_the_answer_is_the_plain_one():
    plain, asked = (
        fairim.solve(WHOLE, 4, "side", interviewed=who, **ROUGH) for who in (None, list(WHOLE))
    )
    assert replace(asked, config=plain.config, seconds=plain.seconds, device=plain.device) == plain


@pytest.mark.parametrize(
    "choice",
    [
        Choice("ic", {"p": 0.3}),
        Choice("ic", {"p": 1.0}),
        Choice("ic", {"column": "w"}),
        Choice("weighted_cascade"),
        Choice("lt"),
        Choice("lt", {"column": "w"}),
    ],
)
def test_the_pool_gives_arcs_their_mean_chances_over_the_draws(imputation, choice):
    def table(model):
        chances, arcs = arc_chances(model), model.incoming
        ends = arcs.col_indices.numpy(), np.repeat(np.arange(120), arcs.lengths.numpy())
        summed, missed = np.zeros((120, 120)), np.ones((120, 120))
        np.add.at(summed, ends, chances), np.multiply.at(missed, ends, 1 - chances)
        return summed, summed if model.exclusive else 1 - missed

    pooled, drawn, _ = replace(imputation, scoring=imputation.planning).models(choice)
    mean, (summed, once) = np.mean([table(each)[0] for each in drawn], 0), table(pooled)
    known = table(build_model(imputation.survey.network, choice))[0] > 0
    assert once[known] == pytest.approx(mean[known], rel=0.35 if pooled.exclusive else 1e-9)
    assert summed[~known].sum() == pytest.approx(mean[~known].sum(), rel=0.05)
    assert not pooled.exclusive or summed.sum(0).max() < 1 + 1e-9


def test_batches_keep_to_their_networks_and_the_interval_is_their_spread(imputation):
    network = imputation.survey.network
    pooled, drawn, _ = imputation.models(Choice("ic", {"p": 1.0, "deadline": 1}))
    diffusion = Diffusion(pooled, choose_hardware(Choice("cpu"), network), 0, drawn=drawn)
    simulator = Simulator(diffusion, Strata(data.make_groups(network, None)), 0)
    seed = torch.tensor([0])
    reach = np.array([1 + (each.sources == 0).sum() for each in imputation.scoring])
    tally = simulator.run(seed, 192, simulator.run(seed, 64))
    assert tally.by_cascade[:, 0].tolist() == np.tile(reach, 24).tolist()
    assert float(tally.mean) == pytest.approx(reach.mean())
    # Student's prediction interval for one more draw, but for the degrees of freedom.
    predicted = 2 * reach.std(ddof=1) * (1 + 1 / 8) ** 0.5
    assert float(half_width(tally.batch_means)) == pytest.approx(predicted, rel=0.02)


def test_the_engines_agree():
    fused, matmul = (
        fairim.solve(
            SEEN, 3, interviewed=ASKED, samples=500, precision=0.3, device={"engine": name}
        )
        for name in ("fused", "matmul")
    )
    assert (fused.seeds, fused.influence) == (matmul.seeds, matmul.influence)


@pytest.mark.parametrize(
    ("task", "keys"),
    [
        (fairim.evaluate, {"seeds": [0, 1], "model": "lt"}),
        (fairim.solve, {"k": 3, "concept": "individual", "model": {"p": 0.3}}),
        (fairim.solve, {"k": 3, "concept": "lottery", "model": {"p": [0.05, 0.1]}}),
        (fairim.solve, {"k": 3, "solver": "degree", "model": {"column": "w"}, "attended": [7]}),
        (fairim.solve, {"k": 3, "concept": "ex_post", "model": {"name": "complex", "p": 0.5}}),
        (fairim.frontier, {"k": 3}),
        (fairim.budget, {"k": 3, "concept": fairim.options.floor(0.04)}),
    ],
)
def test_every_task_runs_on_the_drawn_networks(task, keys):
    found = task(SEEN, groups="side", interviewed=ASKED, **keys, **ROUGH)
    assert found.survey.interviewed == 30
    assert set(found.to_frame("groups").interviewed) == {0.25}


def test_a_campaigns_interval_covers_the_unseen_ties_too():
    keys = {"concept": "total", "solver": "degree", "model": {"attendance": 1.0}}
    played = fairim.campaign(SEEN, 2, rounds=2, interviewed=ASKED, **keys, **ROUGH)
    rounds, together = (each.influence for each in (played.in_rounds, played.at_once))
    assert 0.4 < (rounds.high - rounds.low) / (together.high - together.low) < 1.5


def test_a_group_that_was_barely_seen_is_named():
    groups = {"few": [0, 1, 2, 3, 4], "rest": list(range(5, 120))}
    (warning,) = fairim.solve(SEEN, 2, groups, "total", interviewed=ASKED, **ROUGH).warnings
    assert "barely saw" in warning and "few" in warning and 'rest"' not in warning


def test_a_survey_with_many_unanswered_names_the_key(tmp_path):
    (path := tmp_path / "survey.csv").write_text("id,friend1,friend2\na,b,c\nb,a,d\ne,a,f\n")
    survey = data.load_dataset("file", edges=str(path))
    for network, warned in (
        (survey, True),
        (seen_by(ASKED, WHOLE.to_directed()), True),
        (WHOLE.to_directed(), False),
    ):
        assert (
            any("interviewed=" in w for w in fairim.solve(network, 1, **ROUGH).warnings) == warned
        )
    assert fairim.solve(survey, 1, interviewed=path, **ROUGH).survey.interviewed == 3


@pytest.mark.parametrize(
    ("task", "keys", "message"),
    [
        (fairim.solve, {"interviewed": []}, "names nobody"),
        (fairim.solve, {"interviewed": ASKED[:3]}, "between people who are not in interviewed"),
        (fairim.solve, {"interviewed": [999]}, "not in the network"),
        (fairim.solve, {"interviewed": ASKED, "model": lambda seeds, _: seeds}, "own model"),
        (fairim.solve, {"count": 3}, "count is read by task=interviews"),
        (fairim.interviews, {"interviewed": ASKED}, "needs count"),
        (fairim.interviews, {"count": 3}, "already has ties"),
        (fairim.interviews, {"count": 3, "interviewed": list(WHOLE)}, "Nobody is left"),
    ],
)
def test_bad_input_is_refused(task, keys, message):
    with pytest.raises(fairim.FairimError, match=message):
        task(SEEN, k=2, **keys)


def test_the_first_wave_takes_each_group_by_its_size():
    groups = {"large": list(range(90)), "small": list(range(90, 120))}
    wave = fairim.interviews(nx.empty_graph(120), 8, groups, exclude=list(range(80)))
    assert [group.next for group in wave.groups] == [6, 2]
    assert min(wave.people) >= 80 and wave.gain is None
    assert "cannot be estimated" in str(wave)


def test_a_later_wave_finds_the_well_connected_and_says_why(tmp_path):
    seen = SEEN.copy()
    nx.set_node_attributes(seen, "=1+1", "reason")
    wave = fairim.interviews(seen, 10, "side", interviewed=ASKED, k=5, concept="total", **ROUGH)
    assert len(set(wave.people) - set(ASKED)) == 10
    assert np.mean([WHOLE.degree[v] for v in wave.people]) > 2 * np.mean(WHOLE.degree, 0)[1]
    wave.save(tmp_path)
    first = next(csv.DictReader((tmp_path / "interviews.csv").read_text().splitlines()))
    assert first["id"] == str(wave.people[0]) and first["attribute_reason"] == "'=1+1"
    assert f"Named by {SEEN.degree[wave.people[0]]} people" in first["reason"]
    assert fairim.load_result(tmp_path).gain == wave.gain


def test_interviewing_everyone_is_foretold_to_add_more_than_one_interview_does():
    whole = nx.gnm_random_graph(120, 240, seed=0)
    wave = fairim.interviews(seen_by(range(12), whole), 1, interviewed=range(12), k=8, **ROUGH)
    assert wave.gain.influence.mean < wave.gain_of_all.influence.low
    assert 0.03 < wave.gain_of_all.influence.mean < 0.3


def test_under_thresholds_the_seeds_are_not_chosen_for_the_ties_of_one_draw():
    whole = nx.gnm_random_graph(150, 300, seed=1)
    seen = nx.Graph(edge for edge in whole.edges if min(edge) < 30)
    seen.add_nodes_from(whole)
    keys = {"model": fairim.options.complex(p=0.6), "precision": 0.1}
    reach = [
        fairim.simulate(
            whole, fairim.solve(seen, 4, **asked, **keys).seeds, model=keys["model"]
        ).mean()
        for asked in ({"interviewed": list(range(30))}, {})
    ]
    assert reach[0] >= 0.95 * reach[1]
