"""Where the MLflow store is. Nothing here imports MLflow."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from runner.core.errors import ConfigError

_SQLITE = "sqlite:///"
_DEFAULT = f"{_SQLITE}outputs/mlflow.db"
_OPTIONS = re.compile(r"\?\w+=[^/?]*$")
"""Such as `?timeout=30`. Any other `?` is part of a folder's name."""


def absolute_uri(uri: str) -> str:
    """`one_spelling`, refusing what cannot be a store."""
    require_usable(uri := one_spelling(uri))
    return uri


def one_spelling(uri: str) -> str:
    """The same whatever the working folder, with the path unescaped. A bare `.db` means SQLite."""
    uri = uri or _DEFAULT  # as MLflow takes an empty variable for an unset one
    if "://" not in uri and not uri.startswith("file:") and uri.endswith((".db", ".sqlite")):
        uri = _SQLITE + uri
    if (file := sqlite_file(uri)) is None:
        return uri
    # MLflow's own default is escaped, as in `my%20project`.
    if not file.parent.exists() and (plain := Path(unquote(str(file)))).parent.exists():
        file = plain
    return _SQLITE + file.expanduser().resolve().as_posix() + _options(uri)


def require_usable(uri: str) -> None:
    """Asked only where a store is needed: the variable may be set for the user's other work."""
    if uri.startswith("file:") or ("://" not in uri and uri != "databricks"):
        name = "MLFLOW_TRACKING_URI" if uri == os.getenv("MLFLOW_TRACKING_URI") else "tracking.uri"
        raise ConfigError(
            f"{name} is '{uri}', but MLflow no longer keeps runs in plain folders. Set "
            "tracking.uri to sqlite:///path/mlflow.db or a server's http:// address, or run with "
            "tracking.enabled=false."
        )


def sqlite_file(uri: str) -> Path | None:
    if not uri.startswith(_SQLITE):
        return None
    return Path(uri.removeprefix(_SQLITE).removesuffix(_options(uri)))


def is_database(uri: str) -> bool:
    """Whether MLflow reaches it through SQLAlchemy, and not through a tracking server."""
    return re.match(r"(postgresql|mysql|mssql|sqlite)(\+\w+)?://", uri) is not None


def escaped_uri(uri: str) -> str:
    """The address for MLflow, whose SQLAlchemy reads `?` and `%` in a path as parts of a URL."""
    if (file := sqlite_file(uri)) is None:
        return uri
    from sqlalchemy import make_url

    path = file.as_posix()
    for spelling in (path, path.replace("%", "%25").replace("?", "%3F")):
        if make_url(_SQLITE + spelling).database == path:
            return _SQLITE + spelling + _options(uri)
    raise ConfigError(
        f"The '?' in {file} needs SQLAlchemy 2.1 or later. Upgrade it, or set tracking.uri to "
        "another folder."
    )


def without_password(uri: str) -> str:
    hidden = re.sub(r"(://[^/:@]*):[^/]*@", r"\1:***@", uri)
    return re.sub(r"(?i)([?&](?:password|passwd|pwd)=)[^&\s]*", r"\1***", hidden)


def failure_reason(error: Exception) -> str:
    """One short line. A store's errors can quote its address, password included."""
    return without_password(" ".join(str(error).split()))[:300]


def _options(uri: str) -> str:
    return found[0] if (found := _OPTIONS.search(uri)) else ""
