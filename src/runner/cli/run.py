"""Run an experiment or a sweep. Misspellings are refused before the heavy libraries load."""

from typing import TYPE_CHECKING

from runner.cli.arguments import Arguments
from runner.compatibility.old_imports import moved_from
from runner.config.request import Request
from runner.config.spelling import require_known_settings
from runner.core.errors import UserError
from runner.digests.code_digest import forget_edited_plug_ins

if TYPE_CHECKING:
    from runner.config.stored import StoredComposer
    from runner.storage.run_folder import Run


__getattr__ = moved_from(__name__)


def run(arguments: Arguments) -> int:
    forget_edited_plug_ins()
    request = Request.read(arguments.composer(), arguments.words, arguments.multirun)
    require_known_settings(request)
    from runner.cli.printing import print_result
    from runner.running.execution import carry_out

    return print_result(carry_out(request, arguments.words))


def rerun(arguments: Arguments) -> int:
    from runner.cli.printing import print_result
    from runner.running import rerun as repeating

    folder, overrides = arguments.folder_and_overrides("rerun RUN [KEY=VALUE ...]")
    stored = repeating.stored_run(folder)
    composer = _composer_of(stored, arguments)
    return print_result(repeating.rerun(stored, composer, overrides, arguments.multirun))


def unseal(arguments: Arguments) -> int:
    from runner.cli.printing import print_result
    from runner.running.unseal import open_seal, sealed_run

    folder, overrides = arguments.folder_and_overrides("unseal RUN")
    stored = sealed_run(folder)
    return print_result(open_seal(stored, _composer_of(stored, arguments), overrides))


def _composer_of(stored: "Run", arguments: Arguments) -> "StoredComposer":
    from runner.config.stored import StoredComposer

    if arguments.config_name:
        raise UserError("A stored run has its own config. Leave out --config-name.")
    forget_edited_plug_ins()
    return StoredComposer(stored, arguments.config_dirs, arguments.config_path)
