"""Hydra's composition of the config, with its errors put in the user's terms."""

import copy
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from fairim_torch.cli import targets
from fairim_torch.cli.arguments import (
    MAPPING_KEYS,
    for_hydra,
    is_named_lists,
    key_of,
    read_mapping,
    read_named_lists,
    value_of,
)
from fairim_torch.cli.hydra_setup import config_loader, hydra_context
from fairim_torch.cli.several import choices_of, is_one_choice, is_several
from fairim_torch.cli.targets import TARGET
from fairim_torch.errors import FairimError, did_you_mean, listed, unknown_choice
from fairim_torch.fitted import fitted_model
from fairim_torch.sweeps.jobs import flatten
from fairim_torch.sweeps.later_keys import CONFIGS

# Words that people try, and that spelling alone would not lead from to the right one.
_KEY_HINTS = {
    "seeds": "k is the number of seeds, and given is your own list of them.",
    "budget": "k is the number of seeds, and task=budget finds the smallest that meets a floor.",
    **dict.fromkeys(
        ("output", "output_dir", "out", "outdir"), "hydra.run.dir sets the folder for the results."
    ),
}
_CHOICES_MEANT = {("concept", "minimax"): "maximin", ("concept", "minmax"): "maximin"}


class Composer:
    """Composes configs from typed arguments. `folder` adds the user's own config files."""

    def __init__(self, name: str = "config", folder: str | None = None) -> None:
        if folder is not None and not os.path.isdir(folder):
            raise FairimError(f'--config-dir needs a folder, and there is none at "{folder}".')
        self.name = name
        self.loader = config_loader(CONFIGS, folder)
        self._options: dict[str, list[str]] = {}

    def compose(self, arguments: Sequence[str]) -> DictConfig:
        """The whole config, Hydra's own part included."""
        arguments = self._with_fits_read(arguments)
        listed_groups = {key_of(each): each for each in arguments if is_several(each)}
        rest = [each for each in arguments if _group_of(each) not in listed_groups]
        choices = {
            group: choices_of(
                argument,
                [each for each in arguments if key_of(each).startswith(f"{group}.")],
                partial(self._choice, rest, group),
            )
            for group, argument in listed_groups.items()
        }
        config = self._compose(rest, _typed_targets(rest))
        for group, value in choices.items():
            OmegaConf.update(config, group, value, merge=False, force_add=True)
            if not is_one_choice(value) and config.get("task") != "compare":
                typed = listed_groups[group].partition("=")[2]
                sweep = f" To run a job for each, write -m {group}={typed.strip('[]')}."
                hint = "" if "{" in typed else sweep
                raise FairimError(f"Several {group}s in one job need task=compare.{hint}")
        with translated_errors():
            HydraConfig.instance().set_config(config)
        OmegaConf.set_readonly(config.hydra, None)
        return config

    def _choice(self, arguments: Sequence[str], group: str, name: str) -> dict[str, Any]:
        """The keys of one choice, such as `concept=welfare`, among the other arguments."""
        config = self._compose([*arguments, f"{group}={name}"], _typed_targets(arguments))
        return dict(as_written(config[group]))

    def _compose(self, arguments: Sequence[str], own: Set[str]) -> DictConfig:
        """`own` has the groups, such as "concept", for which the user has a `_target_`."""
        for argument in arguments:
            self._check_choice(argument)
        overrides = _overrides(arguments, own)
        try:
            config = self.loader.load_configuration(self.name, overrides, RunMode.RUN)
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            raise self._explain(error, arguments) from error
        for group in set(targets.GROUPS) - own:
            node, chosen = config.get(group), config.hydra.runtime.choices.get(group)
            if _is_ours(group, chosen) and isinstance(node, Mapping) and TARGET in node:
                # One of the user's files gave the target, and our default's keys lie under it.
                return self._compose(arguments, {*own, group})
        if config.get("max_cost") is not None and not self._user_sets("k", arguments, overrides):
            # Money is then the limit, and a default number of seeds must not be a second one.
            OmegaConf.update(config, "k", None, force_add=True)
        return config

    def context(self, config: DictConfig) -> HydraContext:
        """What Hydra needs to run or launch a job of this config."""
        return hydra_context(self.loader, config)

    def options(self, group: str) -> list[str]:
        """The choices of a config group; none if `group` is an ordinary key."""
        if group not in self._options:
            self._options[group] = sorted(self.loader.get_group_options(group))
        return self._options[group]

    def keys(self, group: str, name: str) -> list[str]:
        """The keys that a choice such as `model=ic` brings, without the group's prefix."""
        loaded = self._file(f"{group}/{name}")
        tree = as_written(loaded.config) if loaded else {}
        return [key for key in tree.get(group, tree) if key not in ("name", "defaults")]

    def _file(self, path: str) -> ConfigResult | None:
        """The config file at a path such as `model/ic`, from the first folder that has it."""
        sources = (source for source in self.loader.get_sources() if source.is_config(path))
        return next((source.load_config(path) for source in sources), None)

    def _with_fits_read(self, arguments: Sequence[str]) -> list[str]:
        """`model=FOLDER` as the fit's own keys. They go first, so that typed ones override them."""
        fitted: list[str] = []
        typed = []
        for argument in arguments:
            key, _, value = argument.partition("=")
            unknown = key == "model" and value not in self.options(key)
            if unknown and (model := fitted_model(value.strip("'\""))):
                fitted = ["model=ic", f"model.p={model['p']}"]
            else:
                typed.append(argument)
        return [*fitted, *typed]

    def _user_sets(self, key: str, arguments: Sequence[str], overrides: list[str]) -> bool:
        """Whether the key is typed, or stands in a config file that is not the package's."""
        used = self.loader.compute_defaults_list(self.name, overrides, RunMode.RUN).defaults
        files = (self._file(str(each.config_path)) for each in used)
        return key in map(key_of, arguments) or any(
            file and file.provider != "main" and key in as_written(file.config) for file in files
        )

    def _explain(self, error: Exception, arguments: Sequence[str]) -> FairimError:
        if isinstance(error, MissingConfigException):
            return FairimError(str(error).partition("\nConfig search path")[0].strip())
        if "Could not override" in str(error):
            choices = [argument for argument in arguments if self.options(key_of(argument))]
            if len(choices) < len(arguments):
                config = self.compose(choices)
                for argument in arguments:
                    if argument[0] not in "+~" and argument not in choices:
                        self._check_key(key_of(argument), config)
        causes = [str(each).strip() for each in (error, error.__cause__) if each is not None]
        return FairimError(" ".join(_headline(cause) for cause in causes if cause))

    def _check_choice(self, argument: str) -> None:
        """Raise if the argument picks from a config group something that is not in it."""
        group, value = key_of(argument), argument.partition("=")[2].strip("'\"")
        # Users who add or delete groups, as in +experiment=[a,b], get Hydra's own checks.
        if argument[0] in "+~" or not self.options(group) or value in self.options(group):
            return
        if meant := _CHOICES_MEANT.get((group, value.casefold())):
            raise FairimError(f'There is no {group} "{value}". Did you mean "{meant}"?')
        hint = ""
        if value.startswith("["):
            hint = f" To run a job for each, write -m {group}={value.strip('[]')}."
        elif group in targets.GROUPS and re.fullmatch(r"\w+(\.\w+)+", value):
            hint = f" For your own function, write {group}.{TARGET}={value}"
            hint += f", or in a list {{{TARGET}:{value}}}."
        elif group == "dataset" and (os.path.exists(value) or Path(value).suffix):
            hint = f" For your own data: dataset=file dataset.edges={value}"
        elif group == "device" and value.startswith("cuda:"):
            hint = f" To pick a GPU, set CUDA_VISIBLE_DEVICES={value[5:]}."
        raise FairimError(f"{unknown_choice(group, value, self.options(group))}{hint}")

    def _check_key(self, key: str, config: DictConfig) -> None:
        """Raise the most helpful error if `config` has no such key."""
        tree = as_written(config)
        present = [name for name in _leaves(tree) if not name.endswith(".name")]
        if any(name == key or name.startswith(f"{key}.") for name in present):
            return
        group, _, option = key.partition(".")
        if option and group != "hydra" and self.options(group):
            chosen = f"{group}={config.hydra.runtime.choices[group]}"
            owners = [
                f"{group}={name}"
                for name in self.options(group)
                if option in self.keys(group, name)
            ]
            if owners:
                raise FairimError(f"{chosen} has no key {key}. Add {' or '.join(owners)}.")
            own = [name for name in present if name.startswith(f"{group}.")]
            raise FairimError(
                f"{chosen} has no key {key}.{did_you_mean(key, own)} "
                + (f"Its keys: {listed(own, len(own))}." if own else "It takes no keys.")
            )
        if key.startswith("hydra"):
            known = [*present, "hydra/launcher"]
        else:
            known = [*tree, *(name for name in present if not name.startswith("hydra."))]
        # "p" means model.p, though the two look little alike.
        same_ending = [name for name in known if name.endswith(f".{key}")]
        hint = f' Did you mean "{same_ending[0]}"?' if same_ending else did_you_mean(key, known)
        if key in _KEY_HINTS:
            hint = f" {_KEY_HINTS[key]}"
        raise FairimError(f'There is no key "{key}".{hint} --help lists the keys.')


