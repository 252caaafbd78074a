"""The loss and the random cuts that ECG networks train with. Importing this module loads torch."""

import torch
from torch.nn import functional

_CUT_SHARE = 0.15
_PRESENCE_WEIGHT = 0.3


def placing_loss(
    logits: torch.Tensor, places: torch.Tensor, presence: torch.Tensor, has_p: torch.Tensor
) -> torch.Tensor:
    """Cross-entropy of each marker's place, and of the P wave's presence, where they are known."""
    marked, told = places.isfinite(), has_p.isfinite()
    grid = torch.arange(logits.shape[2], device=logits.device)
    targets = (-(grid - places[marked][:, None]).abs()).softmax(dim=1)
    wrong = functional.binary_cross_entropy_with_logits(
        presence[told], has_p[told], reduction="sum"
    )
    return functional.cross_entropy(logits[marked], targets) + _PRESENCE_WEIGHT * wrong / len(has_p)


def random_cut(seen: torch.Tensor, anchor: int) -> torch.Tensor:
    """Hide the start or the end of some beats. Their targets stay, so the network learns to put
    a marker beyond the edge, where it is then not reported."""
    draws = torch.rand(2, len(seen), 1, device=seen.device)
    grid, edge = torch.arange(seen.shape[1], device=seen.device), draws[0] * seen.shape[1]
    kept = torch.where(edge < anchor, grid >= edge, grid <= edge)
    return kept | (draws[1] > _CUT_SHARE)
