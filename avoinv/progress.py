"""How long work tells its caller how far it has come."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with the name of the stage, the units of work done, and the stage's total."""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""
