"""The command: `python -m fairim_torch.run key=value ...`, or `fairim key=value ...`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module, resources
from typing import NoReturn

from fairim_torch.cli import ranks
from fairim_torch.cli.exits import exit_status
from fairim_torch.cli.job import command_line
from fairim_torch.errors import FairimError, did_you_mean

# Hydra's flags that show something and run nothing. Hydra answers these itself.
SHOWING_FLAGS = frozenset(
    {"--cfg", "-c", "--info", "-i", "--hydra-help", "--shell-completion", "-sc"}
)
# Hydra would ignore these without -m, and run on the login node what was meant for the cluster.
SWEEP_KEYS = ("hydra/launcher=", "hydra.sweep.dir=")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise FairimError(f"{message}. --help shows examples.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    return exit_status(lambda: _dispatch(words))


def _dispatch(words: list[str]) -> int:
    if words[:1] == ["app"]:
        # By name, because the page is an optional extra.
        return int(import_module("fairim_torch.app").main(words[1:]) or 0)
    if {"--help", "-h"} & set(words):
        print((resources.files("fairim_torch.cli") / "help.txt").read_text("utf-8"), end="")
        return 0
    if "--version" in words:
        from importlib.metadata import version

        print(f"fairim-torch {version('fairim-torch')}")
        return 0
    from fairim_torch.cli.composer import Composer, show
    from fairim_torch.cli.plans import with_plan

    if any(word.partition("=")[0] in SHOWING_FLAGS for word in words):
        return show(words)
    options, arguments = _parse(words)
    arguments = with_plan(arguments)
    composer = Composer(options.config_name or "config", options.config_dir)
    flags = [
        f"--{name.replace('_', '-')}={value}"
        for name in ("config_dir", "config_name")
        if (value := getattr(options, name))
    ]
    if not options.multirun and "hydra.mode=MULTIRUN" not in arguments:
        config = composer.compose(arguments)
        if config.hydra.mode is None or config.hydra.mode.name == "RUN":
            if any(argument.startswith(SWEEP_KEYS) for argument in arguments):
                raise FairimError(
                    "hydra/launcher and hydra.sweep.dir are for sweeps: add -m. "
                    "A single run's folder is hydra.run.dir."
                )
            from fairim_torch.cli.single import run_single

            run_single(composer, config, command_line(flags, arguments))
            return 0
    if ranks.count() > 1:
        raise FairimError(
            "torchrun spreads one job over several devices. For a sweep, leave torchrun out "
            "and add hydra/launcher=joblib."
        )
    from fairim_torch.cli.sweep import run_sweep

    return run_sweep(composer, flags, arguments)


def _parse(words: list[str]) -> tuple[argparse.Namespace, list[str]]:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("--multirun", "-m", action="store_true")
    parser.add_argument("--run", "-r", action="store_true")
    parser.add_argument("--config-name", "-cn")
    parser.add_argument("--config-dir", "-cd")
    options, arguments = parser.parse_known_args(words)
    for word in arguments:
        if word.startswith("-"):
            flag = word.partition("=")[0]
            hint = did_you_mean(flag, ["--help", "--multirun", "--config-dir", "--config-name"])
            raise FairimError(
                f"There is no flag {flag}.{hint} Settings are written key=value, "
                "as in k=25 concept=dc. --help shows examples."
            )
    return options, arguments


if __name__ == "__main__":
    sys.exit(main())
