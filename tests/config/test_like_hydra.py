"""What Hydra's users type, each against a minimal `@hydra.main` application on the same files."""

import json
import logging
import os
import subprocess
import sys
from pathlib import Path

import hydra
import pytest
import yaml
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

import runner
from runner.cli.completion import candidates
from runner.config.composer import Composer, shipped
from runner.config.files import register_presets
from runner.config.request import Request
from runner.running.job import single_job
from runner.running.sweep_plan import plan_sweep
from tests.support.commands import call

SMALL = ["n_jobs=1", "tracking.enabled=false", "dataset.n_subjects=2", "windowing.stride=400"]
FILES = {
    "study.yaml": "defaults: [config, {site: north}, _self_]\nlr: 3\nmodel: {C: '${lr}'}",
    "site/north.yaml": "size: 30",
    "site/south.yaml": "size: 50",
    "experiment/sized.yaml": "# @package _global_\nspan: 20\nwindowing: {size: '${span}'}",
    "experiment/headless.yaml": "model: {C: 2}",
    "experiment/headless_choice.yaml": "defaults: [{override /model: rf}]",
    "open.yaml": "defaults: [{model: '???'}]",
    "experiment/slip.yaml": "# @package _global_\nsed: 2",
    "experiment/placed.yaml": "# @package _global_\nhydra: {run: {dir: 'r/${seed}'}, "
    "sweep: {dir: s, subdir: 'n${hydra.job.num}'}}",
    "experiment/both.yaml": "# @package _global_\ndefaults: [{override /features: [base, raw]}]\n"
    "features: {raw: {input: raw}}",
    "experiment/searched.yaml": "# @package _global_\n"
    "hydra: {mode: MULTIRUN, sweeper: {params: {model.C: '1,2', seed: 3}}}",
    "experiment/two.yaml": "# @package _global_\ndefaults: [{override /model: [rf, lda]}]",
    "experiment/linear.yaml": "# @package _global_\n"
    "model: {_target_: sklearn.linear_model.LogisticRegression, C: 1.0}",
    "experiment/launched.yaml": "# @package _global_\n"
    "defaults: [{override /hydra/launcher: joblib}]\nhydra: {launcher: {n_jobs: 7}}",
}


