"""`Influence` against every live-edge graph and every seed set, and as a torch module."""

import copy
import io
from functools import cache

import networkx as nx
import numpy as np
import pytest
import torch
from torch.autograd import gradcheck, gradgradcheck
from torch.func import functional_call, grad, hessian, jacfwd, jacrev, vmap

import fairim_torch as fairim
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.functions import multilinear_kernels
from fairim_torch.hardware import torch_threads
from fairim_torch.sampling.rr_sets import Size
from tests.oracle import MODELS, on, random_network

TINY, GROUPS = random_network(1), ["side", "team"]
# The inside of the cube, a corner, and a face with several people at each end.
POINTS = torch.tensor(
    [np.linspace(0.05, 0.6, 10).tolist(), [0, 1, 0, 0, 1, 0, 0, 0, 0, 0], [1, 1, 0.5, 1, 0] * 2],
    dtype=torch.float64,
)
ENGINES = ["fused", "matmul"]


def influence_on(engine="fused", model="ic_likely", samples=300, device="cpu", **keys):
    keys |= {"model": MODELS[model], "samples": samples, "device": on(device, engine)}
    return fairim.Influence(TINY.graph(), GROUPS, **keys)


def expectation(table, x):
    """The mean of a table with a row for each set of the ten people, by its bits."""
    inside = (torch.arange(2**10)[:, None] >> torch.arange(10) & 1).bool()
    return torch.where(inside, x, 1 - x).prod(-1) @ table


@cache
def exact_table(model):
    sets = ([v for v in range(10) if bits >> v & 1] for bits in range(2**10))
    chances = np.array([TINY.exact(MODELS[model])(own) for own in sets])
    groups = [*TINY.members(*GROUPS).values(), list(range(10))]
    return torch.tensor(np.stack([chances[:, own].sum(1) for own in groups], 1))


@pytest.mark.parametrize("model", ["ic", "weighted_cascade", "lt_deadline", "everything"])
def test_values_and_gradients_are_those_of_all_live_edge_graphs(model):
    influence, table = influence_on(model=model, samples=60_000), exact_table(model)
    assert influence.group_names == list(TINY.members(*GROUPS))
    assert influence.sizes.tolist() == [5, 5, 5, 3, 2, 10]
    for x in POINTS:
        error = (influence(x) - expectation(table, x)).abs()
        assert (error <= 4 * influence.standard_error(x) + 1e-5).all() and error.max() < 0.03
        exact = jacrev(expectation, 1)(table, x)
        torch.testing.assert_close(jacrev(influence)(x), exact, rtol=0, atol=0.03)


@pytest.mark.parametrize("engine", ENGINES)
def test_it_is_the_polynomial_of_its_rr_sets_to_the_second_derivative(engine):
    influence = influence_on(engine).double()
    sets, weights = influence.rr_sets.to_dense(), influence.weights

    def plain(x):
        missed = 1
        for person in range(10):
            missed = missed * (1 - sets[:, person] * x[person])
        return (1 - missed) @ weights

    for x in POINTS:
        for transform in (lambda f: f, jacrev, jacfwd, hessian, lambda f: jacrev(jacrev(f))):
            torch.testing.assert_close(transform(influence)(x), transform(plain)(x))


@pytest.mark.parametrize("engine", ENGINES)
def test_gradcheck_passes_at_0_and_1_too(engine):
    influence = influence_on(engine, samples=60)
    assert gradcheck(influence, POINTS.clone().requires_grad_(), check_forward_ad=True)
    assert gradgradcheck(influence, POINTS[0].clone().requires_grad_())


