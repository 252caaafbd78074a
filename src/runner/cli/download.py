"""Fetch datasets ahead of a run, as a cluster whose compute nodes are offline needs."""

from collections.abc import Iterator
from dataclasses import replace

from runner.cli.arguments import Arguments
from runner.config.composer import Composer
from runner.config.loaders import build_loader
from runner.config.overrides import parse
from runner.config.request import Request
from runner.core.errors import UserError
from runner.datasets.base import Corpus, Loader
from runner.datasets.download import OpenCorpus, ZippedCorpus
from runner.digests.fingerprint import fingerprint


def download(arguments: Arguments) -> int:
    names = [word for word in arguments.words if "=" not in word and not word.startswith("~")]
    overrides = [word for word in arguments.words if word not in names]
    keys = {override.key_or_group for override in parse(overrides)}
    if not (names or keys & {"dataset", "experiment", "extra_data"} or arguments.config_name):
        raise UserError(
            "Name what to download: python -m runner download NAME, or experiment=PAPER/NAME. "
            "`python -m runner list dataset` shows the names."
        )
    if names and "dataset" in keys:
        raise UserError(f"Give either {names[0]} or dataset=NAME, not both.")
    # A bare name should serve whatever settings the offline runs will have.
    narrowed = any(key.startswith("dataset.") for key in keys - {"dataset.path"})
    everything = not (narrowed or "experiment" in keys)
    chosen = [f"dataset={','.join(names)}"] if names else []
    found = _loaders(arguments.composer(), [*chosen, *overrides])
    loaders = {fingerprint(loader): loader for loader in found}
    for loader in loaders.values():  # first, so that a set which cannot be fetched stops no other
        if isinstance(loader, OpenCorpus | ZippedCorpus):
            loader.download(everything)
    for line in dict.fromkeys(map(_checked, loaders.values())):
        print(line)
    return 0


def _loaders(composer: Composer, overrides: list[str]) -> Iterator[Loader]:
    """Of every job that these settings would run, with its extra data."""
    request = Request.read(composer, overrides, multirun=True)
    axes = {key: values for key, values in request.axes.items() if values}
    for cell in replace(request, axes=axes).cells():
        config = composer.compose([*request.overrides, *cell])
        yield build_loader(config["dataset"], "dataset")
        for name, node in config["extra_data"].items():
            if node:
                yield build_loader(node, f"extra_data.{name}")


def _checked(loader: Loader) -> str:
    """Reading it shows now, and not on the cluster, whether anything is amiss."""
    dataset = loader.load()
    if dataset.simulated or not isinstance(loader, Corpus):
        return f"{dataset.name} needs no download"
    return f"{dataset.name}: {len(dataset.recordings):,} recordings in {loader.root.absolute()}"
