"""The manual's commands run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"(?:`([^`\n]+)`:\n\n)?```(\w+)\n(.*?)```", re.S)


@pytest.mark.parametrize(
    ("page", "result"), [("tutorial", "newcomer_predictions.png"), ("extending", "treadmill.csv")]
)
def test_the_commands_of_a_guide_run(page, result, workspace):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    runners = {"bash": ["bash", "-ec"], "python": [sys.executable, "-c"]}
    for file, language, text in BLOCK.findall((ROOT / "docs" / f"{page}.md").read_text("utf-8")):
        if file.startswith("lab/"):
            (workspace / file).parent.mkdir(parents=True, exist_ok=True)
            (workspace / file).write_text(text)
        elif language in runners:
            options = {"env": os.environ | {"PATH": path}, "capture_output": True, "text": True}
            done = subprocess.run([*runners[language], text], **options)
            assert done.returncode == 0, text + done.stderr
    assert (workspace / result).stat().st_size > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
