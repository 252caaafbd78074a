"""Users' torch and Lightning modules."""

import copy

import numpy as np
import pytest
import pytorch_lightning as pl
import torch
from torch import nn

from runner import ConfigError, DataError, Dataset, Model, Network, Schedule
from runner.digests.fingerprint import fingerprint
from runner.models.base import fit_clone
from runner.testing import check_estimator
from tests.support.objects import dataset, plan_of, prepared, saved, windows

VALUES, LABELS, SUBJECTS = windows()
FAST = ["model.schedule.learning_rate=0.05", "model.schedule.max_epochs=25"]


class Recurrent(nn.Module):
    def __init__(self, n_channels=3, n_classes=3, width=8):
        super().__init__()
        self.memory, self.head = (
            nn.LSTM(n_channels, width, batch_first=True),
            nn.Linear(width, n_classes),
        )

    def forward(self, windows):
        return self.head(self.memory(windows)[0].mean(dim=1))


class OwnSteps(nn.Module):
    """Learns each class as the next one, which no loss of the runner's would."""

    def __init__(self):
        super().__init__()
        self.layer = nn.Linear(3, 3)

    def forward(self, windows):
        return self.layer(windows.mean(dim=2))

    def training_step(self, batch, index):
        return nn.functional.cross_entropy(self(batch[0]), (batch[1] + 1) % 3)

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), lr=0.5)


class Lit(OwnSteps, pl.LightningModule):
    def __init__(self, unused=1):
        super().__init__()
        self.save_hyperparameters()

    def training_step(self, batch, index):
        self.log("loss", loss := super().training_step(batch, index))
        return loss


class Validated(Lit):
    def validation_step(self, batch, index):
        self.log("val_loss", float(self.current_epoch))

    def configure_optimizers(self):
        optimizer = super().configure_optimizers()
        plateau = torch.optim.lr_scheduler.ReduceLROnPlateau(optimizer)
        return {
            "optimizer": optimizer,
            "lr_scheduler": {"scheduler": plateau, "monitor": "val_loss"},
        }


class OnlyStep(pl.LightningModule):
    def __init__(self):
        super().__init__()
        self.layer = nn.Linear(3, 3)

    forward, training_step = OwnSteps.forward, OwnSteps.training_step


def fitted(*overrides, **settings):
    plan, experiment = prepared(*overrides, **settings)
    return fit_clone(plan.pipeline.estimator, experiment.samples), experiment.samples


MODULES = {
    "channels_first": lambda: nn.Sequential(
        nn.Conv1d(3, 4, 3), nn.BatchNorm1d(4), nn.Flatten(), nn.Linear(40, 3), nn.Softmax(dim=1)
    ),
    "channels_last": Recurrent,
    "flat": lambda: nn.Linear(36, 3).double(),
}


@pytest.mark.parametrize("shape", MODULES)
def test_a_module_gets_the_shape_that_it_takes_and_is_stored_without_a_pickle(shape, tmp_path):
    torch.manual_seed(0)
    module = MODULES[shape]()
    before, model = fingerprint(module), saved(tmp_path, *FAST, model=module)
    predictions = model.predict(VALUES)
    assert model.pipeline.estimator.input_ == shape and fingerprint(module) == before
    assert (predictions["predicted"] == LABELS).mean() > 0.9
    assert predictions[["p_lie", "p_sit", "p_walk"]].max(axis=1).max() > 0.8  # not squashed twice
    assert (
        Model.load(tmp_path, [__name__] * (shape == "channels_last"))
        .predict(VALUES)
        .equals(predictions)
    )


@pytest.mark.parametrize("kind", [OwnSteps, Lit])
def test_its_own_step_and_optimizer_give_what_a_plain_loop_gives(kind, tmp_path):
    module = kind()
    model = saved(tmp_path, "model.schedule.max_epochs=4", model=module, normalization="none")
    inputs = torch.tensor(VALUES.transpose(0, 2, 1), dtype=torch.float32)
    codes = torch.tensor(np.unique(LABELS, return_inverse=True)[1])
    optimizer = (by_hand := copy.deepcopy(module)).configure_optimizers()
    for _ in range(4):
        optimizer.zero_grad()
        OwnSteps.training_step(by_hand, (inputs, codes), 0).backward()
        optimizer.step()
    with pytest.raises(DataError, match="trust"):
        Model.load(tmp_path)
    for own in (model, Model.load(tmp_path, [__name__])):
        found = own.predict(VALUES)[["p_lie", "p_sit", "p_walk"]].to_numpy()
        assert found == pytest.approx(by_hand(inputs).softmax(1).detach().numpy(), abs=1e-4)


def test_its_own_validation_loss_stops_the_training(workspace):
    curve = fitted("model.schedule.patience=2", model=Validated)[0].tables()["loss_curve"]
    assert curve["val_loss"].tolist() == [0, 1, 2] and not list(workspace.iterdir())


def test_a_step_without_an_optimizer_gets_the_schedules():
    model, samples = fitted("model.schedule.learning_rate=0.3", model=OnlyStep)
    following = {"lie": "sit", "sit": "walk", "walk": "lie"}
    assert (model.predict(samples) == [following[name] for name in LABELS]).mean() > 0.9


@pytest.mark.parametrize("last", [nn.Identity(), nn.Sigmoid()])
def test_one_output_tells_two_classes_apart(last):
    module = nn.Sequential(nn.Flatten(), nn.LazyLinear(1), last, nn.Flatten(0))
    model, samples = fitted(*FAST, model=module, dataset=dataset(names=("no", "yes")))
    assert (model.predict(samples) == samples.labels).mean() > 0.9


def test_numbered_classes_mean_the_outputs_of_those_numbers():
    data = Dataset.from_arrays(VALUES, np.tile([10, 2, 0], 18), SUBJECTS, rate=4)
    model, samples = fitted(*FAST, model=nn.Linear(36, 11), dataset=data)
    raw = model.logits(model.examples(samples, np.zeros(54))[:1]).argmax(axis=1)
    assert (raw == np.tile([10, 2, 0], 18)).mean() > 0.8


def test_a_target_is_built_from_the_seed_and_the_data_and_keeps_the_contract():
    layers = "[{_target_:torch.nn.Flatten},{_target_:torch.nn.Linear,_args_:[36,3]}]"
    words = ["model._target_=torch.nn.Sequential", f"model._args_={layers}"]
    digests = [fingerprint(plan_of(*words, seed=seed).pipeline) for seed in (1, 1, 2)]
    assert digests[0] == digests[1] != digests[2]
    check_estimator(Recurrent, "model.width=2", "model.schedule.max_epochs=2", dataset=dataset())


def test_chosen_features_are_its_input():
    def head(n_features, n_classes):
        return nn.Linear(n_features, n_classes)

    model, _ = fitted("model.schedule.max_epochs=1", model=head, features=lambda w: w.mean(axis=0))
    assert model.estimator_.network().in_features == 3


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: nn.Linear(36, 2), "scores 2 classes, but the data has 3"),
        (lambda: nn.Linear(7, 3), r"fails on \(batch, 3, 12\)"),
        (lambda: nn.LSTM(3, 3), "gives a tuple"),
        (lambda: Network(Lit(), schedule=Schedule(learning_rate=1)), "its own optimizer"),
    ],
)
def test_a_module_that_does_not_fit_is_refused_with_the_reason(make, advice):
    with pytest.raises(ConfigError, match=advice):
        fitted(model=make())
