"""MkDocs hooks: the pages that are made from the code, the examples and the files at the top."""

import inspect
import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

import runner
from runner.config.composer import GROUPS, Composer
from runner.config.reference import attribute_docs, describe_option, doc_of

ROOT = Path(__file__).resolve().parents[1]
TOP = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CHANGELOG.md": "changelog.md",
}


def prose(doc):
    """A docstring as Markdown."""
    return re.sub(r"(?m)^>>> .*(\n.+)*", lambda found: f"```pycon\n{found[0]}\n```", doc)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) if rows else ""


def group_page(composer, group):
    parts = [f"# {group}", f"`python -m runner list {group}=NAME` prints the same."]
    for name in composer.options(group):
        option = describe_option(composer, group, name)
        parts += [f"## {name}", option.summary]
        if option.target:
            parts.append(f"`{option.target}`: {prose(option.doc)}")
        elif group == "experiment":
            parts.append(f"```yaml\n{option.file.read_text('utf-8')}```")
        rows = [(f"`{k}`", value and f"`{value}`", text) for k, value, text in option.settings]
        parts.append(table(("setting", "default", "meaning"), rows))
    return "\n\n".join(parts)


def call_of(name, function):
    """Without annotations, and without `self`."""
    given = inspect.signature(function).parameters.values()
    plain = [own.replace(annotation=own.empty) for own in given if own.name != "self"]
    return f"`{name}{inspect.Signature(plain)}`"


def api_page():
    parts = ["# Python API", "All of these are attributes of `runner`."]
    for name in sorted(runner.__all__, key=lambda name: (name[0].isupper(), name)):
        value = getattr(runner, name)
        if inspect.isfunction(value):
            parts += [f"## {name}", call_of(name, value), prose(doc_of(value))]
        elif inspect.isclass(value):
            rows = [(f"`{field}`", text) for field, text in attribute_docs(value).items()]
            parts += [f"## {name}", prose(doc_of(value)), table(("attribute", "meaning"), rows)]
            for member in vars(value):
                own = getattr(value, member)
                if member[0] != "_" and inspect.isroutine(own) and callable(own) and own.__doc__:
                    parts += [f"**{call_of(member, own)}**", prose(inspect.getdoc(own))]
    return "\n\n".join(parts)


def examples_page():
    parts = ["# Examples", "Each is a script in `examples/`, and runs as a test."]
    for path in sorted(ROOT.glob("examples/*.py"), key=lambda path: path.stem == "made_up"):
        parts += [f"## {path.stem}", f"```python\n{path.read_text('utf-8')}```"]
    return "\n\n".join(parts)


def on_files(files, config):
    composer = Composer()
    pages = {page: (ROOT / file).read_text("utf-8") for file, page in TOP.items()}
    pages |= {f"reference/{group}.md": group_page(composer, group) for group in GROUPS}
    pages |= {"reference/api.md": api_page(), "examples.md": examples_page()}
    for page, text in pages.items():
        files.append(File.generated(config, page, content=text))
    return files


def on_page_markdown(markdown, page, **_):
    """Links are written for the repository, where some pages lie outside docs/."""
    here = posixpath.dirname(page.file.src_uri)
    folder = "" if page.file.src_uri in TOP.values() else f"docs/{here}"

    def moved(link):
        path = posixpath.normpath(posixpath.join(folder, link[1]))
        top, _, name = path.partition("/")
        anchor = f"#{Path(name).stem}" if top == "examples" and name else ""
        target = "examples.md" if top == "examples" else TOP.get(path, name)
        return f"]({posixpath.relpath(target, here or '.')}{anchor}"

    return re.sub(r"\]\((?!http|#)([^)#]+)", moved, markdown)