@pytest.fixture
def lab(workspace, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, text in FILES.items():
        (workspace / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
        (workspace / "lab" / name).write_text(text)
    return workspace / "lab"


@pytest.fixture
def oracle(lab, monkeypatch, capsys):
    """Runs Hydra itself: each job's config and folder, and what was printed."""
    Composer()
    register_presets()

    def run(*words):
        jobs, root = [], logging.getLogger()

        @hydra.main(str(shipped("conf")), "config", version_base="1.3")
        def application(config):
            folder = Path(HydraConfig.get().runtime.output_dir)
            jobs.append((OmegaConf.to_container(config, resolve=True), folder))

        quiet = ["hydra/job_logging=none", "hydra/hydra_logging=none"] * ("-sc" not in words)
        handlers, level = list(root.handlers), root.level
        monkeypatch.setattr(sys, "argv", ["runner", "-cd", str(lab), *words, *quiet])
        try:
            application()
        finally:
            root.handlers = handlers
            root.setLevel(level)
        return jobs, capsys.readouterr().out

    return run


def our_jobs(*words, name=None):
    overrides = [word for word in words if word != "-m"]
    request = Request.read(Composer(["lab"], name), overrides, "-m" in words)
    jobs = plan_sweep(request).jobs if request.is_sweep else [single_job(request)]
    return [(without_choices(job.plan.config), job.folder) for job in jobs]


def without_choices(config):
    return {key: value for key, value in config.items() if key != "choices"}


@pytest.mark.parametrize(
    "words",
    [
        "+lr=0.5 model.C=${lr}",
        "experiment=sized span=40",
        "+site=south windowing.size=${site.size}",
        "model={C:4,kernel:linear}",
        "~model.gamma ~model.kernel=rbf",
        "name=${hydra:runtime.choices.model}-${hydra:runtime.cwd} model=rf hydra.run.dir=x",
        "name=${hydra:runtime.output_dir} hydra.run.dir=runs/${model.kernel}",
        "experiment=placed seed=4",
        "+hydra.job.env_set.LAB_SIZE=30 name=${oc.env:LAB_SIZE}",
        "-m experiment=placed model.C=1,2 seed=${hydra:job.num}",
        "-m normalization=glob(*,exclude=sub*)",
        "-m +site=glob(*) windowing.size=${site.size}",
        "-m +lr=range(1,3) model.C=${lr} seed=1,2 seed=5",
        "hydra.mode=MULTIRUN model.C=1,2 hydra.sweep.dir=m hydra.sweep.subdir=C/${model.C}",
        "-m hydra.sweep.dir=m hydra.sweep.subdir=${hydra.job.override_dirname} seed=1,2",
        "experiment=searched",
    ],
)
def test_the_jobs_are_hydras(words, oracle):
    words = words.split()
    theirs, ours = oracle(*words)[0], our_jobs(*words)
    for (expected, folder), (config, own_folder) in zip(theirs, ours, strict=True):
        for one in (expected, config):
            one["tracking"].pop("uri"), one.pop("env_set", None)
        assert config == expected
        assert own_folder == folder or not any(".dir" in w or "placed" in w for w in words)


@pytest.mark.parametrize(
    "words",
    [
        "+hydra.sweeper.params={model.C:'1,2',seed:3}",
        "+hydra.sweeper.params.model.C='choice(1,2)' hydra.sweeper.params.seed=3",
    ],
)
def test_a_sweepers_params_may_be_typed(words, lab):
    configs = [config for config, _ in our_jobs("-m", *words.split())]
    assert configs == [config for config, _ in our_jobs("experiment=searched")]


@pytest.mark.parametrize("words", ["", "lr=5 site=south", "dataset=simulated_pcg model=svm"])
def test_a_primary_config_is_composed_as_by_hydra(words, oracle):
    ((expected, _),), _ = oracle("-cn", "study", *words.split())
    assert without_choices(Composer(["lab"], "study").compose(words.split())) == expected


def test_a_copy_of_the_runners_config_is_composed_as_by_hydra(oracle, lab):
    text = (shipped("conf") / "config.yaml").read_text().replace("seed: 0", "seed: 8")
    (lab / "copy.yaml").write_text(text)
    for words in ([], ["experiment=routine/best"], ["dataset=simulated_pcg"]):
        ((expected, _),), _ = oracle("-cn", "copy", *words)
        assert without_choices(Composer([], "copy", "lab").compose(words)) == expected


def test_a_short_primary_config_is_completed_and_a_stored_one_is_whole(lab):
    (lab / "config.yaml").write_text(
        "defaults: [_self_, {model: gmm}, {dataset: extrasensory}]\nvalidation: {sealed: 0.2}"
    )
    words = ["dataset=extrasensory", "model=gmm", "validation.sealed=0.2"]
    expected = Composer().compose(words)
    assert Composer(config_path=lab).compose([]) == expected
    (lab / "stored.yaml").write_text(yaml.safe_dump(expected))
    assert Composer(["lab"], "stored.yaml").compose([]) == expected
    assert Composer(["lab"], "stored").compose(["model=lda"]) == Composer().compose(
        [*words, "model=lda"]
    )


@pytest.mark.parametrize(
    "words",
    [
        "--cfg job -p model model=rf",
        "-c job --package windowing.size --resolve",
        "--cfg hydra -p hydra.launcher hydra/launcher=joblib",
        "--cfg all -p hydra.sweep.dir hydra.sweep.dir=x",
    ],
)
def test_cfg_prints_what_hydra_prints(words, oracle, capsys):
    expected = oracle(*words.split())[1]
    assert call(capsys, *words.split()) == (0, expected, "")


def test_cfg_shows_hydras_node_and_each_job_of_a_sweep(oracle, capsys):
    for kind in ("hydra", "all"):
        ours = yaml.safe_load(call(capsys, "--cfg", kind, "--resolve")[1])
        theirs = yaml.safe_load(oracle("--cfg", kind)[1])
        assert without_choices(ours).keys() == theirs.keys()
        assert ours["hydra"].keys() == theirs["hydra"].keys()
    jobs = yaml.safe_load_all(call(capsys, "-m", "--cfg", "job", "model.C=1,2")[1])
    assert [job["model"]["C"] for job in jobs] == [1, 2]


@pytest.mark.parametrize("kind", ["defaults", "defaults-tree"])
def test_info_prints_what_hydra_prints(kind, oracle, capsys):
    words = ["--info", kind, "model=vote", "experiment=sized"]
    expected = oracle(*words)[1]
    quiet = ["hydra/job_logging=none", "hydra/hydra_logging=none"]
    assert call(capsys, "-cd", "lab", *words, *quiet)[1] == expected and "sized" in expected
    assert "Config search path" in call(capsys, "--info", "windowing.size=9")[1]


@pytest.mark.parametrize("line", ["model=cnn_", "windowing.s", "model=rf model.n", "cache.", "no"])
def test_completion_offers_what_hydra_offers(line, oracle, monkeypatch, capsys):
    monkeypatch.setenv("COMP_LINE", f"biosignal-runner {line}")
    expected = oracle("-sc", "query=bash")[1].split()
    monkeypatch.setenv("COMP_LINE", f"python -m runner {line}")
    assert call(capsys, "-sc", "query=bash")[1].split() == expected != []


def test_bash_completes_commands_presets_and_flags(capsys, lab):
    assert candidates("rer") == ["rerun"] and "--config-name" in candidates("--c")
    assert candidates("-cd lab experiment=siz") == ["experiment=sized"]
    program = "biosignal-runner() { echo model=svm model=stack; }\n"
    line = "COMP_LINE='biosignal-runner model=s'; COMP_POINT=24; COMP_WORDBREAKS=' ='\n"
    script = program + call(capsys, "-sc", "install=bash")[1] + line
    done = subprocess.run(
        ["bash", "-ec", script + '_biosignal_runner; echo "${COMPREPLY[@]}"'], capture_output=True
    )
    assert done.stdout == b"svm stack\n"


REFUSED = {
    "~seed": "Every run needs seed",
    "~model": "Every run needs a model",
    "~model.C=7": "removes nothing",
    "+sed=1": "Did you mean 'seed'?",
    "experiment=slip": "Did you mean 'seed'?",
    "experiment=headless": "# @package _global_",
    "experiment=headless_choice": "# @package _global_",
    "-cn open": "Add model=NAME",
    "tracking=null": "holds settings",
    "-m +hydra.sweeper.params=3": "values by key",
    "hydra.mode=many": "expected one of [RUN, MULTIRUN]",
    "experiment=two": "several options of model",
    "-m seed=glob(*)": "needs a group",
    "-m model=glob(zz*)": "matches no option",
    "hydra.job.chdir=true": "working folder stays",
    "hydra.output_subdir=x": "already hold",
    "hydra/job_logging=stdout": "standard error",
    "hydra.job_logging.root.level=DEBUG": "standard error",
    "+hydra.job.env_set.API_TOKEN=x": "in the shell",
    "hydra.job.env_copy=[NO_SUCH_VARIABLE]": "is not set",
    "-m seed=1,2 +hydra.job.env_set.A=${seed}": "share their workers",
    "hydra.run.dir=a output_dir=b": "Set only one",
    "hydra.sweep.dir=a": "Use hydra.run.dir",
    "-m seed=1,2 hydra.run.dir=a": "Use hydra.sweep.dir",
    "-m seed=1,2 hydra.sweep.subdir=a": "would share",
    "-m seed=1,2 hydra.sweep.subdir=../${seed}": "not inside",
    "-m hydra.verbose=true,false": "cannot be swept",
    "experiment=heart_rate/routing hydra.mode=RUN": "allows one run",
    "seed=${hydra:job.num}": "jobs of a sweep",
    "name=${hydra:no.such}": "not found",
    "hydra.nothing=1": "hydra.nothing",
    "+hydra.callbacks.a._target_=no.Such": "hydra.callbacks",
    "-cn stdy": "Did you mean 'study'?",
    "--package model": "Add --cfg",
    "--cfg job -p modle": "no package",
    "inspect -m": "does not apply",
    "model._arg_=[1]": "Did you mean '_args_'?",
    "--experimental-rerun x": "rerun RUN",
}


@pytest.mark.parametrize(("words", "advice"), REFUSED.items(), ids=REFUSED)
def test_what_cannot_be_honoured_is_refused_with_the_reason(words, advice, lab, capsys):
    status, out, err = call(capsys, "-cd", "lab", *words.split())
    assert (status, out) == (2, "") and advice in err and len(err.splitlines()) == 1
    assert list(lab.parent.iterdir()) == [lab]


def test_a_new_target_keeps_the_old_settings_only_if_it_takes_them_all(lab):
    def model(*words):
        return Composer(["lab"]).compose(words)["model"]

    linear, trees = (
        "sklearn.linear_model.LogisticRegression",
        "sklearn.ensemble.ExtraTreesClassifier",
    )
    assert model("model.C=2", f"model._target_={linear}") == {"_target_": linear, "C": 2}
    assert model("experiment=linear") == {"_target_": linear, "C": 1.0}
    assert model("model=rf", f"model._target_={trees}") == model("model=rf") | {"_target_": trees}
    assert (
        Composer().compose([f"model._target_={linear}"])["choices"]["model"] == "LogisticRegression"
    )


def test_positional_arguments_are_passed_as_hydra_passes_them():
    steps = "[{_target_:sklearn.decomposition.PCA,_args_:[3]},{_target_:sklearn.svm.SVC}]"
    words = ["model._target_=sklearn.pipeline.make_pipeline", f"model._args_={steps}"]
    plan = single_job(Request.read(Composer(), words, False)).plan
    ours, theirs = (
        plan.pipeline.estimator.estimator.classifier,
        hydra.utils.instantiate(plan.config["model"]),
    )
    assert repr(ours) == repr(theirs.set_params(pca__random_state=0, svc__random_state=0))


def test_a_list_in_a_preset_joins_as_on_the_command_line_and_a_group_can_be_removed(lab):
    composer = Composer(["lab"])
    expected = composer.compose(["features=[base,raw]", "features.raw.input=raw"])["features"]
    assert composer.compose(["experiment=both"])["features"] == expected
    for word in ("~decoder", "decoder=null"):
        assert composer.compose(["dataset=simulated_routine", "decoder=hmm", word])["decoder"] == {}


def test_a_launcher_that_a_preset_chooses_is_used(lab):
    from runner.running.launchers import _engine_settings, _hydra

    request = Request.read(Composer(["lab"]), ["experiment=launched", "seed=1,2"], True)
    launcher = _hydra(request, _engine_settings(request))[0].hydra.launcher
    assert launcher.n_jobs == 7 and launcher._target_.endswith("JoblibLauncher")


CALLBACK = """
import json, os
from hydra.experimental.callback import Callback
class Diary(Callback):
    def note(self, *entry):
        with open("diary", "a") as file:
            print(json.dumps(entry), file=file)
    def on_multirun_start(self, config, **_): self.note("start")
    def on_multirun_end(self, config, **_): self.note("end")
    def on_job_start(self, config, **_):
        self.note(config.seed, config.hydra.runtime.output_dir, os.environ["LAB_MODE"])
    def on_job_end(self, config, job_return, **_): self.note(job_return.status.name)
"""


def test_callbacks_and_variables_act_as_under_hydra(oracle, lab, capsys):
    (lab / "lab_diary.py").write_text(CALLBACK)
    words = ["-m", *SMALL, "seed=1,2", "+hydra.callbacks.diary._target_=lab_diary.Diary"]
    words += ["+hydra.job.env_set.LAB_MODE=on", "hydra.sweep.dir=m", "hydra.sweep.subdir=a/${seed}"]
    assert call(capsys, "-cd", "lab", *words)[0] == 0
    ours = Path("diary").rename("ours").read_text()
    assert [job.run.config["seed"] for job in runner.load_sweep("m").jobs] == [1, 2]
    oracle(*words)
    assert ours == Path("diary").read_text() and json.loads(ours.splitlines()[1])[2] == "on"
    assert "LAB_MODE" not in os.environ


def test_a_variable_that_is_set_keys_the_folder_and_the_cache(workspace):
    plans = [
        single_job(Request.read(Composer(), [f"+hydra.job.env_set.A={n}"], False)).plan
        for n in (1, 2)
    ]
    assert plans[0].identity != plans[1].identity
    first, second = (plan.options.open_cache() for plan in plans)
    first.put("fits", "0" * 32, 1)
    assert [cache.get_or_compute("fits", "0" * 32, lambda: 2) for cache in (first, second)] == [
        1,
        2,
    ]
