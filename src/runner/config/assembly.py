"""Put the parts of a config together as one pipeline, and refuse those that do not fit."""

from dataclasses import replace
from functools import partial
from typing import Any

from runner.config.adapters import build_adapted
from runner.config.composer import Config
from runner.config.files import warn_once
from runner.config.parts import describes_part
from runner.config.transfer import transferable_if_asked
from runner.core.errors import ConfigError
from runner.core.look_ahead import Timing
from runner.datasets.base import Loader, with_known_settings
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Target
from runner.experiment.targets.choice import IMPLIED, implied_target, output_of
from runner.features.base import FeatureSet, NoFeatures
from runner.features.windows import Raw
from runner.models.adapter import OnWindows
from runner.models.auto.model import Auto
from runner.models.base import Classifier, Estimator
from runner.models.covariates import WithCovariates
from runner.models.networks.own import Network
from runner.models.pooling.pooled import Pooled
from runner.models.regression.adapter import RegressorOnWindows
from runner.models.scaled import Scaled
from runner.readers.options import listed
from runner.signal.auto_windows import AutoWindows
from runner.signal.normalization import Normalization
from runner.signal.preprocessing import Preprocessing
from runner.signal.windowing import Sliding, WholeRecordings, Windowing

_REMEDIES = {
    "features": ("features", "Choose a feature set with features=..."),
    "windows": ("windows of one length", "Use windowing=sliding."),
    "sequences": ("a sequence of windows", "Use windowing=sliding or routine_frames."),
    "recordings": ("whole recordings", "Use windowing=none."),
    "marks": ("recordings with reference marks", "Use windowing=none and a dataset with marks."),
}


def build_part(config: Config, group: str, seed: int, kind: type, optional: bool = False) -> Any:
    node = config[group]
    if not describes_part(node):
        if node or not optional:
            chosen = config["choices"][group]
            raise ConfigError(
                f"{group}={chosen} has no _target_, and so takes no settings. Choose another "
                f"{group}; `python -m runner list {group}` shows them."
            )
        return None
    part = build_adapted(node, group, group, seed)
    if not isinstance(part, kind):
        raise ConfigError(
            f"{group} must be a {kind.__module__}.{kind.__name__}, and not a {type(part).__name__}."
        )
    return part


def build_pipeline(
    config: Config, loader: Loader, seed: int, target_was_typed: bool = False
) -> Pipeline:
    """Unless it was typed, a target that models can imply gives way to the model's own."""
    windowing = build_part(config, "windowing", seed, Windowing)
    if isinstance(windowing, WholeRecordings) and loader.provides == {"labels"}:
        windowing = Sliding(size=1, stride=1)
    normalization = build_part(config, "normalization", seed, Normalization)
    features = build_part(config, "features", seed, FeatureSet)
    target = build_part(config, "target", seed, Target, optional=True)
    if target is not None:
        config = config | {"model": target.model_node(config["model"])}
    built = build_part(config, "model", seed, object)
    if target is None or (target in IMPLIED.values() and not target_was_typed):
        target = implied_target(built)
    if isinstance(windowing, AutoWindows) and "purpose" not in config["windowing"]:
        windowing = replace(windowing, purpose=target.window_purpose)
    model = _suited(target.estimator_for(built), config, features, normalization)
    if isinstance(model, Auto) and config["dataset"].get("scripted"):
        model.set_params(scripted=True)
    loader = with_known_settings(loader, target.reading())
    _check_target(config, loader, target, model)
    features = transferable_if_asked(config, features, model)
    wrappers = {
        group: part
        for group in ("clustering", "selection", "decoder", "augmentation", "gate")
        if (part := build_part(config, group, seed, Classifier, optional=True)) is not None
    }
    has_features = not isinstance(features, NoFeatures)
    _check_fit(
        config, loader, windowing, has_features, {"features": features, "model": model, **wrappers}
    )

    if not any("features" in part.needs for part in (model, *wrappers.values())):
        features, has_features = NoFeatures(), False  # nothing would read them

    if "selection" in wrappers and not model.predicts_classes:
        wrappers["selection"].set_params(target=target)
    estimator = model
    for group in ("clustering", "selection"):
        if group in wrappers:
            estimator = wrappers[group].set_params(estimator=estimator)
    if has_features:
        estimator = Scaled(estimator, scale=normalization.scale_features)
    if "decoder" in wrappers:
        estimator = wrappers["decoder"].set_params(estimator=estimator)
    if "augmentation" in wrappers:
        front = {"windowing": windowing, "features": features}
        estimator = wrappers["augmentation"].set_params(estimator=estimator, **front)
    if "gate" in wrappers:
        estimator = wrappers["gate"].set_params(estimator=estimator)
    estimator = _with_covariates(target.wrapped(estimator), config, model)
    preprocessing = build_part(config, "preprocessing", seed, Preprocessing, optional=True)
    chosen = None if target == implied_target(model) else target
    pipeline = Pipeline(windowing, normalization, features, estimator, preprocessing, chosen)
    target.check_pipeline(pipeline)
    if model.runs_live:
        _require_causal(pipeline, list(wrappers))
    return pipeline


