"""Check that the versions which pyproject.toml allows do work. Too slow for CI: run it by hand.

    python scripts/versions.py lowest [PYTEST ARGUMENTS]   test on every lower bound
    python scripts/versions.py newest [PYTEST ARGUMENTS]   test on the newest versions allowed
    python scripts/versions.py locked [PYTEST ARGUMENTS]   test on the lock, with --python
    python scripts/versions.py wheels                      has the lock wheels for every system?

It needs the environment of `scripts/setup dev`. Tests run in a new one, which is then deleted.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import metadata
from itertools import product
from pathlib import Path
from urllib.parse import unquote

from packaging import tags
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import InvalidWheelFilename, canonicalize_name, parse_wheel_filename
from packaging.version import Version

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = dict(PROJECT["optional-dependencies"])
TOOLS = [text for text in EXTRAS.pop("dev") if not text.startswith(PROJECT["name"])]
PYTHONS = list(SpecifierSet(PROJECT["requires-python"]).filter(f"3.{n}" for n in range(30)))
SYSTEMS = {  # the pattern of its wheels' platforms, and its values of the markers
    "Linux": (r"manylinux.*_x86_64", "posix", "linux", "Linux", "x86_64"),
    "macOS": (r"macosx_.*_(arm64|universal2)", "posix", "darwin", "Darwin", "arm64"),
    "Windows": (r"win_amd64", "nt", "win32", "Windows", "AMD64"),
}
_MARKERS = ("os_name", "sys_platform", "platform_system", "platform_machine")
_NEED_TORCH = ("pytorch-lightning", "torchmetrics", "torch")


def locked() -> dict[str, str]:
    pins = re.findall(r"^(\S+)==(\S+)", (ROOT / "requirements.lock").read_text("utf-8"), re.M)
    return {canonicalize_name(name): version for name, version in pins}


def at_lower_bound(text: str) -> str:
    requirement = Requirement(text)
    if bounds := [own.version for own in requirement.specifier if own.operator == ">="]:
        requirement.specifier = SpecifierSet(f"=={bounds[0]}")
    return str(requirement)


def requirements(mode: str, torch: str) -> list[str]:
    """The project's with all extras, and the test tools at whichever versions then fit."""
    own = [*PROJECT["dependencies"], *(text for extra in EXTRAS.values() for text in extra)]
    dropped = {"same": (), "locked": ("torch",), "none": _NEED_TORCH}[torch]
    own = [text for text in own if Requirement(text).name not in dropped]
    own = list(map(at_lower_bound, own)) if mode == "lowest" else own
    return [*own, *[f"torch=={locked()['torch']}"] * (torch == "locked"), *TOOLS]


def run_tests(mode: str, python: str, torch: str, arguments: Sequence[str]) -> int:
    with tempfile.TemporaryDirectory(prefix="biosignal-runner-versions-") as folder:
        subprocess.run([python, "-m", "venv", folder], check=True)
        own = str(Path(folder, "Scripts" if os.name == "nt" else "bin", "python"))
        pins = ["-c", "requirements.lock"] * (mode == "locked")
        wanted = requirements(mode, torch)
        install = [own, "-m", "pip", "install", "--no-compile"]
        subprocess.run([*install, *pins, *wanted], cwd=ROOT, check=True)
        subprocess.run([*install, "--no-deps", "-e", "."], cwd=ROOT, check=True)
        lenient = ["-o", "filterwarnings="]  # other versions warn of other things
        return subprocess.run([own, "-m", "pytest", *lenient, *arguments], cwd=ROOT).returncode


def needed(texts: Sequence[str], system: str, python: str) -> set[str]:
    """These packages and all that they require there, by the metadata of those installed here."""
    markers = dict(zip(_MARKERS, SYSTEMS[system][1:], strict=True))
    markers |= {"python_version": python, "python_full_version": f"{python}.0"}
    seen: set[tuple[str, str]] = set()
    pending = [(Requirement(text), "") for text in texts]
    while pending:
        requirement, extra = pending.pop()
        if requirement.marker and not requirement.marker.evaluate(markers | {"extra": extra}):
            continue
        name = canonicalize_name(requirement.name)
        for own in {"", *requirement.extras}:
            if (name, own) not in seen:
                seen.add((name, own))
                found = installed(name)
                pending += [(Requirement(text), own) for text in (found and found.requires) or ()]
    return {name for name, _ in seen}


@cache
def installed(name: str) -> metadata.Distribution | None:
    return next(iter(metadata.distributions(name=name)), None)


def is_pure(name: str) -> bool:
    """Pure Python installs anywhere, even where it is published only as source."""
    found = installed(name)
    return found is not None and "-none-any" in (found.read_text("WHEEL") or "")


@cache
def published(name: str) -> set[str]:
    """The names of a package's wheels: pip's log tells them, and nothing is downloaded."""
    command = [sys.executable, "-m", "pip", "index", "versions", "-vv", name]
    said = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if not (wheels := set(re.findall(r"[\w.+!-]+\.whl", unquote(said.stdout)))):
        print(f"pip finds no wheel of {name}: {said.stderr.strip()[-200:]}", file=sys.stderr)
    return wheels


def fits(wheel: str, version: str | None, system: str, python: str) -> bool:
    try:
        _, own_version, _, own_tags = parse_wheel_filename(wheel)
    except InvalidWheelFilename:
        return False
    numbers = tuple(map(int, python.split(".")))
    cpython = f"cp{python.replace('.', '')}"
    usable = {
        *tags.cpython_tags(numbers, [cpython], ["any"]),
        *tags.compatible_tags(numbers, cpython, ["any"]),
    }
    return (version is None or own_version == Version(version)) and any(
        tags.Tag(tag.interpreter, tag.abi, "any") in usable
        and re.fullmatch(f"any|{SYSTEMS[system][0]}", tag.platform)
        for tag in own_tags
    )


def without_wheels(texts: Sequence[str], system: str, python: str) -> Iterator[str]:
    lock = locked()
    for name in sorted(needed(texts, system, python)):
        version = lock.get(name)  # the lock lacks what only other systems need
        if not (is_pure(name) or any(fits(w, version, system, python) for w in published(name))):
            yield f"{name} {version or ''}".strip()


def check_wheels() -> int:
    """An extra that lacks a wheel is named, but only the core's lack fails the check."""
    is_whole = True
    for system, python in product(SYSTEMS, PYTHONS):
        core = list(without_wheels(PROJECT["dependencies"], system, python))
        gaps = [f"no wheel of {package}" for package in core]
        for extra, texts in EXTRAS.items():
            missing = [own for own in without_wheels(texts, system, python) if own not in core]
            gaps += [f"extra {extra} has no wheel of {package}" for package in missing]
        print(f"{system}, Python {python}: {'; '.join(gaps) or 'complete'}", flush=True)
        is_whole &= not core
    return 0 if is_whole else 1


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("check", choices=["lowest", "newest", "locked", "wheels"])
    parser.add_argument("--python", default=sys.executable, help="the interpreter to test on")
    parser.add_argument(
        "--torch",
        choices=["same", "locked", "none"],
        default="same",
        help="treat torch as the rest, hold it at the lock's version, or leave it out",
    )
    flags, for_pytest = parser.parse_known_args()
    if flags.check == "wheels":
        return check_wheels()
    try:
        return run_tests(flags.check, flags.python, flags.torch, for_pytest or ["-q"])
    except (subprocess.CalledProcessError, FileNotFoundError) as error:
        cause = error if isinstance(error, OSError) else "see the messages above"
        print(f"error: The {flags.check} versions could not be installed: {cause}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
