"""Every option with its summary, or one option with its settings."""

import textwrap

from runner.cli.arguments import Arguments
from runner.config.composer import GROUPS, Composer
from runner.config.reference import describe_option, summary_of
from runner.core.errors import UserError, suggest


def list_options(arguments: Arguments) -> int:
    composer = arguments.composer()
    for word in arguments.words or [*GROUPS[1:], GROUPS[0]]:
        group, _, name = word.partition("=")
        if group not in GROUPS:
            raise UserError(f"There is no group '{group}'. {suggest(group, GROUPS)}")
        if name:
            _print_option(composer, group, name)
        else:
            _print_group(composer, group)
        print()
    if not any("=" in word for word in arguments.words):
        print("For the settings of one: python -m runner list model=svm")
    return 0


def _print_group(composer: Composer, group: str) -> None:
    options = composer.options(group)
    width = max(map(len, options))
    print(f"{group}=")
    for name, path in options.items():
        print(f"  {name:<{width}}  {summary_of(path)}".rstrip())


def _print_option(composer: Composer, group: str, name: str) -> None:
    if name not in (known := composer.options(group)):
        raise UserError(f"There is no {group} '{name}'. {suggest(name, known)}")
    option = describe_option(composer, group, name)
    print(f"{group}={name}: {option.summary}")
    if option.target:
        print(f"\n{option.target}\n{textwrap.indent(option.doc, '  ')}\n")
    elif group == "experiment":
        print(f"\n{option.file.read_text(encoding='utf-8').rstrip()}")
    for key, default, meaning in option.settings:
        print(f"{key}={default}" if default else key)
        for line in textwrap.wrap(meaning, 92):
            print(f"    {line}")
