"""What a model's file can make the loader do without `trust`."""

import dataclasses
import importlib
import inspect
import io
import json
import pkgutil
import runpy
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import skops.io
from sklearn.calibration import CalibratedClassifierCV
from sklearn.gaussian_process import GaussianProcessClassifier
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier

import runner
from runner.compatibility.old_imports import _MovedModule
from runner.core.errors import DataError
from runner.features.handcrafted import Tsfel
from runner.models.ecg.hmm.left_right import load_backend
from runner.signal.windowing import Sliding
from runner.storage.model_folder import read_model, write_model
from runner.storage.plain_parts import NotPlain, read_plain
from runner.storage.storable import RUNNER_CALLABLES, RUNNER_CLASSES
from tests.support.objects import dataset

LISTED = sorted(RUNNER_CLASSES | RUNNER_CALLABLES)
PACKAGES_OF_PARTS = ("models", "features", "signal", "experiment.targets")
NEVER_STORED = {
    "experiment.targets.base": "Findings Study",
    "experiment.targets.event_findings": "ShiftedDetections",
    "features.by_sensor": "_Batch",
    "features.transferable": "_OfEachWindow",
    "models.decoding.hmm": "FixedLagViterbi",
    "models.ecg.beat_inference": "TrainedNetwork",
    "models.ecg.beat_network": "BeatLoss BeatNetwork _Block",
    "models.ecg.beat_pieces": "BeatPieces",
    "models.ecg.chain_training": "Clusters LikelihoodKMeans",
    "models.ecg.chains": "Beats",
    "models.ecg.hmm.left_right": "Sequences",
    "models.ecg.hmm.numba_backend": "_Bank",
    "models.ecg.lead_pooling": "AugmentedLoss LeadPoolingNetwork",
    "models.ecg.marked_beats": "MarkedBeats MarkedRecording MarkedStrip",
    "models.ecg.retiming": "_Timing",
    "models.ecg.segmenter": "Placement",
    "models.ecg.strips": "Strip",
    "models.ensembles.base": "Committee",
    "models.events.tuning": "ScoredWindows",
    "models.frozen.trees": "Nodes",
    "models.heart_sound.autoencoder_network": "SequenceAutoencoder",
    "models.heart_sound.cycles": "Cycles",
    "models.heart_sound.tconv_network": "Filters Slices TConvNetwork Trunk",
    "models.networks.devices": "Device",
    "models.networks.own_training": "Logits Outputs _BorrowedSteps",
    "models.networks.trainer": "Batches Progress Training",
    "models.among_classes": "AmongClasses",
    "models.among_labels": "AmongLabels",
    "signal.filter_steps": "_ForwardFilter",
    "signal.gaps": "GapFilling",
    "signal.label_timing": "Bouts",
    "signal.protocol": "_Session",
    "signal.quality": "Quality",
    "signal.resampling": "CausalResampling",
    "signal.streams": "InContext InTurn",
}
"""Base classes, and helpers that exist only while a model is fitted or predicts."""


def concrete_classes():
    for package in (importlib.import_module(f"runner.{name}") for name in PACKAGES_OF_PARTS):
        for entry in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for name, kind in vars(importlib.import_module(entry.name)).items():
                if inspect.isclass(kind) and kind.__module__ == entry.name and is_concrete(kind):
                    yield f"{entry.name}.{name}"


def is_concrete(kind):
    members = (getattr(kind, name, None) for name in dir(kind))
    is_abstract = any(getattr(member, "__isabstractmethod__", False) is True for member in members)
    return not (is_abstract or issubclass(kind, Exception) or vars(kind).get("_is_protocol"))


def test_every_built_in_part_is_listed_as_storable_or_as_never_stored():
    never = {f"runner.{m}.{name}" for m, names in NEVER_STORED.items() for name in names.split()}
    undecided = sorted(set(concrete_classes()) - never - set(LISTED))
    assert not undecided, (
        f"Add {undecided} to runner/storage/storable.py if a fitted pipeline can hold them, "
        "and otherwise to NEVER_STORED in this file."
    )


def test_every_listed_name_is_where_its_class_is_defined():
    kinds = map(pkgutil.resolve_name, LISTED)
    assert [f"{kind.__module__}.{kind.__name__}" for kind in kinds] == LISTED


def node_of(value):
    with zipfile.ZipFile(io.BytesIO(skops.io.dumps(value))) as archive:
        return without_ids(json.loads(archive.read("schema.json")))


def without_ids(node):
    if isinstance(node, dict):
        return {key: without_ids(inner) for key, inner in node.items() if key != "__id__"}
    return list(map(without_ids, node)) if isinstance(node, list) else node


def model_holding(folder, name, loader, content, through_skops=False):
    """A model's folder with one handwritten node. A set is what the fast reader leaves to skops."""
    module, _, attribute = name.rpartition(".")
    schema = node_of({"part": None, "other": set() if through_skops else None})
    schema["content"]["part"] = {"__module__": module, "__class__": attribute}
    schema["content"]["part"] |= {"__loader__": loader, "content": node_of(content)}
    with zipfile.ZipFile(folder / "pipeline.skops", "w") as archive:
        archive.writestr("schema.json", json.dumps(schema))
    (folder / "model.json").write_text(json.dumps({"format_version": 2}))
    return folder


