"""`fairim.fit` and `task=fit`, as a user meets them."""

import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import fairim_torch as fairim
from fairim_torch.cli.composer import Composer
from fairim_torch.pilots import checks, posterior
from fairim_torch.run import main
from tests.oracle import ROUGH

TOWN = nx.gnm_random_graph(400, 1200, seed=0)
nx.set_node_attributes(TOWN, {v: "north" if v % 2 else "south" for v in TOWN}, "side")
SEEDS = list(range(40))
STAR = nx.star_graph(40)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(checks, "SIMULATIONS", 100)
    monkeypatch.setattr(posterior, "PATIENCE", 1e8)


def adopters(p, background=0.0, needed=1, graph=TOWN, seeds=SEEDS):
    """A generated pilot in which it takes the word of `needed` friends."""
    rng = np.random.default_rng(0)
    live = nx.to_numpy_array(graph) * (rng.random((len(graph),) * 2) < p)
    adopted = rng.random(len(graph)) < background
    adopted[seeds] = True
    while (new := (live @ adopted >= needed) & ~adopted).any():
        adopted |= new
    return np.flatnonzero(adopted).tolist()


def star_fit(**keys):
    return fairim.fit(STAR, [0], range(1, 11), background=0, **keys)


def test_a_cascade_is_recovered_and_raises_no_doubt():
    fit = fairim.fit(TOWN, SEEDS, adopters(0.12, 0.04), "side")
    assert fit.p.low < 0.12 < fit.p.high < 2.5 * fit.p.low
    assert fit.background.low < 0.04 < fit.background.high
    assert (fit.network_matters, fit.warnings) == (True, [])
    for rows in (fit.distances, fit.groups):
        assert sum(row.size for row in rows) == fit.checked == 360
        assert sum(row.adopted for row in rows) == fit.adopted
    near = set(nx.node_boundary(TOWN, SEEDS))
    assert fit.distances[0].size == len(near)


def test_sites_pool_their_evidence():
    four = nx.disjoint_union_all([STAR] * 4)
    hubs = range(0, 164, 41)
    both = fairim.fit(four, hubs, [hub + leaf for hub in hubs for leaf in range(11)], background=0)
    one = star_fit()
    assert both.p.high - both.p.low == pytest.approx((one.p.high - one.p.low) / 2, rel=0.15)


def test_people_who_were_not_followed_up_are_not_refusals():
    assert star_fit().p.mean == pytest.approx(10.5 / 41, abs=0.01)
    assert star_fit(checked=range(21)).p.mean == pytest.approx(10.5 / 21, abs=0.015)


def test_ties_that_nobody_was_asked_about_do_not_pass_for_background(monkeypatch):
    monkeypatch.setattr("fairim_torch.tasks.fit.MOST_NETWORKS", 16)
    asked, adopted = range(0, 400, 4), adopters(0.12)
    seen = nx.restricted_view(TOWN, [], [tie for tie in TOWN.edges if tie[0] % 4 and tie[1] % 4])
    blind, fit = (fairim.fit(seen, SEEDS, adopted, interviewed=who) for who in (None, asked))
    assert fit.p.low < 0.12 < fit.p.high
    assert fit.background.low == 0 < blind.background.low


def test_with_everyone_interviewed_the_fit_is_the_plain_one():
    assert star_fit(interviewed=range(41)).p == star_fit().p


def test_it_says_when_the_network_explains_nothing():
    fit = fairim.fit(TOWN, SEEDS, adopters(0, 0.2))
    assert (fit.network_matters, fit.p.low) == (False, 0)
    assert "The network explains nothing" in fit.warnings[0]


def test_sites_that_only_differ_in_take_up_do_not_pass_for_spread():
    sites = nx.disjoint_union(*(nx.gnm_random_graph(100, 300, seed=seed) for seed in (1, 2)))
    fit = fairim.fit(sites, [0, 100], [*range(50), *range(100, 105)])
    assert fit.network_matters is False


def test_it_says_when_the_pilot_is_too_small():
    fit = fairim.fit(nx.star_graph(8), [0], [1, 2], background=0)
    assert fit.too_small and any("The pilot is too small" in each for each in fit.warnings)
    assert not star_fit().too_small


