"""What a command asks for: one run, or a sweep over some of its overrides."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from hydra.core.override_parser.types import Glob, Override

from runner.config.composer import Composer, Config
from runner.config.files import warn_once
from runner.config.hydra_settings import below
from runner.config.overrides import override_value, parse
from runner.config.settings import KNOWN_KEYS
from runner.core.errors import ConfigError
from runner.core.nested import dotted

_SHARED_KEYS = ("output_dir", "cache_dir", "cache", "tracking", "n_jobs", "backend", "sweep.grid")
_MOST_JOBS = 10_000


@dataclass(frozen=True)
class Request:
    """Overrides, sorted into those that vary and those that hold for every job."""

    composer: Composer
    overrides: list[str]
    """Those that hold for every job."""
    axes: dict[str, list[str]]
    """The values of each varied key, in the override grammar."""
    is_sweep: bool
    hydra: Config

    @classmethod
    def read(cls, composer: Composer, overrides: Sequence[str], multirun: bool) -> "Request":
        fixed: list[str] = []
        typed_axes: dict[str, list[str]] = {}
        for override in parse(overrides):
            key = _axis(override)
            if not override.is_sweep_override():
                fixed.append(str(override.input_line))
                _pin(typed_axes, override)
            elif key.lstrip("+").startswith(("hydra.", "hydra/")):
                raise ConfigError(f"{key} cannot be swept. Put a value with commas in quotes.")
            elif below(override.key_or_group, _SHARED_KEYS):
                raise ConfigError(f"{key} holds for a whole sweep and cannot be swept.")
            else:
                typed_axes[key] = _values(override, composer, overrides)
        firsts = [f"{key}={values[0]}" for key, values in typed_axes.items() if values]
        sweep, hydra = composer.sweep_settings([*fixed, *firsts])
        is_sweep = multirun or hydra["mode"] == "MULTIRUN"
        if typed_axes and not is_sweep:
            line = next(o.input_line for o in parse(overrides) if _axis(o) in typed_axes)
            raise ConfigError(
                f"'{line}' names several values. Add -m to sweep over them, "
                "write [a,b] for a list, or put text with commas in quotes."
            )
        axes = _preset_axes(sweep, hydra, composer)
        for override in parse([*fixed, *firsts]):
            if _axis(override) not in typed_axes:
                _pin(axes, override)
        if not is_sweep and hydra["mode"] == "RUN" and axes:
            raise ConfigError(
                f"hydra.mode=RUN allows one run, but {next(iter(axes))} is swept. Give it one "
                "value, or add -m."
            )
        is_sweep = is_sweep or bool(axes) or (bool(sweep["grid"]) and hydra["mode"] != "RUN")
        return cls(composer, fixed, axes | typed_axes, is_sweep, hydra)

    @property
    def first(self) -> list[str]:
        """The overrides of the first job, but for any that a sweeper draws."""
        return [*self.overrides, *(f"{key}={own[0]}" for key, own in self.axes.items() if own)]

    def cells(self) -> list[list[str]]:
        """The overrides that tell each job of a grid from the others."""
        if open_ended := [key for key, values in self.axes.items() if not values]:
            raise ConfigError(
                f"{open_ended[0]} is an interval, which a grid cannot cover. List its values, or "
                "add hydra/sweeper=optuna."
            )
        if (size := math.prod(map(len, self.axes.values()))) > _MOST_JOBS:
            raise ConfigError(
                f"This sweep has {size:,} jobs; the limit is {_MOST_JOBS:,}. Split it."
            )
        return [
            [f"{key}={value}" for key, value in zip(self.axes, values, strict=True)]
            for values in product(*self.axes.values())
        ]

    def refuse_idle_settings(self) -> None:
        """A file may provide for runs and sweeps alike, but what is typed is meant for this one."""
        typed = {override.key_or_group for override in parse(self.overrides)}
        meant, other = ("sweep.dir", "run.dir") if self.is_sweep else ("run.dir", "sweep.dir")
        idle = [other] if self.is_sweep else [other, "sweep.subdir"]
        if f"hydra.{meant}" not in typed and (found := [k for k in idle if f"hydra.{k}" in typed]):
            raise ConfigError(
                f"hydra.{found[0]} would do nothing, as this is {'a' if self.is_sweep else 'no'} "
                f"sweep. Use hydra.{meant}, or output_dir."
            )
        if not self.is_sweep and typed & {"hydra/launcher", "hydra/sweeper"}:
            warn_once(
                "A launcher or sweeper acts only on a sweep. This one run stays here; add -m."
            )

    @property
    def uses_own_sweeper(self) -> bool:
        return str(self.hydra["sweeper"]["_target_"]).endswith("BasicSweeper")

    @property
    def uses_own_launcher(self) -> bool:
        return str(self.hydra["launcher"]["_target_"]).endswith("BasicLauncher")


def sweeper_params(hydra: Config) -> list[Override]:
    if not isinstance(params := hydra["sweeper"].get("params") or {}, dict):
        raise ConfigError("hydra.sweeper.params takes values by key, as in {model.C:'1,2'}.")
    params = dotted(params)
    return parse(
        [f"{k}={v if isinstance(v, str) else override_value(v)}" for k, v in params.items()]
    )


def _axis(override: Override) -> str:
    """Its key, with the `+` that a key or a group of the user's own may need."""
    is_known = override.key_or_group.partition(".")[0] in KNOWN_KEYS
    return override.get_key_element().lstrip("+") if is_known else override.get_key_element()


def _pin(axes: dict[str, list[str]], override: Override) -> None:
    for key in [key for key in axes if key.lstrip("+") == override.key_or_group]:
        del axes[key]


def _values(override: Override, composer: Composer, overrides: Sequence[str]) -> list[str]:
    """Empty for an interval, which only a sweeper such as Optuna's can search."""
    if not override.is_sweep_override():
        return [override.get_value_element_as_str()]
    if isinstance(pattern := override.value(), Glob):
        names = composer.files.option_names(override.key_or_group, overrides)
        if not (matching := pattern.filter(names)):
            reason = "matches no option" if names else "is on a setting, but glob needs a group"
            raise ConfigError(f"'{override.input_line}' {reason}.")
        return matching
    if not override.is_discrete_sweep():
        return []
    if not (values := list(dict.fromkeys(override.sweep_string_iterator()))):
        raise ConfigError(f"'{override.input_line}' gives no value.")
    return values


def _preset_axes(sweep: Config, hydra: Config, composer: Composer) -> dict[str, list[str]]:
    axes = {}
    if sweep["variants"] and sweep["variant"] is None:
        axes["sweep.variant"] = [override_value(str(name)) for name in sweep["variants"]]
    for key, values in dotted(sweep["grid"] or {}).items():
        if values is not None:
            if not isinstance(values, list) or not values:
                raise ConfigError(f"sweep.grid.{key} should be a list of values, such as [1,2].")
            axes[key] = list(map(override_value, values))
    return axes | {_axis(own): _values(own, composer, []) for own in sweeper_params(hydra)}
