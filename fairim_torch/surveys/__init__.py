"""Partial surveys: what the interviews showed, and a model of the ties that they did not."""

from fairim_torch.surveys.posterior import Posterior, drawn_networks
from fairim_torch.surveys.survey import Survey

__all__ = ["Posterior", "Survey", "drawn_networks"]