def test_it_says_when_a_threshold_of_two_fits_better():
    fit = fairim.fit(TOWN, SEEDS, adopters(0.6, 0.01, needed=2))
    assert any("threshold of 2 fits better" in each for each in fit.warnings)


def test_it_names_a_group_that_does_not_take_it_up():
    fit = fairim.fit(TOWN, SEEDS, adopters(0, np.arange(400) % 2 * 0.4), "side")
    assert [row.surprising for row in fit.groups] == [True, True]
    assert "side=south (0 took it up" in fit.warnings[-1]


@pytest.mark.parametrize(("adopted", "words"), [([], "Nobody but"), (range(41), "Everyone who")])
def test_a_pilot_with_one_outcome_is_called_that(adopted, words):
    fit = fairim.fit(STAR, [0], adopted)
    assert fit.network_matters is None and words in str(fit)


def test_a_follow_up_sheet_is_read_by_its_answers(tmp_path):
    answers = [f"{leaf},{int(leaf <= 10)}" for leaf in range(1, 39)]
    (sheet := tmp_path / "sheet.csv").write_text("\n".join(["id,took_up", *answers, "39,"]))
    fit = fairim.fit(STAR, [0], sheet, background=0)
    assert fit.p == star_fit().p
    assert "neither yes nor no for 2 of the people" in fit.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"adopted": [1, 99]}, 'adopted names people who are not in the network: "99"'),
        ({"checked": [1, 99]}, "checked names people who are not in the network"),
        ({"checked": [2, 3]}, 'not in checked: "1"'),
        ({"checked": [0]}, "Nobody but the seeds was followed up"),
        ({"interviewed": []}, "interviewed names nobody"),
        ({"interviewed": [1, 2]}, "between people who are not in interviewed"),
        ({"seeds": []}, "given names nobody"),
        ({"adopted": None}, "needs who was seeded and who had taken it up"),
        ({"seeds": [2], "background": 0}, 'no chain of adopters leads from a seed to "1"'),
        ({"background": 5}, "For 5%, write 0.05"),
        ({"background": 1}, "must be under 1"),
        ({"model": "lt"}, "Leave out model"),
        ({"model": {"deadline": 2}}, r"Leave out model\.deadline"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, message):
    with pytest.raises(fairim.FairimError, match=message):
        fairim.fit(STAR, **{"seeds": [0], "adopted": [1], **keys})


def test_a_stored_fit_opens_whole_and_stands_for_its_model(tmp_path):
    fit = star_fit(groups={"odd": range(1, 41, 2), "even": range(0, 41, 2)})
    fit.save(tmp_path)
    stored = fairim.load_result(tmp_path)
    assert replace(stored, seeds=fit.seeds) == fit and str(stored) == str(fit)
    assert "the real pilot" in (tmp_path / "report.html").read_text()
    assert fit.to_frame().set_index("name").loc["p", "high"] == fit.p.high
    assert fit.to_frame("groups")["adopted"].tolist() == [5, 5]
    assert fit.plot().axes
    scenarios = [each.p for each in fairim.solve(STAR, 1, model=tmp_path, **ROUGH).scenarios]
    assert scenarios == fit.model["p"]
    assert scenarios[0] <= fit.p.low < scenarios[1] < fit.p.high <= scenarios[2]

    record = json.loads((tmp_path / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(record | {"model": {"p": "high"}}))
    with pytest.raises(fairim.FairimError, match=r"damaged.*model\.p"):
        fairim.solve(STAR, 1, model=tmp_path)


def test_only_a_fits_folder_is_a_model(tmp_path):
    fairim.inspect(STAR).save(tmp_path)
    with pytest.raises(fairim.FairimError, match="only if task=fit wrote it"):
        fairim.solve(STAR, 1, model=str(tmp_path))


def test_the_command_fits_and_then_plans_with_the_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(STAR, "star.csv", delimiter=",", data=False)
    star = ["dataset=file", "dataset.edges=star.csv"]
    assert main([*star, "task=fit", "given=[0]", "adopted=[1,2,3]", "hydra.run.dir=my pilot"]) == 0
    assert "3 of the 40 others" in capsys.readouterr().out
    model = Composer().compose([*star, "model.attendance=0.5", "model=my pilot"]).model
    assert (model.p, model.attendance) == (fairim.load_result("my pilot").model["p"], 0.5)
