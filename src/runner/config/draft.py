"""A config that is composed but not resolved, together with Hydra's node."""

import copy
import difflib
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from hydra.core.utils import env_override
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.config.files import warn_once
from runner.config.groups import Config
from runner.config.values import suggest_key
from runner.core.errors import ConfigError
from runner.tracking.store_address import without_password


@dataclass(frozen=True)
class Draft:
    config: Config
    hydra: Config
    asked: Config
    """What the user has set below `hydra`, by dotted key."""
    resolver_cache: dict[str, Any]
    """Shared by the jobs of a command, so that `${now:...}` is one moment for all."""

    def resolved(self, complete: bool = True) -> Config:
        """Unless it must be `complete`, a value that is still to be set stays `???`."""
        environment = self._environment()
        needs_hydra = "hydra" in repr(self.config)
        with env_override(environment), self._tree(needs_hydra) as tree:
            config = {str(key): _value(tree, str(key), complete) for key in tree if key != "hydra"}
        if "hydra:runtime.output_dir" in str(self.config.get("output_dir")):
            if self.config["output_dir"] != "${hydra:runtime.output_dir}":
                raise ConfigError("output_dir cannot depend on itself. Set hydra.run.dir instead.")
            config["output_dir"] = None
        if config.get("name") is None and "job.name" in self.asked:
            config["name"] = self.hydra_value("job.name")
        return config | ({"env_set": environment} if environment else {})

    def hydra_value(self, key: str) -> Any:
        """What the user has set, resolved; None if nothing."""
        if key not in self.asked:
            return None
        if "${" not in repr(self.asked[key]):
            return self.asked[key]
        with self._tree() as tree:
            return _value(tree, f"hydra.{key}", complete=True)

    def hydra_node(self, resolve: bool) -> Config:
        if not resolve:
            return copy.deepcopy(self.hydra)
        node = {key: own for key, own in self.hydra.items() if key not in ("help", "hydra_help")}
        with self._tree() as tree:
            for key, value in node.items():
                with suppress(OmegaConfBaseException):  # such as a job's number, outside a sweep
                    node[key] = _value(tree, f"hydra.{key}", False) if value else value
        return copy.deepcopy(self.hydra | node)

    def whole(self) -> Config:
        """With Hydra's node, as a callback receives it. OmegaConf can resolve it alone."""
        return dict(_without_resolver({"hydra": self.hydra} | self.config))

    def require_used(self, known: Collection[str], added: Collection[str], more_text: str) -> None:
        """A top-level key that the runner does not know must serve an interpolation."""
        own = [key for key in self.config if key not in known]
        text = repr([self.config, self.asked]) + more_text if own else ""
        for key in own:
            if re.search(rf"\$\{{[^}}]*?(?<![\w-])(?<!\w\.){re.escape(str(key))}(?![\w-])", text):
                continue
            unused = f"nothing refers to it as ${{{key}}}"
            if key in added and not difflib.get_close_matches(str(key), known, cutoff=0.8):
                warn_once(f"The key '{key}' changes no result: {unused}.")
                continue
            others = {name: value for name, value in self.config.items() if name not in own}
            raise ConfigError(
                f"There is no setting '{key}', and {unused}. {suggest_key(str(key), others)}"
            )

    def _environment(self) -> dict[str, str]:
        keys = [key for key in self.asked if key.startswith("job.env_set.")]
        values = {key.split(".", 2)[2]: str(self.hydra_value(key)) for key in keys}
        if secret := [name for name, text in values.items() if without_password(text) != text]:
            raise ConfigError(f"{secret[0]} holds a password. Set it in the shell instead.")
        return values

    @contextmanager
    def _tree(self, with_hydra: bool = True) -> Iterator[DictConfig]:
        try:
            tree = OmegaConf.create(self.whole() if with_hydra else self.config)
            OmegaConf.set_cache(tree, self.resolver_cache)
            yield tree
            self.resolver_cache.update(OmegaConf.get_cache(tree))
        except OmegaConfBaseException as error:
            reason = str(error).splitlines()[0]
            if re.search(r"hydra\.job\.(num|id)", reason):
                reason = "only the jobs of a sweep have a hydra.job.num and a hydra.job.id."
            elif reason.startswith("Missing mandatory"):
                raise ConfigError(f"{error.full_key} must be set: {error.full_key}=...") from error
            raise ConfigError(f"{error.full_key}: {reason}") from error


def _value(tree: DictConfig, key: str, complete: bool) -> Any:
    value = OmegaConf.select(tree, key, throw_on_missing=complete)
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=complete)
    return value


def _without_resolver(node: Any) -> Any:
    """Hydra's resolver reads a global, which an application that calls the runner may be using."""
    if isinstance(node, dict):
        return {key: _without_resolver(value) for key, value in node.items()}
    if isinstance(node, list):
        return list(map(_without_resolver, node))
    return re.sub(r"\$\{\s*hydra:\s*", "${hydra.", node) if isinstance(node, str) else node
