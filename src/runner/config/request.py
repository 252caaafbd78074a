"""What a command asks for: one run, or a sweep over some of its overrides."""

from collections.abc import Sequence
from dataclasses import dataclass

from runner.config.composer import Composer, Config
from runner.config.overrides import override_value, parse
from runner.core.errors import ConfigError
from runner.core.nested import dotted

_SHARED_KEYS = ("output_dir", "cache_dir", "cache", "tracking", "n_jobs", "backend", "sweep.grid")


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
        fixed, typed_axes = [], {}
        for override in parse(overrides):
            key = override.key_or_group
            if not override.is_sweep_override() or key.startswith("hydra."):
                fixed.append(str(override.input_line))
            elif not multirun:
                raise ConfigError(
                    f"'{override.input_line}' names several values. Add -m to sweep over them, "
                    "write [a,b] for a list, or put text with commas in quotes."
                )
            elif key.startswith(tuple(f"{k}." for k in _SHARED_KEYS)) or key in _SHARED_KEYS:
                raise ConfigError(f"{key} holds for a whole sweep and cannot be swept.")
            elif override.is_discrete_sweep():
                typed_axes[key] = list(dict.fromkeys(override.sweep_string_iterator()))
            else:
                typed_axes[key] = []  # an interval, for a sweeper such as Optuna's
        firsts = [f"{key}={values[0]}" for key, values in typed_axes.items() if values]
        sweep, hydra = composer.sweep_settings([*fixed, *firsts])
        axes = _preset_axes(sweep, hydra)
        is_sweep = multirun or "MULTIRUN" in str(hydra["mode"])
        for override in parse(fixed):
            axes.pop(override.key_or_group, None)  # a value on the command line pins its axis
        is_sweep = is_sweep or bool(axes) or bool(sweep["grid"])
        return cls(composer, fixed, axes | typed_axes, is_sweep, hydra)

    @property
    def uses_own_sweeper(self) -> bool:
        return str(self.hydra["sweeper"]["_target_"]).endswith("BasicSweeper")

    @property
    def uses_own_launcher(self) -> bool:
        return str(self.hydra["launcher"]["_target_"]).endswith("BasicLauncher")


def _preset_axes(sweep: Config, hydra: Config) -> dict[str, list[str]]:
    axes = {}
    if sweep["variants"] and sweep["variant"] is None:
        axes["sweep.variant"] = [override_value(str(name)) for name in sweep["variants"]]
    for key, values in dotted(sweep["grid"] or {}).items():
        if values is not None:
            if not isinstance(values, list) or not values:
                raise ConfigError(f"sweep.grid.{key} should be a list of values, such as [1,2].")
            axes[key] = list(map(override_value, values))
    for override in parse([f"{k}={v}" for k, v in (hydra["sweeper"].get("params") or {}).items()]):
        discrete = override.is_sweep_override() and override.is_discrete_sweep()
        one = [] if override.is_sweep_override() else [override.get_value_element_as_str()]
        axes[override.key_or_group] = list(override.sweep_string_iterator()) if discrete else one
    return axes