def test_engines_threads_and_small_budgets_give_one_answer(device, monkeypatch):
    x = torch.rand(70, 10, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    fused, matmul = influence_on(), influence_on("matmul", device=device)

    def figures(influence):
        own = x.clone().requires_grad_()
        reach = influence(own).cpu()
        reach.square().sum().backward()
        return reach, own.grad, influence.standard_error(x[0]).cpu()

    expected = figures(fused)
    assert all(
        torch.equal(a, b.cpu()) for a, b in zip(fused.buffers(), matmul.buffers(), strict=True)
    )
    monkeypatch.setattr("fairim_torch.sparse.tensor_kernels.LARGEST_PIECE", 200)
    monkeypatch.setattr(multilinear_kernels, "PRODUCTS_PER_THREAD", 1)
    with torch_threads(3):
        torch.testing.assert_close(figures(fused), expected)
    torch.testing.assert_close(figures(matmul), expected, rtol=1e-5, atol=1e-7)


def test_batches_vmap_and_dtypes_agree():
    influence = influence_on()

    def least(x):
        return (functional_call(influence, {}, x) / influence.sizes).log().sum()

    each = torch.stack([grad(least)(x) for x in POINTS])
    torch.testing.assert_close(vmap(grad(least), 1)(POINTS.T), each)
    torch.testing.assert_close(vmap(grad(least))(POINTS.float()), each.float())
    torch.testing.assert_close(influence(POINTS.expand(2, 3, 10))[1], vmap(influence)(POINTS))
    assert torch.equal(influence(POINTS[1].bool()), influence(POINTS[1].float()))
    assert influence(POINTS[:0]).shape == (0, 6)
    assert influence(POINTS.bfloat16()).dtype == torch.bfloat16
    exact = influence(POINTS)
    assert torch.equal(influence.half().double()(POINTS), exact)
    assert influence.rr_sets.dtype == influence(POINTS.bool()).dtype == torch.float64
    # A float32 keeps its digits where one less a product would be 0.
    small = influence(torch.full((10,), 1e-9)).double() / 1e-9
    torch.testing.assert_close(small, influence(torch.eye(10).double()).sum(0), rtol=1e-5, atol=0)


def test_people_are_in_the_order_in_which_they_were_passed():
    graph = nx.DiGraph([("z", "m"), ("m", "a"), ("z", "b")])
    influence = fairim.Influence(graph, model={"p": 1}, samples=30)
    assert influence.group_names == []
    torch.testing.assert_close(influence(torch.eye(4)), torch.tensor([[4.0], [2], [1], [1]]))
    assert grad(lambda x: influence(x)[0])(torch.eye(4)[0]).tolist()[1:] == [0, 0, 0]
    assert fairim.Influence(nx.empty_graph(3))([1, 0, 0.5]).tolist() == [1.5]


def test_a_state_a_copy_and_a_pickle_go_on_as_the_module_does():
    influence, stored = influence_on(), io.BytesIO()
    x = POINTS.clone().requires_grad_()
    before = influence(x)
    slopes = torch.autograd.grad(before.sum(), x, retain_graph=True)
    assert not torch.equal(influence.resample()(x), before)
    torch.testing.assert_close(torch.autograd.grad(before.sum(), x), slopes)
    restored = torch.nn.Sequential(influence_on())
    restored.load_state_dict(torch.nn.Sequential(influence).state_dict())
    torch.save(influence, stored)
    stored.seek(0)
    twins = restored[0], copy.deepcopy(influence), torch.load(stored, weights_only=False)
    expected = influence(x), influence.resample()(x)
    for twin in twins:
        assert torch.equal(twin(x), expected[0]) and torch.equal(twin.resample()(x), expected[1])
    with pytest.raises(fairim.FairimError, match="other people or groups"):
        fairim.Influence(nx.path_graph(4), samples=9).load_state_dict(influence.state_dict())


@pytest.mark.parametrize("p", [0.05, 0.25])
def test_samples_are_unbiased_beside_a_giant_and_scatter_by_the_standard_error(p):
    graph = nx.barabasi_albert_graph(1200, 3, seed=0)
    x = torch.zeros(3, 1200, dtype=torch.float64)
    x[0, 0], x[1, -1], x[2] = 1, 1, 0.002
    keys = {"model": {"p": p}, "device": on("cpu")}
    influence = fairim.Influence(graph, samples=1500, **keys)
    assert (influence.origins == 1).any() == (p > 0.1)
    draws = [(influence.resample()(x), influence.standard_error(x)) for _ in range(60)]
    values, errors = (torch.stack(each)[..., 0] for each in zip(*draws, strict=True))
    uncut = fairim.Influence(graph, samples=10, seed=1, **keys)
    sampler, size = uncut._sampler, Size(torch.tensor([8000]), UNCUT, 0)
    uncut._start(sampler, size, [sampler.draw(size, 0)], uncut._rank)
    noise = (values.var(0) / 60 + uncut.standard_error(x)[:, 0] ** 2).sqrt()
    assert ((values.mean(0) - uncut(x)[:, 0]).abs() < 4 * noise).all()
    ratios = errors.square().mean(0).sqrt() / values.std(0)
    # Good seeds miss the giant too rarely for a sample to show, so their error is an allowance.
    assert (ratios > 0.75).all() and (ratios[1] if p > 0.1 else ratios.max()) < 1.6, ratios


def test_a_model_without_rr_sets_is_refused():
    with pytest.raises(fairim.FairimError, match="simulate scores"):
        fairim.Influence(TINY.graph(), model={"name": "complex", "threshold": 2})


@pytest.mark.parametrize(
    ("x", "words"),
    [([0, 3], r"shape \(..., 10\)"), ([2.0] * 10, "from 2 to 2"), ([np.nan] * 10, "NaN")],
)
def test_what_is_no_chance_for_each_person_is_refused(x, words):
    with pytest.raises(fairim.FairimError, match=words):
        influence_on()(x)
