"""The digest of the settings that decide a result. It names the run's folder.

It must not change between releases, or a command would no longer find what it ran before.
"""

from typing import Any

from runner.compatibility.moved import first_name
from runner.config.composer import GROUPS, Config
from runner.config.groups import IMPLIED_TARGETS
from runner.digests.fingerprint import fingerprint

_RESULT_KEYS = (*GROUPS[1:], "seed", "analyses", "objective")

ADDED_SETTINGS: dict[str, Any] = {
    "target": {},
    "preprocessing": {},
    "gate": {},
    "dataset.annotations": None,
    "dataset.unannotated": None,
    "dataset.channels": "hr",
    "dataset.clock_changes": None,
    "dataset.columns.counter": None,
    "dataset.columns.intervals": None,
    "dataset.columns.type": None,
    "dataset.damaged": "stop",
    "dataset.header_row": None,
    "dataset.kinds": None,
    "dataset.missing_labels": [],
    "dataset.missing_signals": [],
    "dataset.separator": None,
    "dataset.units": None,
    "model.one_window": False,
    "model.use_order": False,
    "validation.sealed": 0,
}
"""Keys that conf/ gained after the first release, each with the value that changes nothing."""


def identity_of(config: Config) -> str:
    return fingerprint(deciding_settings(config))


def deciding_settings(config: Config) -> Config:
    """The settings that decide a result, spelled as the first release would have."""
    keys = (*_RESULT_KEYS, *(key for key in ("env_set", "covariates") if config.get(key)))
    whole = ADDED_SETTINGS | config  # a stored run may be older than one of the groups
    if whole["target"] in IMPLIED_TARGETS.values():  # the model's settings say as much
        whole["target"] = {}
    auto = {"transferable": True} if (config.get("auto") or {}).get("transferable") else {}
    return dict(_as_first_released({key: whole[key] for key in keys}, "")) | auto


def _as_first_released(node: Any, prefix: str) -> Any:
    if isinstance(node, list):
        return [_as_first_released(item, prefix) for item in node]
    if not isinstance(node, dict):
        return first_name(node) if prefix.endswith("._target_.") and type(node) is str else node
    return {
        name: _as_first_released(value, f"{prefix}{name}.")
        for name, value in node.items()
        if (f"{prefix}{name}", value) not in ADDED_SETTINGS.items()
    }
