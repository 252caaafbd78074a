"""The parts of Hydra that only `hydra.main` is meant to use.

The runner calls them itself, since `hydra.main` would show only a sweep's first failure. Importing
`hydra` loads all of them, so they are checked at once.
"""

from typing import Any, NamedTuple

from runner.libraries.guard import Library

HYDRA = Library("hydra-core", "1.3.8")

with HYDRA.guard():
    from hydra._internal.callbacks import Callbacks
    from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
    from hydra._internal.hydra import Hydra
    from hydra._internal.utils import create_config_search_path
    from hydra.core.utils import JobReturn
    from hydra.plugins.completion_plugin import CompletionPlugin

    split_file_name = CompletionPlugin._get_filename
    matching_keys = CompletionPlugin._get_matches
    for _function, _parameters in {
        Callbacks: "config",
        ConfigLoaderImpl: "config_search_path",
        ConfigLoaderImpl._load_single_config: "self default repo",
        Hydra: "task_name config_loader",
        Hydra.show_info: "self info config_name overrides",
        create_config_search_path: "search_path_dir",
        get_overrides_dirname: "overrides exclude_keys item_sep kv_sep",
        matching_keys: "config word",
        split_file_name: "filename",
    }.items():
        HYDRA.require_parameters(_function, *_parameters.split())

__all__ = [
    "Callbacks",
    "ConfigLoaderImpl",
    "Hydra",
    "LoadedConfig",
    "ObservedLoader",
    "create_config_search_path",
    "get_overrides_dirname",
    "matching_keys",
    "result_or_error",
    "split_file_name",
]


class LoadedConfig(NamedTuple):
    """One entry of the defaults list, before it is merged with the others."""

    name: str
    parent: str | None
    package: str | None
    source: str
    """Where on the search path it was found, such as `file:///lab` or `structured://`."""
    provider: str
    values: Any


class ObservedLoader(ConfigLoaderImpl):
    """Shows a subclass each config that goes into a composition."""

    def on_load(self, config: LoadedConfig) -> None:
        raise NotImplementedError

    def _load_single_config(self, default: Any, repo: Any) -> Any:
        result = super()._load_single_config(default, repo)
        with HYDRA.guard():
            entry = default.config_path, default.parent, default.package
            loaded = LoadedConfig(*entry, result.path, result.provider, result.config)
        self.on_load(loaded)
        return result


def result_or_error(job: JobReturn) -> Any:
    """Reading `return_value` would print a failed job's error, and raise it."""
    with HYDRA.guard():
        return job._return_value


# A release that had renamed the field would otherwise be noticed only after a sweep has run.
result_or_error(JobReturn())
