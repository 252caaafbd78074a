"""Every option, with the first comment line of its file."""

from pathlib import Path

from runner.cli.arguments import Arguments
from runner.config.composer import GROUPS
from runner.core.errors import UserError, suggest


def list_options(arguments: Arguments) -> int:
    composer = arguments.composer()
    for group in arguments.words or [*GROUPS[1:], GROUPS[0]]:
        if group not in GROUPS:
            raise UserError(f"There is no group '{group}'. {suggest(group, GROUPS)}")
        options = composer.options(group)
        width = max(map(len, options))
        print(f"{group}=")
        for name, path in options.items():
            print(f"  {name:<{width}}  {_description(path)}".rstrip())
        print()
    return 0


def _description(path: Path) -> str:
    lines = path.read_text(encoding="utf-8").splitlines()
    comments = (line.lstrip("# ") for line in lines if line.startswith("#"))
    return next((comment for comment in comments if not comment.startswith("@package")), "")
