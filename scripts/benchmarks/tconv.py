"""Time a training step of the tConv network against the same network written layer by layer.

Run from the project folder: .venv/bin/python scripts/benchmarks/tconv.py
"""

import runpy
import time
from pathlib import Path

import torch

from runner.models.heart_sound.tconv_design import CYCLE_SAMPLES, Design
from runner.models.heart_sound.tconv_network import TConvNetwork

REFERENCE = Path(__file__).parents[2] / "tests/support/plain_tconv.py"
BATCH, REPEATS = 64, 9
CYCLE_LENGTHS = {
    "children (0.4-0.7 s)": (400, 700),
    "adults (0.6-1.1 s)": (600, 1100),
    "no padding": (2499, 2500),
}


def step_seconds(networks: list[torch.nn.Module], shortest: int, longest: int) -> list[float]:
    """The median CPU time of a forward and backward pass, with the networks taking turns."""
    times = torch.zeros(REPEATS, len(networks))
    for row in times:
        lengths = torch.randint(shortest, longest, (BATCH,))
        cycles = torch.randn(BATCH, CYCLE_SAMPLES) * (
            torch.arange(CYCLE_SAMPLES) < lengths[:, None]
        )
        for index, network in enumerate(networks):
            started = time.process_time()
            network(cycles, lengths).sum().backward()
            row[index] = time.process_time() - started
    return times.median(dim=0).values.tolist()


def main() -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    packed = TConvNetwork(Design(), n_classes=2)
    plain = runpy.run_path(str(REFERENCE))["PlainTConv"](packed)
    print("| cycles | plain (ms) | packed (ms) | ratio |\n|---|---|---|---|")
    for name, bounds in CYCLE_LENGTHS.items():
        slow, fast = step_seconds([plain, packed], *bounds)
        print(f"| {name} | {1000 * slow:.0f} | {1000 * fast:.0f} | {slow / fast:.1f} |")


if __name__ == "__main__":
    main()
