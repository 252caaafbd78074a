"""A run's data, as MLflow lists it among the run's inputs. No sample is sent."""

import json
from typing import TYPE_CHECKING

from runner.storage.run_folder import Run
from runner.tracking.store_address import without_password

if TYPE_CHECKING:
    from mlflow.entities import DatasetInput


def dataset_input(run: Run) -> "DatasetInput":
    """Runs on the same data share a digest, and so a dataset."""
    from mlflow.entities import Dataset, DatasetInput, InputTag

    record, settings = run.record, run.config.get("dataset", {})
    if isinstance(path := settings.get("path"), str) and "://" not in path:
        kind, source = "local", json.dumps({"uri": path})
    else:
        origin = without_password(str(path or settings.get("_target_")))
        kind, source = "code", json.dumps({"tags": {"mlflow.source.name": origin}})
    profile = json.dumps({"classes": record.classes[:100], "simulated": record.simulated})
    name = record.dataset[:400] + " (simulated)" * record.simulated
    dataset = Dataset(name, record.data_fingerprint[:32], kind, source, profile=profile)
    use = "evaluation" if run.config["choices"].get("validation") == "external" else "training"
    return DatasetInput(dataset, [InputTag("mlflow.data.context", use)])
