"""Configs that start from a run's stored one, for `rerun` and `unseal`."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from runner.config import values
from runner.config.composer import Composer
from runner.config.draft import Draft
from runner.config.groups import GROUPS, Config
from runner.config.hydra_settings import below
from runner.config.objects import DIGEST, is_token, shown
from runner.config.overrides import override_value, parse
from runner.core.errors import ConfigError
from runner.core.nested import dotted
from runner.storage.run_folder import Run

_OF_ONE_COMMAND = ("output_dir", "sweep", "hydra")
_PLACES = ("run.dir", "sweep.dir", "sweep.subdir", "mode", "sweeper.params")
_ABSENT: Any = object()


class StoredComposer(Composer):
    """With no overrides it gives the stored config, whatever has become of the files since.

    An override changes what it would have changed in the run's own command, interpolations and a
    dataset's defaults included.
    """

    folder_suffix = "-rerun"

    def __init__(
        self,
        run: Run,
        config_dirs: Sequence[str | Path] = (),
        config_path: str | Path | None = None,
    ) -> None:
        record = run.record
        folders = [*config_dirs, *(path for path in record.config_dirs if Path(path).is_dir())]
        if config_path is None and record.config_path and Path(record.config_path).is_dir():
            config_path = record.config_path
        sources = list(dict.fromkeys(folders)), record.config_name, config_path
        super().__init__(*sources)
        self._ordinary = Composer(*sources)
        self._ordinary.files, self._ordinary.objects = self.files, self.objects
        self._folder = run.folder
        try:
            self.files.primary([])
        except ConfigError:
            self.files.config_name = None
        self.stored = copy.deepcopy(run.config)
        absent = dict.fromkeys(GROUPS[1:], "none") | {"target": "classes"}  # in an older run
        self.stored["choices"] = absent | self.stored["choices"]
        self._tuned = dotted(self.stored["tuning"].get("space") or {})
        """The candidates of a tuned group keep its settings, as they did in the first run."""
        self._typed_then = record.overrides
        self._history: list[str] | None = None

    def without_repeats(self, overrides: Sequence[str]) -> list[str]:
        """Leave out those that only hand over again an object that the run had."""
        stored, kept = dotted(self.stored), []
        for override in parse(overrides):
            key, value = override.key_or_group, override.value()
            had = {own for k, own in stored.items() if below(k, [key]) and k.endswith(DIGEST)}
            order = stored.get(f"{key}.order", [None])
            given = value if isinstance(value, list) else [value]
            digests = {self.objects.node(str(own))[DIGEST] for own in given if is_token(own)}
            same_list = not isinstance(value, list) or shown(value) == order
            if not (digests and digests == had and same_list):
                kept.append(str(override.input_line))
        return kept

    def command_start(self) -> list[str]:
        return ["rerun", str(self._folder)]

    def all_typed(self, overrides: Sequence[str]) -> list[str]:
        replaced = [
            o.key_or_group
            for o in parse(overrides)
            if o.key_or_group in GROUPS and not isinstance(o.value(), dict)
            if o.key_or_group not in self._tuned
        ]
        if "experiment" in replaced:
            raise ConfigError("Another preset makes another run. Start it without rerun.")
        kept = [
            str(o.input_line)
            for o in parse(self._earlier())
            if o.key_or_group == "validation.sealed" or not below(o.key_or_group, replaced)
        ]
        return [*kept, *overrides]

    def draft(self, overrides: Sequence[str]) -> Draft:
        plain = self._plain()
        now = plain.draft(self.all_typed(overrides))
        typed = parse(overrides)
        # From the stored value: today's default for data_dir may be the very one that is typed.
        as_stored = [
            f"++{key}={override_value(self.stored[key])}"
            for key in (override.key_or_group for override in typed)
            if isinstance(self.stored.get(key), str | int | float)
        ]
        before = plain.compose([*self._earlier(), *as_stored], complete=False)
        after = now.resolved(complete=False)
        config = self._for_this_machine(before)
        for group in GROUPS[1:]:
            chosen = any(o.key_or_group in (group, f"{group}._target_") for o in typed)
            if chosen or before["choices"][group] != after["choices"][group]:
                kept = {
                    name: own
                    for name, own in config[group].items()
                    if (group == "validation" and name in values.SEAL_SETTINGS)
                    or (group in self._tuned and before[group].get(name, _ABSENT) != own)
                }
                config[group] = after[group] | kept
                config["choices"][group] = after["choices"][group]
                before[group], before["choices"][group] = after[group], after["choices"][group]
        _carry_over(before, after, config)
        for override in typed:
            path = values.path_of(override.key_or_group)
            if (
                path[0] != "hydra"
                and (path[0] in config or path[0] in after)
                and (path[1:] or path[0] not in GROUPS)
            ):
                _copy(path, after, config)
        asked = {
            key: value
            for key, value in now.asked.items()
            if not below(key, [*_PLACES, "job.env_set", "job.name"])
            or (
                any(below(f"hydra.{key}", [o.key_or_group]) for o in typed)
                and not key.startswith("job.")
            )
        }
        return replace(now, config=_literal(config), asked=asked)

    def sweep_settings(self, overrides: Sequence[str]) -> tuple[Config, Config]:
        draft = self.draft(overrides)
        sweeper = draft.hydra["sweeper"]
        if not any(key.startswith("sweeper.params") for key in draft.asked):
            sweeper = sweeper | {"params": None}
        return draft.config["sweep"], draft.hydra | {
            "mode": draft.asked.get("mode"),
            "sweeper": sweeper,
        }

    def require_used(self, overrides: Sequence[str]) -> None:
        if overrides and self._earlier() == self._replayed():
            self._plain().require_used(self.all_typed(overrides))

    def _plain(self) -> Composer:
        """An ordinary composer on the same files and objects."""
        return self._ordinary.at(self.place)

    def _for_this_machine(self, today: Config) -> Config:
        config = copy.deepcopy(today | self.stored)
        config |= {group: self.stored.get(group, {}) for group in GROUPS[1:]}
        config["tracking"]["uri"] = today["tracking"]["uri"]
        config["tracking"]["artifacts"] = today["tracking"].get("artifacts")
        config["sweep"] |= {"grid": {}, "variants": {}, "variant": None}
        return config | {"cache_dir": today["cache_dir"], "output_dir": None}

    def _earlier(self) -> list[str]:
        """Overrides that lead close to the stored config: those typed, or else its choices."""
        if self._history is None:
            plain, self._history = self._plain(), []
            with suppress(ConfigError):
                if (replayed := self._replayed()) is not None:
                    plain.compose(replayed, complete=False)
                    self._history = replayed
                    return replayed
            for group in GROUPS:
                choice = self.stored["choices"].get(group)
                text = f"{group}={override_value(choice)}"
                with suppress(ConfigError):
                    usual = plain.draft(self._history).config["choices"][group]
                    if choice != usual and choice in self.options(group):
                        plain.compose([*self._history, text], complete=False)
                        self._history.append(text)
        return self._history

    def _replayed(self) -> list[str] | None:
        if self._typed_then is None:
            return None
        sweep = self.stored["sweep"]
        variants = {str(name): items for name, items in sweep["variants"].items()}
        typed = [*self._typed_then, *(variants.get(str(sweep["variant"])) or ())]
        return [
            str(o.input_line)
            for o in parse(typed)
            if ":***@" not in str(o.input_line)
            and not o.key_or_group.startswith("hydra/")
            and (o.key_or_group == "hydra.searchpath" or not below(o.key_or_group, _OF_ONE_COMMAND))
        ]


def _carry_over(before: Config, after: Config, config: Config) -> None:
    """Make in `config` the changes that lead from `before` to `after`."""
    for key in dict.fromkeys([*before, *after]):
        old, new = before.get(key, _ABSENT), after.get(key, _ABSENT)
        if old == new:
            continue
        if all(isinstance(node, dict) for node in (old, new, config.get(key))):
            _carry_over(old, new, config[key])
        elif new is _ABSENT:
            config.pop(key, None)
        else:
            config[key] = new


def _copy(path: list[str], source: Any, target: Any) -> None:
    """A typed value counts even where it equals the files' own."""
    name, *inner = path
    if name not in source:
        target.pop(name, None)
    elif inner and isinstance(source[name], dict) and isinstance(target.get(name), dict):
        _copy(inner, source[name], target[name])
    else:
        target[name] = source[name]


def _literal(node: Any) -> Any:
    """Resolved text must not be resolved again."""
    if isinstance(node, dict):
        return {key: _literal(value) for key, value in node.items()}
    if isinstance(node, list):
        return list(map(_literal, node))
    return node.replace("${", r"\${") if isinstance(node, str) else node
