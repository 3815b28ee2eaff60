"""Optional dependencies."""

from importlib.util import find_spec

from nearish.errors import MissingExtraError


def require(extra: str, purpose: str, *modules: str) -> None:
    """Raise, with the command that installs `extra`, unless all top-level `modules` are there."""
    for module in modules:
        if find_spec(module) is None:
            raise MissingExtraError(
                f"{purpose} needs {module}. In your nearish checkout, run: pip install '.[{extra}]'"
            )
