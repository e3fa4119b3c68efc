"""The typed keywords and options say what the config says."""

import inspect
from dataclasses import fields
from typing import get_args, get_type_hints

import networkx as nx
import pytest
import yaml

import fairim_torch as fairim
from fairim_torch import keywords, options
from fairim_torch.settings import TASKS, Settings
from fairim_torch.sweeps.later_keys import CONFIGS
from tests.oracle import ROUGH, random_network

TINY = random_network(1)
RUNS = [getattr(fairim, task) for task in TASKS if task not in ("inspect", "match", "doctor")]


def choices(group):
    return {
        file.stem: yaml.safe_load(file.read_bytes()) for file in CONFIGS.glob(f"{group}/*.yaml")
    }


def test_every_setting_is_a_keyword_with_the_configs_default():
    spelled = {"task"}
    for task in RUNS:
        own = inspect.signature(task).parameters
        assert get_type_hints(task).keys() == {*own, "return"}
        assert not any(each.kind is each.VAR_KEYWORD for each in own.values())
        narrower = task in (fairim.fit, fairim.interviews)
        assert narrower or set(inspect.signature(fairim.solve).parameters) <= set(own)
        for name in own.keys() - {"network", "seeds", "progress"}:
            assert Settings.parse(**{name: own[name].default}) == Settings.parse()
            assert f"  {name}: " in task.__doc__ + fairim.solve.__doc__
            spelled.add(name)
    assert spelled == {field.name for field in fields(Settings)}


@pytest.mark.parametrize("group", ["concept", "model", "solver", "device"])
def test_every_choice_is_offered_and_its_options_have_a_typed_form(group):
    assert set(get_args(getattr(keywords, f"{group.title()}Name"))) == set(choices(group))
    for name, config in choices(group).items():
        if keys := config.keys() - {"name"}:
            form = options.device if group == "device" else getattr(options, name)
            assert inspect.signature(form).parameters.keys() - {"name"} == keys
            assert (form(name) if group == "device" else form()).items() <= config.items()


def test_without_k_there_are_25_seeds_or_as_many_as_the_money_buys():
    graph = nx.path_graph(40)
    nx.set_node_attributes(graph, 2, "fee")
    money = {"costs": "fee", "max_cost": 60}
    sizes = [fairim.solve(graph, **keys, **ROUGH).k for keys in ({}, money, {**money, "k": 4})]
    assert sizes == [25, 30, 4]


def test_a_typed_form_gives_the_answer_of_its_mapping():
    plain = {"concept": {"name": "welfare", "alpha": -1}, "model": {"p": 0.4, "deadline": 1}}
    typed = {"concept": options.welfare(alpha=-1), "model": options.ic(0.4, deadline=1)}
    first, second = (fairim.solve(TINY.network, 2, "team", **k, **ROUGH) for k in (plain, typed))
    assert (first.seeds, first.groups) == (second.seeds, second.groups)


@pytest.mark.parametrize("task", [*RUNS, fairim.inspect])
@pytest.mark.parametrize(
    ("keyword", "message"), [("grups", 'Did you mean "groups"'), ("p", r'model=\{"p"')]
)
def test_a_mistyped_keyword_gets_its_suggestion(task, keyword, message):
    with pytest.raises(fairim.FairimError, match=message):
        task(TINY.network, **{keyword: 0.1})


def test_a_keyword_that_is_no_setting_is_suggested_too():
    with pytest.raises(fairim.FairimError, match='Did you mean "progress"'):
        fairim.solve(TINY.network, progres=print)


def test_a_setting_of_another_task_is_refused():
    with pytest.raises(fairim.FairimError, match="use include"):
        fairim.solve(TINY.network, given=[1])
    with pytest.raises(fairim.FairimError, match="inspect takes no k"):
        fairim.inspect(TINY.network, k=3)
