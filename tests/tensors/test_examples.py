"""The two scripts of the page on tensors, on small samples and with a short training."""

import runpy
from dataclasses import replace
from pathlib import Path

import pytest
import torch

import fairim_torch as fairim
from fairim_torch.settings import Settings
from tests.oracle import ROUGH

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    parse = Settings.parse
    monkeypatch.setattr(Settings, "parse", lambda **values: replace(parse(**values), **ROUGH))


def test_a_concept_of_ones_own_has_a_row_and_a_bound_only_if_it_is_concave():
    results = runpy.run_path(str(EXAMPLES / "own_concept.py"))["comparison"].results
    assert results["gini"].bound is None and results["nash"].bound.gap < 0.5
    assert results["nash"].min_fraction > results["total"].min_fraction


def test_training_through_influence_improves_the_seeders_chances():
    script = runpy.run_path(str(EXAMPLES / "learned_seeder.py"))
    network = fairim.load_network("antelope")
    influence = fairim.Influence(network, "ethnicity", samples=5000)
    seeders = [script["train"]([network], steps) for steps in (0, 60)]
    chances = torch.stack([25 * each(network).softmax(0) for each in seeders]).clamp(max=1)
    before, after = influence(chances) / influence.sizes
    assert after.min() > 1.05 * before.min()
    learned, solved, degree = script["compare"](seeders[1], network)[:, 0]
    assert solved > max(learned, degree)
