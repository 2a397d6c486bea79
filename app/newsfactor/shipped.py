"""Finds the top-level folders that the wheel carries inside the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parents[1]

MIGRATIONS = _ROOT / "migrations"
MODELS = {name: _ROOT / "models" / f"{name}.npz" for name in ("current", "bundled")}
