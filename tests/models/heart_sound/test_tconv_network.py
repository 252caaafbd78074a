import numpy as np
import pytest
import torch
from scipy.signal import freqz

from runner.models.heart_sound.tconv_design import BANDS_HZ, CYCLE_SAMPLES, Design
from runner.models.heart_sound.tconv_network import FRAMES, Slices, TConvNetwork, drop
from runner.models.networks.trainer import seeded
from tests.support.plain_tconv import PlainTConv


def batch(lengths):
    lengths = torch.tensor(lengths)
    cycles = torch.randn(len(lengths), CYCLE_SAMPLES)
    return cycles * (torch.arange(CYCLE_SAMPLES) < lengths[:, None]), lengths


def trained(design):
    network = TConvNetwork(design, 3)
    optimizer = torch.optim.Adam([p for p in network.parameters() if p.requires_grad], 0.01)
    for _ in range(3):
        optimizer.zero_grad()
        loss = torch.nn.functional.cross_entropy(network(*batch([400, 700])), torch.tensor([0, 2]))
        loss.backward()
        optimizer.step()
    return network.eval()


@pytest.mark.parametrize(
    "design", [Design(), Design(filters="unconstrained", taps=7, hidden=(9, 5)), Design(taps=63)]
)
def test_outputs_and_gradients_equal_those_of_the_plain_network(design):
    with seeded(0):
        fast = trained(design)
        inputs = batch([1, 613, 614, 615, 616, 1200, 2440, 2499, 2500])
    plain = PlainTConv(fast).eval()
    fast.zero_grad()
    outputs = [network(*inputs) for network in (fast, plain)]
    torch.testing.assert_close(*outputs, rtol=1e-3, atol=1e-3)
    sum(output.square().sum() for output in outputs).backward()
    expected = torch.stack([branch[1].weight.grad[:, 0] for branch in plain.branches])
    assert (fast.trunk.first.grad - expected).norm() < 0.01 * expected.norm()


@pytest.mark.parametrize(
    ("kind", "moves", "symmetric"),
    [("linear_phase", True, True), ("unconstrained", True, False), ("fixed", False, True)],
)
def test_what_each_kind_of_filter_may_learn(kind, moves, symmetric):
    design = Design(filters=kind)
    with seeded(0):
        taps = trained(design).trunk.filters().detach().numpy()
    assert taps.shape == (4, 61)
    assert np.allclose(taps, design.initial_filters(), atol=1e-6) != moves
    assert np.allclose(taps, taps[:, ::-1], atol=1e-7) == symmetric


def test_each_initial_filter_passes_its_own_band_best():
    centres = np.mean(BANDS_HZ, axis=1)
    gains = np.abs([freqz(taps, worN=centres, fs=1000)[1] for taps in Design().initial_filters()])
    np.testing.assert_allclose(np.diag(gains), 1, atol=0.01)
    assert (gains - np.diag(np.diag(gains))).max() < 0.25


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_dropout_drops_its_share_and_keeps_the_mean(share):
    values = torch.ones(1, 32, 1, 5001).contiguous(memory_format=torch.channels_last)
    with seeded(0):
        dropped = drop(values, share, training=True)
    assert (dropped == 0).float().mean() == pytest.approx(share, abs=0.01)
    assert dropped.mean(dim=3).flatten().tolist() == pytest.approx([1] * 32, abs=0.06)
    assert drop(values, share, training=False) is values


def test_slices_are_the_same_phases_at_any_heart_rate_and_leave_out_the_padding():
    lengths = torch.tensor([400, 1200])
    phase = 4 * torch.arange(FRAMES) / lengths[:, None]
    frames = torch.where(phase < 0.5, 1.0, torch.where(phase < 1, 3.0, 99.0))
    levels = Slices(2).eval()(frames[..., None].expand(-1, -1, 16).flatten(1), lengths)
    assert levels.exp().flatten().tolist() == pytest.approx(([1.02] * 16 + [3.02] * 16) * 2, 1e-3)
