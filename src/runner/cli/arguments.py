"""The command line, sorted into a command, flags, settings and plain words."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from runner.core.errors import UserError, suggest

COMMANDS = {
    "run": ("run", "run"),
    "list": ("listing", "list_options"),
    "inspect": ("data", "inspect"),
    "predict": ("data", "predict"),
    "compare": ("compare", "compare"),
    "unseal": ("run", "unseal"),
    "ui": ("stores", "ui"),
    "log": ("stores", "log"),
    "cache": ("stores", "cache"),
}

USAGE = """\
biosignal-runner: how well does it work on a person it has never seen?

  python -m runner [KEY=VALUE ...]               one run; with no settings, on simulated data
  python -m runner -m KEY=A,B,C [KEY=VALUE ...]  a sweep over every combination
  python -m runner experiment=PAPER/NAME         a preset

  python -m runner list [GROUP]                  every option, with a line on each
  python -m runner inspect dataset=table dataset.path=FILE
                                                 what was read: subjects, rate, gaps, classes
  python -m runner predict model=RUN input=FILE output=F.csv
  python -m runner predict model=RUN dataset=NAME dataset.path=DIR output=F.csv
                                                 apply a run made with save_model=true;
                                                 RUN is its folder or its MLflow run ID, and
                                                 reference=FILE the person's longer recording
  python -m runner compare FOLDER... [metric=NAME] [test=wilcoxon|permutation] [output_dir=D]
                                                 paired tests between runs, within a sweep, or
                                                 of methods across datasets
  python -m runner unseal RUN                    score the people whom validation.sealed set aside
  python -m runner ui [port=5000]                the MLflow UI, on this machine only
  python -m runner log FOLDER...                 log run or sweep folders to MLflow afterwards
  python -m runner cache [clear [STAGE]]         what the cache holds, or empty it

Groups: dataset, preprocessing, windowing, normalization, features, selection, clustering, model,
        decoder, augmentation, validation, tuning, extra_data. Settings follow a dot:
        windowing.size=2.5s.
Keys:   seed, n_jobs, data_dir, dataset.path, output_dir, save_model, objective, name, cache_dir,
        cache.enabled, tracking.uri, tracking.enabled

Flags:  -m, --multirun    sweep over values separated by commas
        --config-dir DIR  a folder with your own groups, presets and their modules
        --cfg job         print the resolved config and stop

Example:
  python -m runner dataset=noneeg windowing.size=80 windowing.stride=10 normalization=subject"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UserError(f"{message}. See python -m runner --help.")


@dataclass
class Arguments:
    command: str
    words: list[str]
    """Settings and plain words, in the order typed."""
    multirun: bool
    config_dirs: list[str]
    show_config: bool
    help: bool

    @classmethod
    def parse(cls, argv: Sequence[str]) -> "Arguments":
        parser = _Parser(add_help=False, allow_abbrev=False)
        parser.add_argument("words", nargs="*")
        parser.add_argument("-h", "--help", action="store_true")
        parser.add_argument("-m", "--multirun", action="store_true")
        parser.add_argument("-cd", "--config-dir", action="append", default=[])
        parser.add_argument("-c", "--cfg", choices=["job"])
        parser.add_argument("--resolve", action="store_true")  # Hydra's flag; always on here
        flags = parser.parse_intermixed_args(argv)
        words, command = list(flags.words), "run"
        if words and "=" not in words[0] and not words[0].startswith("~"):
            command = words.pop(0)
        if command not in (*COMMANDS, "help"):
            raise UserError(
                f"There is no command '{command}', and a setting needs the form key=value. "
                + suggest(command, COMMANDS)
            )
        wants_help = flags.help or command == "help"
        return cls(command, words, flags.multirun, flags.config_dir, bool(flags.cfg), wants_help)

    def folder_and_overrides(self, usage: str) -> tuple[str, list[str]]:
        """For a command on one folder, whose name may hold `=` as those of a sweep's jobs do."""
        folders = [w for w in self.words if ("=" not in w and w[:1] != "~") or _is_folder(w)]
        if len(folders) != 1:
            raise UserError(f"Name one run's folder: python -m runner {usage}")
        return folders[0], [word for word in self.words if word != folders[0]]

    def take(self, key: str) -> str | None:
        """Remove `key=value` from the words, and give the value as it was typed."""
        values = [word.partition("=")[2] for word in self.words if word.startswith(f"{key}=")]
        self.words = [word for word in self.words if not word.startswith(f"{key}=")]
        if not values:
            return None
        value = values[-1]
        return value[1:-1] if value[:1] in ("'", '"') and value[-1] == value[0] else value


def _is_folder(word: str) -> bool:
    return os.path.isdir(os.path.expanduser(word))  # noqa: PTH111, PTH112  # Path raises on `~seed`
