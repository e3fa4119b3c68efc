"""The parts of Hydra that `@hydra.main` would set up, for a command that composes many configs."""

import io
import os
from contextlib import redirect_stderr
from pathlib import Path
from typing import ClassVar

from hydra import initialize_config_dir
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import HydraContext
from omegaconf import DictConfig


class UserConfigs(SearchPathPlugin):
    """Adds the folder of --config-dir. Unlike `hydra.searchpath`, it may hold the main config."""

    folder: ClassVar[str | None] = None

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if self.folder is not None:
            search_path.append("command-line", f"file://{os.path.abspath(self.folder)}")


def config_loader(configs: Path, user_folder: str | None) -> ConfigLoader:
    """A loader of the package's `configs` and the user's. A caller's own Hydra stays as it was."""
    Plugins.instance().register(UserConfigs)
    shared = GlobalHydra.instance()
    before, UserConfigs.folder = shared.hydra, user_folder
    shared.clear()
    try:
        initialize_config_dir(str(configs.absolute()), "fairim", version_base="1.3")
        return shared.config_loader()
    finally:
        shared.hydra, UserConfigs.folder = before, None


def hydra_context(loader: ConfigLoader, config: DictConfig) -> HydraContext:
    """What Hydra's launchers and `run_job` take: the loader, and the config's `hydra.callbacks`."""
    # The one private name that we use: the context is public, and the class of this field is not.
    from hydra._internal.callbacks import Callbacks

    return HydraContext(config_loader=loader, callbacks=Callbacks(config))


def raise_if_failed(job: JobReturn) -> None:
    """Raise what the job raised, without the line that Hydra prints before it."""
    with redirect_stderr(io.StringIO()):
        _ = job.return_value
