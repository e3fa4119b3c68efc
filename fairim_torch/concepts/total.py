"""No fairness: reach as many people as possible (Kempe, Kleinberg and Tardos, 2003)."""

from dataclasses import dataclass

from fairim_torch.concepts.base import Reach


@dataclass(frozen=True, eq=False)
class Total(Reach):
    needs_groups = False


CONCEPT = Total
