import pytest

from runner.config.composer import Composer
from runner.config.overrides import parse
from runner.config.request import Request


@pytest.mark.parametrize(
    ("typed", "paths"),
    [
        (r"\\nas\lab\data", [r"\\nas\lab\data"]),
        (r"\\nas\lab\données (old)", [r"\\nas\lab\données (old)"]),
        (r"\\?\C:\data", [r"\\?\C:\data"]),
        (r"\\nas\a,\\nas\b,C:\c", [r"\\nas\a", r"\\nas\b", r"C:\c"]),
        (r"'\\nas\a,\\b\c'", [r"\\nas\a,\\b\c"]),
        (r"\\\\nas\\lab", [r"\\nas\lab"]),  # as Hydra's users escape it
        (r"C:\\a\,b", [r"C:\a,b"]),
    ],
)
def test_a_path_keeps_its_backslashes(typed, paths):
    request = Request.read(Composer(), ["dataset=noneeg", f"data_dir={typed}"], multirun=True)
    configs = [request.composer.compose([*request.overrides, *own]) for own in request.cells()]
    assert [config["dataset"]["path"] for config in configs] == [f"{p}/noneeg" for p in paths]


def test_so_do_the_paths_in_a_list():
    assert parse([r"paths=[\\nas\a, \\nas\b]"])[0].value() == [r"\\nas\a", r"\\nas\b"]
