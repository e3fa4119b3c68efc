"""Many jobs in one folder: what names a job, who runs it, and the tables of what came out."""

from fairim_torch.sweeps.tables import Sweep, load_sweep

__all__ = ["Sweep", "load_sweep"]
