"""What `auto.transferable=true` changes in a pipeline."""

from runner.config.groups import Config
from runner.core.errors import ConfigError
from runner.features.base import FeatureSet, NoFeatures
from runner.features.transferable import Transferable
from runner.models.base import Estimator


def transferable_if_asked(config: Config, features: FeatureSet, model: Estimator) -> FeatureSet:
    auto = config.get("auto") or {}
    if not auto.get("transferable"):
        return features
    if (
        isinstance(features, NoFeatures)
        or "features" not in model.needs
        or "windows" in model.needs
    ):
        raise ConfigError(
            f"auto.transferable=true works on features, but model={config['choices']['model']} "
            "reads the signal itself. Choose a model of features, or leave that setting out."
        )
    return Transferable(of=features, per_subject=not (auto.get("causal") or auto.get("one_window")))
