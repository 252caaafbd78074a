"""Tab completion, asked for as in Hydra: `-sc install=bash`, and then `-sc query=bash`."""

import os
import re
from contextlib import suppress

from hydra.plugins.completion_plugin import CompletionPlugin
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.cli.arguments import COMMANDS, FLAGS, Arguments
from runner.config.groups import GROUPS
from runner.core.errors import UserError
from runner.libraries.hydra import matching_keys, split_file_name

_BASH = """\
_biosignal_runner() {
  read -ra COMPREPLY < <(COMP_LINE="${COMP_LINE:0:COMP_POINT}" biosignal-runner -sc query=bash)
  local typed="${COMP_LINE:0:COMP_POINT}"
  # Bash replaces only what follows the last `=`.
  if [[ ${typed##* } == *=* && $COMP_WORDBREAKS == *=* ]]; then
    COMPREPLY=("${COMPREPLY[@]#*=}")
  fi
}
complete -o nospace -o default -F _biosignal_runner biosignal-runner"""
_SCRIPTS = {
    "install": {
        "bash": _BASH,
        "zsh": """\
_biosignal_runner() {
  compadd -S '' -- $(COMP_LINE="$LBUFFER" biosignal-runner -sc query=zsh)
}
compdef _biosignal_runner biosignal-runner""",
        "fish": "complete -c biosignal-runner -f -a "
        "'(env COMP_LINE=(commandline -cp) biosignal-runner -sc query=fish)'",
    },
    "uninstall": {
        "bash": "complete -r biosignal-runner\nunset -f _biosignal_runner",
        "zsh": "compdef -d biosignal-runner\nunset -f _biosignal_runner",
        "fish": "complete -e -c biosignal-runner",
    },
}
_PROGRAM = re.compile(r"\s*(\S*python[\d.]*\s+(-m\s*)?)?\S+\s*")


def complete(arguments: Arguments) -> int:
    action, _, shell = "".join(arguments.words).partition("=")
    if action not in (*_SCRIPTS, "query") or shell not in _SCRIPTS["install"]:
        raise UserError(
            "--shell-completion takes install=SHELL or uninstall=SHELL, for bash, zsh or fish: "
            'eval "$(biosignal-runner -sc install=bash)"'
        )
    if action == "query":
        line = _PROGRAM.sub("", os.environ.get("COMP_LINE", ""), count=1)
        print(*candidates(line), sep="\n" if shell == "fish" else " ")
    else:
        print(_SCRIPTS[action][shell])
    return 0


def candidates(line: str) -> list[str]:
    """What the last word of a command's arguments may become."""
    *before, word = re.split(r"\s+", line)
    if word.startswith("-"):
        return sorted(flag for flag in FLAGS if flag.startswith(word))
    prefix, file = split_file_name(word)
    if file is not None:
        return sorted(f"{prefix}{name}" for name in CompletionPlugin.complete_files(file))
    found = set() if before else {name for name in COMMANDS if name.startswith(word)}
    with suppress(UserError, OmegaConfBaseException):  # a line that is half typed may be wrong
        arguments = Arguments.parse(before)
        composer, (key, equals, _) = arguments.composer(), word.partition("=")
        if equals and (options := composer.files.option_names(key.lstrip("+~"))):
            return [text for name in options if (text := f"{key}={name}").startswith(word)]
        found |= {f"{group}=" for group in GROUPS if f"{group}=".startswith(word)}
        fixed = [text for text in arguments.words if "=" in text and "," not in text]
        config = composer.draft(fixed).config
        tree = OmegaConf.create({name: own for name, own in config.items() if name != "choices"})
        found |= set(matching_keys(tree, word))
    return sorted(found)
