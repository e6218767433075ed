"""Sounder's four packages have common names, which a user's own code may have too."""

import importlib
import importlib.util
import sys
from pathlib import Path

_NAMES = ("assets", "models", "pipelines", "schemas")


def require_own_packages() -> None:
    """Import them, so that a later change of the working folder cannot put others in their way."""
    home = Path(__file__).resolve().parents[1]
    for name in _NAMES:
        if (other := _origin(name)) != home / name / "__init__.py":
            raise ImportError(
                f"Sounder has a package named `{name}`, but here Python finds {other} under that "
                "name. Rename that file or its folder, or start Python in another folder. Then "
                "restart Python, or the notebook's kernel."
            )
        importlib.import_module(name)


def _origin(name: str) -> Path | None:
    if name in sys.modules:
        found = getattr(sys.modules[name], "__file__", None)
    else:
        found = getattr(importlib.util.find_spec(name), "origin", None)
    return Path(found).resolve() if found else None