def show(words: Sequence[str]) -> int:
    """Let Hydra answer --cfg, --info and its other flags that run nothing."""
    typed = sys.argv
    arguments = [word for word in words if "=" in word and word[0] != "-"]
    others = [word for word in words if word not in arguments]
    sys.argv = [typed[0], *others, *_overrides(arguments, _typed_targets(arguments))]
    try:
        hydra.main(str(CONFIGS), "config", version_base="1.3")(lambda _: None)()
    except SystemExit as stop:
        return int(stop.code or 0)
    finally:
        sys.argv = typed
    return 0


def as_written(node: Any) -> Any:
    """Part of a config as plain values, with `${...}` left as it stands."""
    return OmegaConf.to_container(node, resolve=False)


def job_part(config: DictConfig) -> DictConfig:
    """The config without Hydra's own part."""
    return OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])


def job_values(part: DictConfig, changes: Sequence[str] = ()) -> dict[str, Any]:
    """A job's config as plain values, after `changes`: typed arguments that set existing keys."""
    with translated_errors():
        if changes:
            part = copy.deepcopy(part)
        for argument in changes:
            OmegaConf.update(part, key_of(argument), value_of(argument), merge=True)
        values: Any = OmegaConf.to_container(part, resolve=True)
    for key, value in flatten(values).items():
        if value == "???":
            raise FairimError(f"{key} needs a value. Add {key}=... to the command.")
        if key in MAPPING_KEYS and isinstance(value, str) and value.startswith("{"):
            group, _, name = key.rpartition(".")
            (values[group] if group else values)[name] = read_mapping(key, value)
    if is_named_lists(values.get("given")):
        values["given"] = read_named_lists(values["given"])
    for group in targets.GROUPS:
        if isinstance(values.get(group), dict) and TARGET in values[group]:
            # A sweep's tables and folders know each choice by its name.
            values[group] = {"name": values[group][TARGET], **values[group]}
    for group, example in (("dataset", "antelope"), ("device", "auto")):
        if not isinstance(values.get(group), Mapping):
            raise FairimError(f"The config names no {group}. Add one, such as {group}={example}.")
    return dict(values)


