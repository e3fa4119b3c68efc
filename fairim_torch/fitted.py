"""A stored fit as a value of `model`."""

import os
from typing import Any, get_args

from fairim_torch.errors import FairimError
from fairim_torch.keywords import ModelName
from fairim_torch.results import Fit, load_result


def fitted_model(model: Any) -> dict[str, Any] | None:
    """The model of a fit, of its folder or of its result.json. None for any other value."""
    if isinstance(model, str | os.PathLike) and model not in get_args(ModelName):
        path = os.path.expanduser(model)
        if os.path.exists(path) or os.path.dirname(path) or not isinstance(model, str):
            model = load_result(path)
            if not isinstance(model, Fit):
                raise FairimError(
                    f"model={path} holds the result of task={model.task}. A folder stands for a "
                    "model only if task=fit wrote it."
                )
    return dict(model.model) if isinstance(model, Fit) else None
