"""Refuse a misspelt setting early. Building the whole plan would too, after importing all parts."""

from runner.config.overrides import parse
from runner.config.request import Request
from runner.config.targets import locate, require_taken, signature_of

_LIGHT_GROUPS = ("windowing", "normalization")
"""Their parts import quickly, and no adapter adds settings to them."""


def require_known_settings(request: Request) -> None:
    if not request.uses_own_sweeper:  # its first point is not known yet
        return
    request.composer.require_used(request.first)
    config = request.composer.draft(request.first).config
    for override in parse(request.first):
        group, _, name = override.key_or_group.partition(".")
        if group in _LIGHT_GROUPS and name.isidentifier() and name[0] != "_":
            node = config[group] if isinstance(config[group], dict) else {}
            target = str(node.get("_target_"))
            is_own = name in node and target.startswith("runner.") and "order" not in node
            if is_own and name not in signature_of(part := locate(target, group)).parameters:
                require_taken(name, part, f"{group}.")