class Tripwire:
    """A module, a function in it and a file, which record any use of themselves."""

    def __init__(self, folder):
        self.file, self.module = folder / "tripwire.json", "tripwire_module"
        self.file.write_text("{}")
        (folder / f"{self.module}.py").write_text("def call(*_): ...\n")
        self.names = [self.module, f"{self.module}.call", str(self.file)]
        self.uses, self.is_armed = [], True
        sys.addaudithook(self._notice)

    def _notice(self, event, arguments):
        if self.is_armed and event in ("open", "import") and "tripwire" in str(arguments[0]):
            self.uses.append((event, arguments[0]))


@pytest.fixture(scope="module")
def armed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield (wire := Tripwire(folder))
    wire.is_armed = False  # an audit hook cannot be removed


@pytest.fixture
def tripwire(armed):
    sys.modules.pop(armed.module, None)
    armed.uses.clear()
    return armed


def attribute_names(kind):
    """Its settings, and every attribute that its methods or those of its bases mention."""
    names = {f.name for f in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    for base in kind.__mro__:
        if base.__module__.startswith("runner."):
            for member in vars(base).values():
                code = getattr(getattr(member, "fget", member), "__code__", None)
                names.update(code.co_names if code else ())
    return {name for name in names if not callable(getattr(kind, name, None))}


def use(part, samples):
    """Read each attribute, and call each method that predicts, as far as its state allows."""
    recordings = list(samples.recordings.values())
    calls = {"cut": [recordings], "apply": recordings[:1], "segment": recordings[:1]}
    calls |= {name: [samples] for name in ("extract", "predict_table", "predict_proba")}
    for name in ["unknown", *dir(type(part))]:
        with suppress(Exception):
            member = getattr(part, name)
            if name in calls:
                member(*calls[name])


@pytest.mark.filterwarnings("ignore")
def test_no_listed_class_imports_opens_or_calls_what_its_state_names(tripwire, tmp_path):
    samples = Sliding(size=12, stride=12).cut(dataset(n_subjects=1, each=3).recordings)[0]
    for name in LISTED:
        attributes = attribute_names(pkgutil.resolve_name(name))
        for text in tripwire.names:
            if name in RUNNER_CALLABLES:
                files = [("ConstructorFromReduceNode", (text,) * count) for count in (1, 2, 3)]
            else:
                files = [("ObjectNode", dict.fromkeys(attributes, text) | {"file_content": None})]
            for loader, content in files:
                try:
                    part = read_model(model_holding(tmp_path, name, loader, content))[0]["part"]
                except DataError:
                    assert name in RUNNER_CALLABLES, f"{name} did not load, so nothing was tested"
                else:
                    use(part, samples)
        assert not tripwire.uses, name


def test_the_tripwire_notices_an_import_and_an_opened_file(tripwire):
    Tsfel(file=str(tripwire.file))
    assert len(tripwire.uses) == 1
    importlib.import_module(tripwire.module)
    assert len(tripwire.uses) > 1


@pytest.mark.parametrize("through_skops", [False, True], ids=["fast reader", "skops"])
@pytest.mark.parametrize(
    ("name", "loader"),
    [
        ("runner.core.old_imports._MovedModule", "ConstructorFromReduceNode"),
        ("runner.core.errors.DataError", "ObjectNode"),
        ("runner.features.handcrafted.Tsfel", "ConstructorFromReduceNode"),
        ("runner.features.handcrafted.Tsfel", "TypeNode"),
        ("runner.features.handcrafted.Path", "ConstructorFromReduceNode"),
        ("sklearn.utils._testing.TempMemmap", "ObjectNode"),
        ("sklearn.metrics._scorer._Scorer", "ObjectNode"),
        ("tripwire_module.call", "FunctionNode"),
    ],
)
def test_both_readers_refuse_what_is_not_listed(name, loader, through_skops, tripwire, tmp_path):
    content = {} if loader == "ObjectNode" else (tripwire.module,)
    model_holding(tmp_path, name, loader, content, through_skops)
    with pytest.raises(NotPlain):
        read_plain((tmp_path / "pipeline.skops").read_bytes())
    with pytest.raises(DataError, match=name):
        runner.load_model(tmp_path)
    assert not tripwire.uses


def test_names_in_stored_state_select_only_from_fixed_choices(tripwire):
    assert not hasattr(_MovedModule(tripwire.module), "call") and not tripwire.uses
    with pytest.raises(ValueError, match="no HMM backend"):
        load_backend("other")
    entry = {"function": "tsfel.set_domain", "parameters": "", "use": "yes"}
    with pytest.raises(DataError, match="not a feature of TSFEL"):
        Tsfel(file_content={"temporal": {"x": entry}}).compute(np.ones((1, 9)), 1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [
        CalibratedClassifierCV(KNeighborsClassifier(1, algorithm="ball_tree"), cv=2),
        GaussianProcessClassifier(),
        GridSearchCV(MLPClassifier(2, max_iter=2), {"alpha": [1]}, cv=KFold(2)),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_scikit_learns_estimators_need_no_trust(estimator, tmp_path):
    x = np.random.default_rng(0).normal(size=(20, 2))
    write_model(tmp_path, {"estimator": estimator.fit(x, np.arange(20) % 2)}, {})
    assert np.array_equal(read_model(tmp_path)[0]["estimator"].predict(x), estimator.predict(x))


@pytest.mark.filterwarnings("ignore")
def test_the_fast_reader_agrees_with_skops_on_random_and_corrupted_files():
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "fuzz_model_reader.py"))
    outcomes = set(map(script["outcome"], range(300)))
    assert "same value, corrupted file" in outcomes
    assert not [outcome for outcome in outcomes if outcome.startswith("FAULT")]