def _with_covariates(estimator: Estimator, config: Config, model: Estimator) -> Estimator:
    names = tuple(dict.fromkeys(map(str, listed(config.get("covariates")))))
    if not names:
        return estimator
    if describes_part(config["augmentation"]):
        raise ConfigError(
            f"{_named(config, 'augmentation')} makes its own features, which would lack the "
            "covariates. Use augmentation=none."
        )
    is_pooled = any(isinstance(part, Pooled) for part in estimator.parts())
    if not (is_pooled or "features" in model.needs):
        raise ConfigError(
            f"{_named(config, 'model')} reads no features, and so cannot use covariates. Choose a "
            "model of features, or one answer for each subject with target.per=subject."
        )
    return WithCovariates(estimator, names)


def _require_causal(pipeline: Pipeline, wrappers: list[str]) -> None:
    reasons = [declared.sentence for declared in pipeline.look_ahead(Timing())]
    reasons += [f"It cannot be combined with a {group} part." for group in wrappers]
    if reasons:
        raise ConfigError(
            f"A causal model may use the past alone. {reasons[0]} Leave that part out; a filter "
            "or resampling can also take preprocessing.causal=true."
        )


def _suited(
    model: Estimator, config: Config, features: FeatureSet, normalization: Normalization
) -> Estimator:
    """Other libraries' models of windows follow the run's features and normalization."""
    reader = getattr(model, "body", model)  # a network with another target's head
    if not isinstance(reader, Network | OnWindows | RegressorOnWindows):
        return model
    reader.scale = reader.scale and normalization.scale_features
    if not isinstance(features, Raw | NoFeatures):
        if isinstance(reader, Network) and reader.input is None:
            reader.input = "features"
        elif "features" not in model.needs:
            choices = config["choices"]
            warn_once(
                f"model={choices['model']} reads the windows themselves, and not "
                f"features={choices['features']}."
            )
    return model


def _named(config: Config, group: str) -> str:
    return f"{group}={config['choices'][group]}"


def _check_target(config: Config, loader: Loader, target: Target, model: Estimator) -> None:
    named = partial(_named, config)
    if (output := output_of(model)) not in (None, target.name, target.learned_as):
        raise ConfigError(
            f"{named('model')} predicts {output}, and not {target.name}. Use target={output}, "
            "or choose another model."
        )
    if loader.provides is None or loader.provides & target.reads or "marks" in model.needs:
        return  # a model that needs marks is refused along with its other needs
    if loader.provides == {"marks"}:
        raise ConfigError(
            f"{named('model')} predicts {target.name}, but {named('dataset')} has marks and no "
            f"{target.name}. Use a model that places markers, such as model=wave_hmm."
        )
    raise ConfigError(
        f"{named('dataset')} has no truth for target={target.name}. Choose another dataset."
    )


def _check_fit(
    config: Config, loader: Loader, windowing: Windowing, has_features: bool, parts: dict[str, Any]
) -> None:
    named = partial(_named, config)
    given = set(windowing.gives) | ({"features"} if has_features else set())
    if "recordings" in given and "marks" in (loader.provides or {"marks"}):
        given.add("marks")
    for group, part in parts.items():
        takes_any = group in ("features", "model") or getattr(part, "wraps_any_estimator", False)
        if not (takes_any or parts["model"].predicts_classes):
            raise ConfigError(
                f"{named(group)} wraps classifiers, not {named('model')}. Use {group}=none."
            )
        for need in sorted(part.needs - given):
            what, remedy = _REMEDIES[need]
            source = "features" if need == "features" else "windowing"
            raise ConfigError(
                f"{named(group)} needs {what}, which {named(source)} on {named('dataset')} does "
                f"not give. {remedy} Or choose another {group}."
            )
