"""The node of a group whose option is a Python object."""

from runner.config.groups import Config
from runner.config.objects import Objects, shown
from runner.config.values import SEAL_SETTINGS

FRAME = "runner.datasets.in_memory.Frame"


def group_node(group: str, objects: Objects, token: str, former: Config) -> Config:
    """`former` is what the files gave for the group."""
    import pandas as pd

    from runner.core.dataset import Dataset

    node, value = objects.node(token), objects.by_name[shown(token)]
    if group == "validation":
        return node | {name: former[name] for name in SEAL_SETTINGS if former.get(name)}
    if group not in ("dataset", "extra_data"):
        return node
    if isinstance(value, pd.DataFrame):
        reading = {
            name: own for name, own in former.items() if group == "dataset" and name != "path"
        }
        node = reading | {"_target_": FRAME, "frame": node}
    elif isinstance(value, Dataset):
        node = {"_target_": "runner.datasets.in_memory.Loaded", "dataset": node}
        if size := value.window_size:
            node["_defaults_"] = {"size": size, "stride": f"${{oc.select:windowing.size,{size}}}"}
    return node if group == "dataset" else {shown(token): node}
