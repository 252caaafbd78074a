"""The schema of the keys outside all groups. Their defaults are in conf/config.yaml."""

from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from annotated_types import Ge, Lt

from runner.config.groups import GROUPS, Config
from runner.core.bounds import Positive
from runner.core.errors import ConfigError
from runner.tracking.store_address import one_spelling

if TYPE_CHECKING:
    from runner.storage.cache import Cache


@dataclass(frozen=True)
class CacheSettings:
    enabled: bool
    max_gb: Positive


@dataclass(frozen=True)
class TrackingSettings:
    enabled: bool
    uri: str
    experiment: str
    artifacts: str | None = None
    """A folder or an address, such as s3://bucket/runs, for the files of a new experiment."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "uri", one_spelling(self.uri))


@dataclass(frozen=True)
class SweepSettings:
    grid: dict[str, Any]
    variants: dict[str, list[str] | None]
    variant: str | None
    analyses: Any
    skip_absent: bool = False
    """Leave out the jobs whose dataset is not on this machine, and download nothing."""


@dataclass(frozen=True)
class AutoSettings:
    """What `experiment=auto` hands on to its parts."""

    causal: bool = False
    use_order: bool = False
    one_window: bool = False
    transferable: bool = False


@dataclass(frozen=True)
class RunOptions:
    """How a run is carried out, and where its results go."""

    name: str | None
    seed: Annotated[int, Ge(0), Lt(2**32)]
    n_jobs: int
    backend: Literal["loky", "ray"]
    objective: str | None
    data_dir: str
    output_dir: str | None
    save_model: bool
    cache_dir: str | None
    cache: CacheSettings
    tracking: TrackingSettings
    sweep: SweepSettings
    auto: AutoSettings | None = None
    numeric_classes: bool = False
    """Accept labels that look like a continuous measurement as classes."""
    covariates: str | tuple[str, ...] | None = ()
    """Attributes of the subjects that the model may use beside the signal, such as `[age,sex]`."""
    env_set: dict[str, str] = field(default_factory=dict)
    """The variables of `hydra.job.env_set`. They may change a result, so they key the cache."""

    def __post_init__(self) -> None:
        if self.n_jobs == 0:
            raise ConfigError(
                "n_jobs is 0, but should be a number of workers, or -1 for all cores."
            )

    def open_cache(self) -> "Cache | None":
        from runner.digests.fingerprint import fingerprint
        from runner.storage.cache import Cache

        if self.cache_dir is None or not self.cache.enabled:
            return None
        salt = fingerprint(self.env_set) if self.env_set else ""
        return Cache(Path(self.cache_dir).expanduser().resolve(), self.cache.max_gb, salt)


KNOWN_KEYS = frozenset({*GROUPS, "choices", "analyses", *(own.name for own in fields(RunOptions))})
"""Any other top-level key is the user's own."""
REQUIRED_KEYS = (
    "analyses",
    *(f.name for f in fields(RunOptions) if f.default is MISSING and f.default_factory is MISSING),
)


def read_options(config: Config) -> RunOptions:
    from runner.config.parts import construct

    plain = {own.name: config[own.name] for own in fields(RunOptions) if own.name in config}
    plain["sweep"] = config["sweep"] | {"analyses": None}  # built by the sweep, and only then
    options: RunOptions = construct(RunOptions, plain, "", seed=0)
    return options
