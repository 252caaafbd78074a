"""The features of `auto.transferable=true`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from runner.config.composer import Composer
from runner.config.plan import make_plan
from runner.core.errors import ConfigError
from runner.features.by_channel import ByChannel
from runner.features.transferable import Transferable
from runner.signal.windowing import Sliding
from tests.support.builders import recording

CHANNELS = (*(f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"), "hr")


def wearer(seed, subject="a", step_hz=1.8):
    """Walks for 40 s, stands at 15 degrees to that for 10 s, and leans 20 more for 10 s."""
    rng, seconds = np.random.default_rng(seed), np.arange(3000) / 50
    acc = rng.normal(0, 0.003, (3000, 3))
    acc[:2000] += rng.normal(0, 0.05, (2000, 3))
    acc[:2000, 2] += 0.3 * np.sin(2 * np.pi * step_hz * seconds[:2000])
    angles = np.radians(np.repeat([0, 15, 35], [2000, 500, 500]))
    acc += np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])
    signal = np.column_stack([acc, rng.normal(size=(3000, 3)), rng.normal(70, 5, 3000)])
    return recording(signal, subject=subject, rate=50, channels=CHANNELS)


def features(recordings, **settings):
    samples, _ = Sliding(size=100, stride=100).cut(recordings)
    values, names = Transferable(of=ByChannel(), **settings).extract(samples)
    return dict(zip(names, values.T, strict=True))


@pytest.mark.parametrize("per_subject", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_no_rotation_mirroring_or_unit_changes_them(seed, per_subject):
    own = wearer(seed)
    turn, other = Rotation.random(2, seed).as_matrix()
    signal = own.signal.copy()
    signal[:, :3], signal[:, 3:6] = -9.81 * signal[:, :3] @ turn, 57.3 * signal[:, 3:6] @ other
    before, after = (
        features([r], per_subject=per_subject) for r in (own, replace(own, signal=signal))
    )
    assert not any("_x" in name for name in before)
    for name, values in before.items():
        np.testing.assert_allclose(after[name], values, atol=1e-5, equal_nan=False, err_msg=name)


def test_the_tilt_and_the_step_rate_are_those_of_the_signal():
    tilt = features([wearer(0)])["acc:root_tilt"] ** 2
    assert tilt[20:25].max() < 1 and tilt[25:] == pytest.approx(20, abs=1)
    rates = features([wearer(0, step_hz=2.2)], per_subject=False)["acc_vertical:step_hz"]
    assert rates[:20] == pytest.approx(2.2, abs=0.05)


def test_a_subject_is_described_alone_and_a_gap_costs_only_its_window():
    own = wearer(0)
    own.signal[150, 0] = np.nan
    alone = features([own])
    together = features([own, wearer(1, "b", 2.5)])
    for name, values in alone.items():
        np.testing.assert_allclose(together[name][:30], values, atol=1e-9)
    own.signal[110:190, 0] = np.nan
    assert np.isfinite(features([own])["acc:root_tilt"][2:]).all()


def test_the_setting_changes_the_run_and_keeps_a_causal_model_causal():
    plain, moved, causal = (
        make_plan(Composer(), ["experiment=auto", *more])
        for more in ([], ["auto.transferable=true"], ["auto.transferable=true", "auto.causal=true"])
    )
    assert (
        moved.identity != plain.identity and moved.pipeline.features.of == plain.pipeline.features
    )
    assert moved.pipeline.features.relative_to_person and causal.pipeline.is_causal
    with pytest.raises(ConfigError, match="reads the signal itself"):
        make_plan(Composer(), ["experiment=auto", "auto.transferable=true", "model=minirocket"])
