"""What the earlier rounds of a campaign have settled: who came, and who will not."""

from dataclasses import dataclass, field, replace

import numpy as np
import torch
from torch import Tensor

from fairim_torch import data
from fairim_torch.data.network import Network
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.errors import FairimError, listed
from fairim_torch.functions.interface import nothing
from fairim_torch.optim.constraint import Constraint
from fairim_torch.settings import Settings


@dataclass(frozen=True, eq=False)
class EarlierRounds:
    """Inside the pipeline a set is the whole campaign's: the `attended` and this round's."""

    attended: Tensor = field(default_factory=nothing)
    absent: Tensor = field(default_factory=nothing)

    @classmethod
    def of(cls, network: Network, settings: Settings) -> "EarlierRounds":
        attended = np.sort(data.select_people(network, "attended", settings.attended))
        absent = np.union1d(
            data.select_people(network, "absent", settings.absent),
            data.declined(network, settings.attended),
        )
        if len(both := np.intersect1d(attended, absent)):
            raise FairimError(
                f"Both attended and absent: {listed(network.ids[each] for each in both)}. Take "
                'them off one of the lists, or give one file with a column "came" of yes and no.'
            )
        return cls(torch.from_numpy(attended), torch.from_numpy(absent))

    def invited(self, people: Tensor) -> Tensor:
        """Those of `people` who are this round's."""
        return people[~torch.isin(people, torch.cat([self.attended, self.absent]))]

    def whole(self, people: Tensor) -> Tensor:
        """The campaign's seeds, if `people` are invited."""
        return torch.cat([self.attended, self.invited(people)])

    def whole_count(self, k: int | None) -> int | None:
        """The campaign's number of seeds, if k are invited."""
        return None if k is None else k + len(self.attended)

    def model(self, model: LiveEdgeModel) -> LiveEdgeModel:
        """Those who came are certain seeds."""
        if model.attendance is None:
            return model
        return replace(model, attendance=model.attendance.index_fill(0, self.attended, 1.0))

    def constraint(self, own: Constraint) -> Constraint:
        """From this round's sets to the campaign's. Those who came bring their place and cost."""
        return replace(
            own,
            k=own.k + len(self.attended),
            included=torch.cat([own.included, self.attended]).sort().values,
            max_cost=own.max_cost + own.cost(self.attended),
        )
