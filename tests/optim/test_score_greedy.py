import pytest
import torch

from fairim_torch import submodular
from fairim_torch.optim import score_greedy


@pytest.mark.parametrize("fresh", [18, 10_000])
def test_lazy_picks_are_those_of_plain_greedy(fresh, monkeypatch):
    monkeypatch.setattr(score_greedy, "FRESH_GAINS", fresh)
    monkeypatch.setattr(score_greedy, "PICKS_PER_PASS", 5)
    generator = torch.Generator().manual_seed(0)
    similarity = torch.rand(60, 40, generator=generator) ** 8
    objective = submodular.facility_location(similarity, torch.arange(60) % 3)._objective(generator)

    def score(values):
        return values.amin(-1)

    plain = []
    for _ in range(12):
        sets = torch.tensor([[*plain, item] for item in range(40) if item not in plain])
        plain = sets[score(objective.values(sets)).argmax()].tolist()
    assert score_greedy.greedy_by_score(objective, 12, score).tolist() == plain
