"""Finding the best of many sets whose values must be simulated.

All sets run in a few worlds, and the better ones in more: successive halving (Karnin, Koren and
Somekh, 2013). Every set meets the same worlds, so only its difference from the others is noisy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from fairim_torch.functions.interface import EMPTY, first
from fairim_torch.optim.goals import Score

# Each heat has this many times fewer sets than the one before, in this many times more worlds.
NARROWING = 4
# Fewer worlds than this tell too little to drop a set.
FEWEST_WORLDS = 16
# A table of guesses is wrong for other reasons than noise, so more worlds would be wasted on it.
MOST_GUESSING_WORLDS = 512


class SetSample(Protocol):
    """Worlds in which sets have v values. A row of a batch lists items, and EMPTY for none.

    Arguments and results are on the host.
    """

    @property
    def width(self) -> int:
        """How many sets it is worth valuing together."""

    def __len__(self) -> int:
        """The number of worlds."""

    def values_of(self, sets: Tensor, worlds: int) -> Tensor:
        """In the first `worlds` worlds. Shapes: (b, any) -> (b, v)."""

    def exchanged(self, fewer: Tensor, more: Tensor, worlds: int) -> Tensor:
        """What each of `fewer` would be worth if, in every world, it gained what each of `more`
        gains over `more[0]`. Shape: (len(fewer), len(more), v)."""

    def work(self, values: Tensor, worlds: int, additions: bool = False) -> float:
        """What it cost to find `values` (b, v). With `additions`, the sets differ in a few added
        items."""


class Scored(NamedTuple):
    """A set, and its values in all the worlds of a sample."""

    items: Tensor
    values: Tensor


@dataclass(eq=False)
class Race:
    """A sample, and the work that may still be spent on it. Heat 0 is the final."""

    sample: SetSample
    work: float

    def values(self, sets: Tensor, heat: int = 0, additions: bool = False) -> Tensor:
        """In the worlds of a heat. Shapes: (b, any) -> (b, v)."""
        values = self.sample.values_of(sets, self._worlds(heat))
        self.work -= self.sample.work(values, self._worlds(heat), additions)
        return values

    def exchanged(self, fewer: Tensor, more: Tensor) -> Tensor:
        """`SetSample.exchanged`, in the worlds of the last heat or fewer."""
        sample, worlds = self.sample, min(self._worlds(1), MOST_GUESSING_WORLDS)
        table = sample.exchanged(fewer, more, worlds)
        self.work -= sample.work(table[:, 0], worlds) + sample.work(table[0], worlds, True)
        return table

    def finalists(self, sets: Tensor, score: Score, known: Tensor) -> Tensor:
        """The places in `sets[1:]` of those who reach the final, the best first.

        `sets[0]` does not compete. Its values are `known`, and the others are measured from them.
        """
        places, width, heats = first(len(sets)), self.sample.width, 1
        while width * NARROWING**heats < len(sets):
            heats += 1
        for heat in range(heats, 0, -1):
            order = ranked(score(beside(self.values(sets[places], heat), known)[1:]))
            kept = order[: width * NARROWING ** (heat - 1) - 1]
            places = torch.cat([places[:1], places[1 + kept]])
        return places[1:] - 1

    def winner(self, sets: Tensor, score: Score) -> Scored:
        """The first of `sets` with the highest score in all the worlds."""
        values = self.values(sets)
        best = int(score(values).argmax())
        return Scored(sets[best][sets[best] != EMPTY], values[best])

    def _worlds(self, heat: int) -> int:
        whole = len(self.sample)
        return min(whole, max(FEWEST_WORLDS, whole // NARROWING**heat))


def stacked(sets: Sequence[Tensor]) -> Tensor:
    """Sets of any sizes as one batch, filled up with EMPTY. Shape: (sets, the largest size)."""
    return pad_sequence(list(sets), batch_first=True, padding_value=EMPTY)


def beside(values: Tensor, known: Tensor) -> Tensor:
    """Rough `values` (..., v), moved so that the first of them are the `known` ones."""
    return (values - values.flatten(0, -2)[0] + known).clamp_(min=0)


def ranked(scores: Tensor) -> Tensor:
    """The places along the first axis, from the highest score down. Ties keep their order."""
    return scores.argsort(dim=0, descending=True, stable=True)
