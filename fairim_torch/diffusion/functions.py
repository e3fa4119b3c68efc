"""A user's function as a model: from (b, n) seeds to (b, n) people reached, both as booleans."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from fairim_torch.own_functions import OwnFunction

Spread = Callable[[Tensor, torch.Generator], Tensor]


@dataclass(frozen=True, eq=False)
class InOwnOrder:
    """Shows the function its people in the user's order, and checks all that it returns.

    The user's i-th person is the package's `order[i]`, and `rank` is the inverse.
    """

    function: OwnFunction
    order: Tensor
    rank: Tensor

    def __call__(self, masks: Tensor, generator: torch.Generator) -> Tensor:
        reached = self.function(masks[:, self.order], generator)
        if isinstance(reached, np.ndarray) and reached.dtype.kind in "biuf":
            reached = torch.tensor(reached.astype(np.float64), device="cpu")
        if not isinstance(reached, Tensor) or reached.shape != masks.shape:
            found = tuple(reached.shape) if isinstance(reached, Tensor) else type(reached).__name__
            raise self.function.fault(
                f"returned {found}. It must return a tensor of the seeds' shape, "
                f"{tuple(masks.shape)}, that marks the people reached."
            )
        reached = reached.detach().to(masks.device)
        if reached.dtype != torch.bool and not bool(((reached == 0) | (reached == 1)).all()):
            found = "NaN" if bool(reached.isnan().any()) else "values other than 0 and 1"
            raise self.function.fault(
                f"returned {found}. Each row is one cascade, which reaches a person or does not."
            )
        return reached.bool()[:, self.rank]


def within_labels(spread: Spread, labels: Tensor) -> Spread:
    """The nearest that a function comes to cutting the arcs between labels: each label's seeds
    spread alone, on the same coins, and only its own people count."""

    def apart(masks: Tensor, generator: torch.Generator) -> Tensor:
        own, state = labels.to(masks.device), generator.get_state()
        reached = torch.zeros_like(masks)
        for label in own[masks.any(0)].unique():
            reached |= spread(masks & (own == label), generator.set_state(state)) & (own == label)
        return reached

    return apart
