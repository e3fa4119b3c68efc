"""Each group's influence as a differentiable function of who is a seed."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, Self

import torch
from torch import Tensor, nn

from fairim_torch.errors import FairimError
from fairim_torch.functions.multilinear import LazyCoverage, check_chances, multilinear
from fairim_torch.hardware import kernels_on, torch_threads
from fairim_torch.keywords import BinsLike, Blanks, DeviceLike, GroupsLike, ModelLike, NetworkLike
from fairim_torch.sampling.rr_sets import Sample, Sampler, Size
from fairim_torch.sampling.schedule import size_for_any_seeds
from fairim_torch.settings import whole_number
from fairim_torch.sparse.csr import at
from fairim_torch.tensors.sample import SampleTensors, variances
from fairim_torch.tensors.setup import Setup

# A stream of coins that no task draws from, so that seeds chosen here are scored afresh there.
STREAM = 1000


class Influence(nn.Module):
    """The people whom a message reaches in each group, as a differentiable function of the seeds.

    Called with `x` of shape (..., n), each person's chance of being a seed, it returns the expected
    people reached, of shape (..., m + 1): each group, and then everyone. This is the multilinear
    extension of Tsang et al. (2019), and on a 0/1 vector it is that set's influence. The n people
    are in the order of the network as it was passed.

    The value is an unbiased estimate from a fixed sample of reverse-reachable (RR) sets, and the
    gradient is exact for that sample, at 0 and 1 too. The result has the dtype of `x`.

    Args:
        samples: The number of RR sets to draw. By default 100,000, and more for a large network.

    The other arguments are those of `solve`, and `model` takes one value of p.

    Attributes:
        group_names: The names of the m groups.
        sizes: The people in each group, and then in all. Shape: (m + 1,).
        samples: The number of RR sets that are drawn.

    Example:
        >>> import torch
        >>> influence = fairim.Influence(network, "neighbourhood", model={"p": 0.1})
        >>> x = torch.full((network.num_nodes,), 0.1, requires_grad=True)
        >>> shares = influence(x) / influence.sizes
        >>> shares[:-1].min().backward()
        >>> shares.shape, x.grad.shape
        (torch.Size([4]), torch.Size([40]))
    """

    group_names: list[str]
    sizes: Tensor
    samples: int
    # Which groups each stratum counts toward. It also carries the module's dtype.
    membership: Tensor
    # How often the sample was replaced, so that a module restored from its state goes on alike.
    resampled: Tensor

    def __init__(
        self,
        network: NetworkLike,
        groups: GroupsLike | None = None,
        *,
        model: ModelLike = "ic",
        samples: int | None = None,
        seed: int = 0,
        device: DeviceLike = "cpu",
        bins: BinsLike | None = None,
        blanks: Blanks = "group",
    ) -> None:
        super().__init__()
        samples = None if samples is None else whole_number("samples", samples, 1)
        setup = Setup.of(network, groups, model, seed, device, bins, blanks)
        self._draw_first(setup, samples)

    def _draw_first(self, setup: Setup, samples: int | None) -> None:
        if not setup.diffusion.model.has_rr_sets:
            raise FairimError(
                "Influence rests on reverse-reachable sets, and this model has none. "
                "fairim.simulate scores seeds under any model.",
                key="model",
            )
        # Each process of a distributed training run holds a whole sample of its own.
        alone = replace(setup.diffusion.hardware, rank=0, ranks=1)
        sampler = Sampler(replace(setup.diffusion, hardware=alone), setup.strata, (STREAM,))
        with torch_threads(1):
            size = size_for_any_seeds(sampler, samples)
            self._start(sampler, size, [sampler.draw(size, 0)], setup.rank)

    def _start(self, sampler: Sampler, size: Size, sample: Sample, rank: Tensor) -> None:
        self._sampler, self._size, self._rank = sampler, size, rank
        strata, device = sampler.strata, sampler.diffusion.hardware.device
        self.group_names, self.samples = list(strata.groups.names), int(size.counts.sum())
        self.register_buffer("sizes", strata.sizes.long().to(device))
        self.register_buffer("membership", strata.profile.to(device, torch.get_default_dtype()))
        self.register_buffer("resampled", self.sizes.new_zeros(()))
        self._hold(SampleTensors.of(sampler, sample, rank))

    def forward(self, x: Tensor) -> Tensor:
        """The expected people reached. Shapes: (..., n) in [0, 1] -> (..., m + 1)."""
        x = self._as_points(x)
        wide = torch.promote_types(x.dtype, torch.float32)
        return multilinear(self._coverage, x.to(wide)).to(x.dtype)

    def standard_error(self, x: Tensor) -> Tensor:
        """How far the value at `x` varies from sample to sample. Shapes: (..., n) -> (..., m + 1).

        It holds for an `x` that was not fitted to this sample; after fitting, `resample` first.
        """
        x, coverage = self._as_points(x).detach(), self._coverage()
        check_chances(x)
        errors = x.new_empty(*x.shape[:-1], len(self.sizes))
        points = x.reshape(-1, x.shape[-1])
        for error, point in zip(errors.view(-1, len(self.sizes)), points, strict=True):
            error.copy_(variances(coverage, self._tensors.origins, point.double()).sqrt())
        return errors

    def resample(self) -> Self:
        """Replace the sample by an independent one of the same size, and return the module."""
        self.resampled = self.resampled + 1
        with torch_threads(1):
            draw = self._sampler.draw(self._size, int(self.resampled))
            self._hold(SampleTensors.of(self._sampler, [draw], self._rank))
        return self

    @property
    def rr_sets(self) -> Tensor:
        """The sample as a sparse CSR matrix of ones. Shape: (sets, n).

        Beside the sets that were drawn it has a row for each person alone, whose weight is exact.
        Where a giant component forms, most of the sets that hold it have no weight, and a few
        further rows stand for them. So the rows mean something only with their `weights`.
        """
        return self._coverage().elements.matrix(self.membership.dtype)

    @property
    def weights(self) -> Tensor:
        """The people of each group for whom each row of `rr_sets` stands. Shape: (sets, m + 1).

        A set of seeds reaches the sum of the weights of the rows that hold any of them.
        """
        coverage = self._coverage()
        weights = coverage.weights.to(self.membership.dtype)
        return at(self.membership, coverage.kinds).mul_(weights[:, None])

    def extra_repr(self) -> str:
        return f"people={len(self._rank)}, groups={len(self.group_names)}, samples={self.samples}"

    @property
    def _tensors(self) -> SampleTensors:
        return SampleTensors(*(getattr(self, name) for name in SampleTensors._fields))

    @property
    def _coverage(self) -> LazyCoverage:
        hardware, device = self._sampler.diffusion.hardware, self.sizes.device
        kernels = hardware.kernels if device == hardware.device else kernels_on(device)
        return partial(self._tensors.coverage, len(self._rank), self.membership, kernels)

    def _hold(self, tensors: SampleTensors) -> None:
        """The old tensors are not written to, since a backward pass may still need them."""
        for name, tensor in tensors._asdict().items():
            self.register_buffer(name, tensor.to(self.sizes.device))

    def _as_points(self, x: Any) -> Tensor:
        x = x if isinstance(x, Tensor) else torch.as_tensor(x, device="cpu")
        if x.shape[-1:] != (len(self._rank),):
            raise FairimError(
                f"x must have the shape (..., {len(self._rank)}), a number for each person, not "
                f"{tuple(x.shape)}. For a set of seeds, put 1 at their positions and 0 elsewhere."
            )
        dtype = x.dtype if x.is_floating_point() else self.membership.dtype
        return (x if x.layout == torch.strided else x.to_dense()).to(self.sizes.device, dtype)

    def _load_from_state_dict(self, *arguments: Any, **keys: Any) -> None:
        """Samples differ in their shapes, so room is made for the stored one first."""
        state, prefix = arguments[:2]
        if all(prefix + name in state for name in (*SampleTensors._fields, "sizes", "membership")):
            for name in ("sizes", "membership"):
                if not torch.equal(state[prefix + name].cpu(), getattr(self, name).cpu()):
                    raise FairimError(
                        "This state is that of an Influence with other people or groups. "
                        "Make the module from the same network and groups, and then load it."
                    )
            stored = (state[prefix + name] for name in SampleTensors._fields)
            self._hold(SampleTensors(*map(torch.empty_like, stored)))
        super()._load_from_state_dict(*arguments, **keys)

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts its own engine when it resamples."""
        sampler = replace(self._sampler, diffusion=replace(self._sampler.diffusion))
        return {**super().__getstate__(), "_sampler": sampler}


def influence_on(setup: Setup, samples: int | None) -> Influence:
    """An `Influence` of a job's own network and model, on coins that no task sees."""
    influence = Influence.__new__(Influence)
    nn.Module.__init__(influence)
    try:
        torch.zeros(1, device="cpu").numpy()
    except RuntimeError:
        # A solver may first ask for it inside a transform of `torch.func`, where tensors have no
        # storage for the loops to read. A transform holds only in its own thread.
        with ThreadPoolExecutor(1) as outside:
            outside.submit(influence._draw_first, setup, samples).result()
    else:
        influence._draw_first(setup, samples)
    return influence
