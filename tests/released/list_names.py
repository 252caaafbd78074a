"""Lists the names that a release defines: python tests/released/list_names.py SRC > FILE"""

import ast
import sys
from pathlib import Path


def defined_in(body):
    for node in body:
        match node:
            case ast.FunctionDef(name) | ast.AnnAssign(ast.Name(name), _, ast.expr()):
                yield name
            case ast.Assign(targets):
                stored = (part for target in targets for part in ast.walk(target))
                yield from (part.id for part in stored if isinstance(part, ast.Name))
            case ast.ClassDef(name):
                yield name
                methods = [part for part in node.body if isinstance(part, ast.FunctionDef)]
                yield from (f"{name}.{method.name}" for method in methods)


def is_public(path):
    return not any(part.startswith("_") for part in path.split("."))


if __name__ == "__main__":
    source = Path(sys.argv[1])
    for file in sorted(source.glob("runner/**/*.py")):
        module = ".".join(file.relative_to(source).with_suffix("").parts).removesuffix(".__init__")
        if is_public(module):
            names = dict.fromkeys(defined_in(ast.parse(file.read_text("utf-8")).body))
            print(module, *filter(is_public, names))
