"""Which code made a figure."""

import hashlib
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path


@cache
def code_version() -> str:
    """The release, and a digest of the code that makes figures."""
    digest = hashlib.sha256()
    for package in ("engine", "tasks", "sql", "expectations"):
        for file in sorted(Path(str(files(f"tailbook.{package}"))).rglob("*")):
            if file.suffix in (".py", ".sql", ".json", ".toml"):
                digest.update(file.read_bytes())
    return f"{version('tailbook')}+{digest.hexdigest()[:10]}"
