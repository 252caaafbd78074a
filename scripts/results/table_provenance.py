"""The data, code and environment behind a table of the manual, as its runs recorded them."""

import hashlib
import json

_DIGITS = 8


def digest(value):
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:_DIGITS]


def provenance_line(records, environments_file):
    """One line of digests. What each environment's digest stands for is added to the file."""
    environments = [
        {"versions": record.versions, "processor": record.processor, "device": record.device}
        for record in records
    ]
    by_digest = {digest(environment): environment for environment in environments}
    listed = json.loads(environments_file.read_bytes()) if environments_file.exists() else {}
    text = json.dumps(listed | by_digest, indent=2, sort_keys=True)
    environments_file.write_text(text + "\n", encoding="utf-8")

    data = sorted({f"{record.dataset} `{record.data_fingerprint[:_DIGITS]}`" for record in records})
    code = digest(sorted({module for record in records for module in record.code.items()}))
    names = ", ".join(f"`{name}`" for name in sorted(by_digest))
    return f"Data: {', '.join(data)}. Code: `{code}`. Environment: {names}."
