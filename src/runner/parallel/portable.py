"""An object on its way to another machine."""

import pickle
import sys
from pathlib import Path
from typing import Any

from runner.digests.typed_code import pickled


class PortablePickle:
    """Unpickled only once the folders of the user's plug-ins are on the receiver's path."""

    def __init__(self, content: Any) -> None:
        self._content = pickled(content)
        own = (sys.prefix, sys.base_prefix)  # the receiver has its own Python
        self._folders = [
            str(Path(entry).resolve()) for entry in sys.path if not entry.startswith(own)
        ]

    def open(self) -> Any:
        sys.path += [folder for folder in self._folders if folder not in sys.path]
        return pickle.loads(self._content)
