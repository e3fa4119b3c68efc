"""Concepts, models, solvers and devices with their options, in a form that an editor completes.

Each function returns the plain mapping that the keyword of its kind takes, so these are the same:

>>> fairim.options.floor(fraction=0.2)
{'name': 'floor', 'fraction': 0.2}

A choice without options is just its name, as in `concept="maximin"`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from torch import Tensor

__all__ = [
    "complex",
    "concept",
    "device",
    "ex_post",
    "exact",
    "floor",
    "ic",
    "lt",
    "quota",
    "weighted_cascade",
    "welfare",
]


def concept(function: Callable[[Any], Any], concave: bool = False) -> dict[str, Any]:
    """A concept of your own. Without options, the function alone will do: `concept=function`.

    Args:
        function: Maps the shares reached, a tensor of shape (..., m + 1) with each group's and then
            everyone's, to how good they are, of shape (...). Larger is better.
        concave: You vouch that it is concave and never falls, which earns it a bound. The claim is
            tried at some points first.

    Example:
        >>> def roots(shares):
        ...     return shares[..., :-1].sqrt().sum(-1)
        >>> result = fairim.solve(network, 5, "gender", fairim.options.concept(roots, concave=True))
        >>> result.concept, result.bound.gap < 0.2
        ('roots', True)
    """
    return {"function": function, "concave": concave}


def welfare(alpha: float = -2) -> dict[str, Any]:
    """The concept that maximizes the sum over groups of size x fraction^alpha / alpha.

    Args:
        alpha: Below 1. Near 1 it favours reach; the lower, the nearer to `maximin`.

    Example:
        >>> result = fairim.solve(network, 5, "gender", fairim.options.welfare(alpha=-5))
    """
    return _choice("welfare", alpha=alpha)


def floor(
    fraction: float | None = None, targets: Mapping[str, float] | None = None
) -> dict[str, Any]:
    """The concept that reaches the most people, with groups at or above a share.

    Args:
        fraction: The share to reach of every group, from 0 to 1.
        targets: A share by group name, for groups that need their own.

    Example:
        >>> concept = fairim.options.floor(targets={"gender=female": 0.2})
        >>> fairim.solve(network, 5, "gender", concept).targets_met
        True
    """
    return _choice("floor", fraction=fraction, targets=targets)


def ex_post(tail: float | None = None) -> dict[str, Any]:
    """The concept that raises the least group's share in one campaign, on average over campaigns.

    Args:
        tail: Average over this worst part of the campaigns alone, such as 0.1. With no groups,
            that is a cautious form of "total".

    Example:
        >>> result = fairim.solve(network, 5, "gender", fairim.options.ex_post(tail=0.1))
        >>> result.objective.name
        'least_share'
    """
    return _choice("ex_post", tail=tail)


def quota(seats: Mapping[str, int] | None = None) -> dict[str, Any]:
    """The concept that reaches the most people, with seats for each group among the seeds.

    Args:
        seats: A count by group name. By default seats follow the groups' sizes.

    Example:
        >>> result = fairim.solve(network, 5, "gender", fairim.options.quota({"gender=female": 3}))
    """
    return _choice("quota", seats=seats)


def ic(
    p: "float | Sequence[float] | Tensor | None" = None,
    *,
    column: str | None = None,
    counts: bool = False,
    deadline: int | None = None,
    attendance: float | str | None = None,
) -> dict[str, Any]:
    """The independent cascade model: each person reached has one try along each tie.

    Args:
        p: The chance that a try succeeds; by default 0.1. A list names scenarios, in all of which
            the seeds are to be good. A torch tensor has a value for each arc of `edge_index`.
        column: An edge column that gives each tie its own probability.
        counts: The column holds counts c of contacts, and the probability is 1 - (1 - p)^c.
        deadline: Only people reached within this many steps count.
        attendance: The chance that an invited seed comes: a number, or a node column.

    Example:
        >>> result = fairim.solve(network, 5, model=fairim.options.ic(p=0.05, attendance=0.5))
    """
    return _choice(
        "ic", p=p, column=column, counts=counts, deadline=deadline, attendance=attendance
    )


def weighted_cascade(
    *, deadline: int | None = None, attendance: float | str | None = None
) -> dict[str, Any]:
    """The cascade model in which an arc into v has the probability 1 / in-degree of v.

    The options are those of `ic`.

    Example:
        >>> result = fairim.solve(network, 5, model=fairim.options.weighted_cascade(deadline=2))
    """
    return _choice("weighted_cascade", deadline=deadline, attendance=attendance)


def lt(
    *, column: str | None = None, deadline: int | None = None, attendance: float | str | None = None
) -> dict[str, Any]:
    """The linear threshold model: a person is reached once enough of their contacts are.

    `column` is an edge column of weights, by default 1 / in-degree. The others are those of `ic`.

    Example:
        >>> result = fairim.solve(network, 5, model=fairim.options.lt(deadline=3))
    """
    return _choice("lt", column=column, deadline=deadline, attendance=attendance)


def complex(
    p: float | Sequence[float] | None = None,
    threshold: float | str = 2,
    *,
    column: str | None = None,
    counts: bool = False,
    deadline: int | None = None,
    attendance: float | str | None = None,
) -> dict[str, Any]:
    """Complex contagion: a person adopts once several live arcs lead to them from adopters.

    Args:
        p: The chance that an arc is live; by default 0.1. A list names scenarios.
        threshold: How many such arcs it takes: a count; a share of the person's in-neighbours, if
            it is below 1; or a node column of either. At 1 this is the independent cascade.
        column: As for `ic`.
        counts: As for `ic`.
        deadline: As for `ic`.
        attendance: As for `ic`.

    Example:
        >>> result = fairim.solve(network, 5, model=fairim.options.complex(p=0.5, threshold=2))
        >>> result.bound is None
        True
    """
    rest = {"column": column, "counts": counts, "deadline": deadline, "attendance": attendance}
    return _choice("complex", p=p, threshold=threshold, **rest)


def exact(time_limit: float = 60) -> dict[str, Any]:
    """The solver that treats the sampled problem as an integer program.

    Args:
        time_limit: Seconds, after which the best seeds found are returned.

    Example:
        >>> result = fairim.solve(network, 2, solver=fairim.options.exact(5), samples=1000)
    """
    return _choice("exact", time_limit=time_limit)


def device(
    name: Literal["auto", "cpu", "cuda"] = "auto",
    *,
    engine: Literal["fused", "matmul", "warp"] | None = None,
    threads: int | None = None,
    memory: str | int | None = None,
    strict: bool = False,
) -> dict[str, Any]:
    """Where the work runs.

    Args:
        name: "auto" takes a GPU where there is one, unless the network is small.
        engine: What draws the samples: by default "fused" on a CPU, and on CUDA "warp" if it is
            installed, else "matmul".
        threads: CPU threads; by default one a core.
        memory: A budget in bytes, or such as "2GB"; by default a share of what is free.
        strict: Without a GPU, make "cuda" an error instead of a warning.

    Example:
        >>> fairim.solve(network, 5, device=fairim.options.device("cpu", threads=1)).device["used"]
        'cpu'
    """
    return _choice(name, engine=engine, threads=threads, memory=memory, strict=strict)


def _choice(name: str, **options: Any) -> dict[str, Any]:
    return {"name": name, **{key: value for key, value in options.items() if value is not None}}
