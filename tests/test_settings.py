import numpy as np
import pytest
import torch

from fairim_torch.errors import FairimError
from fairim_torch.settings import Choice, Settings


def test_none_leaves_every_default():
    assert (
        Settings.parse(k=None, model=None, device={"name": "auto", "threads": None}) == Settings()
    )


def test_a_group_takes_a_name_a_mapping_or_a_torch_device():
    settings = Settings.parse(concept="maximin", model={"p": 0.2}, device=torch.device("cpu"))
    assert (settings.concept, settings.device) == (Choice("maximin"), Choice("cpu"))
    assert settings.model == Choice("ic", {"p": 0.2})


def test_whole_numbers_may_come_as_floats_or_from_numpy():
    settings = Settings.parse(k=np.int64(3), samples=1e5)
    assert (settings.k, settings.samples) == (3, 100_000)
    assert type(settings.k) is type(settings.samples) is int


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"presision": 0.1}, 'no setting "presision". Did you mean "precision"'),
        ({"task": "compar"}, 'Did you mean "compare"'),
        ({"k": 0}, "k must be a whole number of at least 1"),
        ({"k": 2.5}, "k must be a whole number"),
        ({"k": True}, "k must be a whole number"),
        ({"k": "ten"}, "k must be a whole number"),
        ({"k": float("inf")}, "k must be a whole number"),
        ({"samples": 0}, "samples must be a whole number of at least 1"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"seed": [12, 13]}, "seed is the random seed.*given="),
        ({"seed": "picks.csv"}, "seed is the random seed.*given="),
        ({"precision": 0}, "precision is a relative error between 0 and 1"),
        ({"precision": 5}, "precision is a relative error between 0 and 1"),
        ({"precision": float("nan")}, "precision must be a number"),
        ({"model": {"p": 10}}, "model.p must be between 0 and 1.*write 0.1"),
        ({"model": {"p": "0.1x"}}, "model.p must be a number"),
        ({"model": 0.1}, "model must be a name or a mapping"),
        ({"demands": "yes"}, "demands must be true or false"),
        ({"people": 1}, "people must be true or false"),
        ({"task": "evaluate"}, "needs your seeds"),
        ({"given": [1]}, "use include"),
    ],
    ids=str,
)
def test_a_bad_setting_names_the_cause_and_the_fix(keys, message):
    with pytest.raises(FairimError, match=message):
        Settings.parse(**keys)
