"""torch's own types in a stored model. Its tensors reduce to pickles, so they become arrays."""

import copy
import io
import pickle
import sys
from typing import Any


class StoredTorchValue:
    """Stands in for a tensor, a dtype or a device on saving. Calling the class gives that back."""

    arguments: tuple[Any, ...]

    def __new__(cls, kind: str, value: Any, requires_grad: bool) -> Any:
        import torch

        if kind == "device":
            return torch.device(value)
        if kind == "dtype":
            return next(
                d for d in vars(torch).values() if type(d) is torch.dtype and str(d) == value
            )
        tensor = torch.tensor(value)
        return torch.nn.Parameter(tensor, requires_grad) if kind == "parameter" else tensor

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), self.arguments


def without_torch_values(parts: Any) -> Any:
    """A copy with stand-ins, or the same parts if they hold nothing of torch's."""
    torch: Any = sys.modules.get("torch")
    if torch is None:
        return parts
    stand_ins: dict[int, Any] = {}
    originals = []  # kept alive, so that their IDs stay theirs

    class Finder(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            if isinstance(value, torch.Tensor):
                kind = "parameter" if isinstance(value, torch.nn.Parameter) else "tensor"
                arguments = kind, value.detach().cpu().numpy(), value.requires_grad
            elif isinstance(value, torch.dtype | torch.device):
                arguments = type(value).__name__, str(value), False
            else:
                return None
            originals.append(value)
            stand_ins[id(value)] = object.__new__(StoredTorchValue)
            stand_ins[id(value)].arguments = arguments
            return id(value)

    Finder(io.BytesIO()).dump(parts)
    return copy.deepcopy(parts, stand_ins) if stand_ins else parts
