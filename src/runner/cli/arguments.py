"""The command line, sorted into a command, flags, settings and plain words."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

from runner.core.errors import UserError, suggest

if TYPE_CHECKING:
    from runner.config.composer import Composer

COMMANDS = {
    "run": ("run", "run"),
    "list": ("listing", "list_options"),
    "inspect": ("data", "inspect"),
    "download": ("download", "download"),
    "predict": ("data", "predict"),
    "evaluate": ("evaluate", "evaluate"),
    "recalibrate": ("recalibrate", "recalibrate"),
    "compare": ("compare", "compare"),
    "rerun": ("run", "rerun"),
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

  python -m runner list [GROUP[=OPTION]]         every option, or the settings of one
  python -m runner inspect dataset=table dataset.path=FILE [save=lab/dataset/NAME.yaml]
                                                 what was read: subjects, rate, gaps, classes
  python -m runner download NAME... [data_dir=D] fetch open datasets now, for runs that are offline
  python -m runner predict model=RUN input=FILE output=F.csv
  python -m runner predict model=RUN dataset=NAME dataset.path=DIR output=F.csv
                                                 apply a run made with save_model=true;
                                                 RUN is its folder, its MLflow run ID or
                                                 models:/NAME/VERSION;
                                                 reference=FILE is the person's longer recording,
                                                 and adapt=FILE a few marked beats of their ECG
  python -m runner predict model=RUN input=-     read rows from standard input, and write each
                                                 prediction as soon as it is final
  python -m runner evaluate model=RUN dataset=table dataset.path=FILE [output_dir=D]
                                                 external validation: score a saved model on
                                                 labelled data; 'classes={LABEL:CLASS}' maps labels,
                                                 'channels={OLD:NEW}' renames channels, and
                                                 'scale={CHANNEL:FACTOR}' rescales them
  python -m runner recalibrate model=RUN input=DIR dataset.labels=F.csv output=NEW [merge.X=A,B]
                                                 move a classifier's thresholds to your own data
  python -m runner compare FOLDER... [metric=NAME] [test=wilcoxon|permutation] [output_dir=D]
                                                 paired tests between runs, within a sweep, or
                                                 of methods across datasets
  python -m runner rerun RUN [KEY=VALUE ...]     repeat a run from its folder
  python -m runner unseal RUN                    score the people whom validation.sealed set aside
  python -m runner ui [port=5000]                the MLflow UI, on this machine only
  python -m runner log FOLDER...                 log run or sweep folders to MLflow afterwards
  python -m runner cache [clear [STAGE]]         what the cache holds, or empty it

Groups: dataset, preprocessing, windowing, normalization, features, selection, clustering, model,
        decoder, augmentation, gate, validation, tuning, extra_data. Settings follow a dot:
        windowing.size=2.5s.
Keys:   seed, n_jobs, data_dir, dataset.path, output_dir, save_model, objective, name, cache_dir,
        cache.enabled, tracking.uri, tracking.enabled

Flags:  -m, --multirun            sweep over values separated by commas
        -cd, --config-dir DIR     a folder with your own groups, presets and their modules
        -cn, --config-name NAME   your own primary config, in the folder -cp, --config-path DIR
        -c, --cfg job|hydra|all   print the config and stop; -p, --package KEY for a part of it
        -i, --info [WHAT]         defaults, defaults-tree, searchpath, plugins, config or all
        -sc install=SHELL         tab completion: eval "$(biosignal-runner -sc install=bash)"
        --version

`biosignal-runner` is the same command as `python -m runner`.

Example:
  python -m runner dataset=noneeg windowing.size=80 windowing.stride=10 normalization=subject"""

_SWITCH: dict[str, Any] = {"action": "store_true"}
_INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
_OPTIONS: dict[tuple[str, ...], dict[str, Any]] = {
    ("--help", "-h", "--hydra-help"): _SWITCH,
    ("--version",): _SWITCH,
    ("--multirun", "-m"): _SWITCH,
    ("--run", "-r"): _SWITCH,
    ("--config-dir", "-cd"): {"action": "append", "default": []},
    ("--config-name", "-cn"): {},
    ("--config-path", "-cp"): {},
    ("--cfg", "-c"): {"choices": ["job", "hydra", "all"]},
    ("--package", "-p"): {},
    ("--resolve",): _SWITCH,
    ("--info", "-i"): {"nargs": "?", "const": "all"},
    ("--shell-completion", "-sc"): _SWITCH,
    ("--experimental-rerun",): {},
}
FLAGS = [names[0] for names in _OPTIONS][:-1]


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
    version: bool = False
    config_name: str | None = None
    config_path: str | None = None
    shown_config: str | None = None
    package: str | None = None
    resolve: bool = False
    info: str | None = None
    completes: bool = False

    @classmethod
    def parse(cls, argv: Sequence[str]) -> "Arguments":
        parser = _Parser(add_help=False, allow_abbrev=False)
        parser.add_argument("words", nargs="*")
        for names, how in _OPTIONS.items():
            parser.add_argument(*names, **how)
        flags = parser.parse_intermixed_args(argv)
        words, command = list(flags.words), "run"
        if flags.info and "=" in flags.info:  # `--info model=rf`
            words, flags.info = [flags.info, *words], "all"
        if words and "=" not in words[0] and not words[0].startswith("~"):
            command = words.pop(0)
        if command not in (*COMMANDS, "help"):
            raise UserError(
                f"There is no command '{command}', and a setting needs the form key=value. "
                + suggest(command, COMMANDS)
            )
        wants_help = flags.help or command == "help"
        if not wants_help:
            _require_effect(flags, command)
        return cls(
            *(command, words, flags.multirun, flags.config_dir, bool(flags.cfg), wants_help),
            *(flags.version, flags.config_name, flags.config_path, flags.cfg, flags.package),
            *(flags.resolve, flags.info, flags.shell_completion),
        )

    def handler(self) -> tuple[str, str]:
        """The module and the function that carry it out."""
        if self.completes:
            return "completion", "complete"
        return ("show", "show") if self.show_config or self.info else COMMANDS[self.command]

    @property
    def is_spent(self) -> bool:
        """True if nothing is left that would change a config."""
        return not (self.words or self.config_dirs or self.config_name or self.config_path)

    def composer(self) -> "Composer":
        from runner.config.composer import Composer

        return Composer(self.config_dirs, self.config_name, self.config_path)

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


def _require_effect(flags: argparse.Namespace, command: str) -> None:
    if flags.experimental_rerun:
        raise UserError("A run is repeated from its folder: python -m runner rerun RUN")
    if flags.info not in (None, *_INFO):
        raise UserError(f"There is no --info {flags.info}. {suggest(flags.info, _INFO)}")
    if flags.package and not flags.cfg:
        raise UserError("--package picks a part of what --cfg prints. Add --cfg job.")
    modes = {"--cfg": flags.cfg, "--info": flags.info, "--shell-completion": flags.shell_completion}
    given = [flag for flag, value in modes.items() if value]
    if given[1:] or (flags.run and flags.multirun):
        raise UserError(f"Give only one of {' and '.join(given) if given[1:] else '--run and -m'}.")
    if command != "run" and (idle := given or ["-m"] * (flags.multirun and command != "rerun")):
        raise UserError(f"{idle[0]} does not apply to {command}. Leave it out.")


def _is_folder(word: str) -> bool:
    return os.path.isdir(os.path.expanduser(word))  # noqa: PTH111, PTH112  # Path raises on `~seed`