@contextmanager
def translated_errors() -> Iterator[None]:
    """Turn the errors of a config's values, such as an unknown `${...}`, into the package's."""
    try:
        yield
    except OmegaConfBaseException as error:
        where = f"{error.full_key}: " if error.full_key else ""
        raise FairimError(
            f"{where}{_headline(str(error))} In a config, ${{...}} stands for another value; "
            "write \\${ to mean those two characters."
        ) from error


def _group_of(argument: str) -> str:
    return key_of(argument).partition(".")[0]


def _is_ours(group: str, choice: str | None = None) -> bool:
    return (CONFIGS / group / f"{choice}.yaml").is_file()


def _typed_targets(arguments: Sequence[str]) -> set[str]:
    keys = {key_of(argument) for argument in arguments if argument[0] != "~"}
    return {group for group in targets.GROUPS if f"{group}.{TARGET}" in keys}


def _overrides(arguments: Sequence[str], own: Set[str]) -> list[str]:
    """The arguments in Hydra's grammar.

    In a group of `own`, our own choice gives way, so that its keys do not become arguments of
    the user's function; and any key may be set, with a + or without.
    """
    arguments = [a for a in arguments if not (key_of(a) in own and _is_ours(*a.split("=", 1)))]
    overrides = [f"~{group}" for group in sorted(own - set(map(key_of, arguments)))]
    for argument in arguments:
        is_argument = argument[0] != "~" and "." in key_of(argument) and _group_of(argument) in own
        overrides.append(for_hydra(f"++{argument.lstrip('+')}" if is_argument else argument))
    return overrides


def _leaves(tree: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in tree.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}"


def _headline(message: str) -> str:
    """OmegaConf and Hydra follow a message with lines of internals."""
    for marker in ("\n    full_key:", "\nSee https://"):
        message = message.partition(marker)[0]
    return message.strip().rstrip(".") + "."
