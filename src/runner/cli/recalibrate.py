"""Recalibrate a saved classifier on the user's own labelled recordings."""

from pathlib import Path

from runner.cli.arguments import Arguments
from runner.cli.data import model_and_loader
from runner.core.errors import UserError

_MERGE = "merge."


def recalibrate(arguments: Arguments) -> int:
    if not (given := arguments.take("output")):
        raise UserError("Name a folder for the new model: output=FOLDER.")
    output = Path(given).expanduser()
    if output.exists() and (output.is_file() or any(output.iterdir())):
        raise UserError(f"output={output} is in use. Name a new or empty folder.")
    keys = dict.fromkeys(w.partition("=")[0] for w in arguments.words if w.startswith(_MERGE))
    merge = {key.removeprefix(_MERGE): _listed(arguments.take(key) or "") for key in keys}
    model, loader = model_and_loader(arguments)
    model.recalibrate(loader.load(), merge).save(output)
    print(f"wrote {output}; apply it with predict model={output}")
    return 0


def _listed(text: str) -> list[str]:
    return [name.strip() for name in text.strip("[]").split(",") if name.strip()]
