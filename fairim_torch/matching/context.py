"""How much likelier a respondent is to name one person than another, learnt from the survey."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import expit

from fairim_torch.matching.tuning import NAMING

Indices = NDArray[np.int64]
Reals = NDArray[np.float64]


@dataclass(frozen=True)
class Context:
    """What is known of pairs. `values` is (people, columns), with -1 for a blank.

    The first `people` rows are the roster's, and the rest stand in for respondents who are not
    yet known. `closest` is the column that says most about who knows whom, if there is one.
    """

    values: Indices
    people: int
    is_place: NDArray[np.bool_]
    named: csr_array
    closest: int | None

    @classmethod
    def of(
        cls, values: Indices, people: int, is_place: NDArray[np.bool_], a: Indices, b: Indices
    ) -> Self:
        """From the ties that are fairly sure, in which each of `a` names their `b`."""
        named = csr_array((np.ones(len(a)), (a, b)), shape=(len(values),) * 2).sign()
        shared = (_same(values, a, b).sum(0) + is_place + 0.5) / (len(a) + 2)
        by_chance = np.array([_chance_of_sharing(column) for column in values[:people].T])
        information = shared * np.log(shared / by_chance)
        return cls(
            values, people, is_place, named, int(information.argmax()) if len(shared) else None
        )

    def features(self, a: Indices, b: Indices) -> NDArray[np.bool_]:
        """(pairs, features): a constant, each shared value, and the ties around the pair."""
        same = _same(self.values, a, b)
        friends = (self.named + self.named.T).sign()
        shared = friends[a].multiply(friends[b]).sum(1)
        back = self.named[b, a] > 0 if len(a) else np.zeros(0, dtype=np.bool_)
        around = np.column_stack([back, shared > 0, shared > 1])
        # A shared friend says less of classmates, who have many, than of others.
        near = same[:, self.closest, None] if self.closest is not None else False
        return np.column_stack([np.ones(len(a), dtype=np.bool_), same, around, around & near])

    def log_odds(self, a: Indices, b: Indices, weights: Reals) -> Reals:
        """Each feature's weight, by logistic regression of these pairs against random ones.

        With them, `exp(features @ log_odds)` is a pair's chance over that of a random pair.
        """
        people = self.people
        if people**2 <= NAMING.random_pairs:
            pairs = np.indices((people, people)).reshape(2, -1)
        else:
            pairs = np.random.default_rng(0).integers(people, size=(2, NAMING.random_pairs))
        x, y = pairs[:, pairs[0] != pairs[1]]
        rows = np.concatenate([self.features(a, b), self.features(x, y)])
        packed = np.ascontiguousarray(np.packbits(rows, axis=1))
        _, first, kind = np.unique(
            packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
        )
        design = rows[first].astype(np.float64)
        named = np.bincount(kind[: len(a)], weights, minlength=len(first)).astype(np.float64)
        drawn = np.bincount(kind[len(a) :], minlength=len(first))
        usual = np.array(
            [
                0,
                *np.where(self.is_place, NAMING.place, NAMING.trait),
                NAMING.named_back,
                *NAMING.shared_friends,
                0,
                0,
                0,
            ]
        )
        offset = np.log((named.sum() + 1) / (len(x) + 1))
        fitted = _logistic(design, named, drawn, offset, usual)
        if len(x):
            fitted[0] -= np.log(np.exp(design @ fitted) @ drawn / len(x))
        return fitted

    def log_odds_by_values(self, a: Indices, b: Indices) -> Reals:
        """How much more often than chance people who share the closest value are tied, in logs."""
        if self.closest is None:
            return np.zeros(len(a))
        column = self.values[:, [self.closest]]
        tied = _same(column, *self.named.nonzero())
        shared, by_chance = (
            (tied.sum() + 2) / (len(tied) + 3),
            _chance_of_sharing(column[: self.people, 0]),
        )
        same = _same(column, a, b)[:, 0]
        return np.log(np.where(same, shared / by_chance, (1 - shared) / (1 - by_chance)))


def _same(values: Indices, a: Indices, b: Indices) -> NDArray[np.bool_]:
    return (values[a] == values[b]) & (values[a] >= 0)


def _chance_of_sharing(column: Indices) -> float:
    sizes = np.bincount(column[column >= 0])
    return float((sizes @ (sizes - 1) + 1) / (len(column) * (len(column) - 1) + 2))


def _logistic(design: Reals, yes: Reals, no: Indices, offset: float, usual: Reals) -> Reals:
    """The likeliest weights, under a standard normal prior about the `usual` ones."""
    weights = usual.copy()
    precision = np.diag([0.01, *[1.0] * (len(usual) - 1)])
    for _ in range(NAMING.newton_steps):
        chance = expit(design @ weights + offset)
        slope = design.T @ (yes - (yes + no) * chance) - precision @ (weights - usual)
        curvature = (design.T * (yes + no) * chance * (1 - chance)) @ design + precision
        step = np.linalg.solve(curvature, slope)
        # Far from the answer a full step overshoots.
        weights += step / max(1.0, np.abs(step).max())
    return weights
