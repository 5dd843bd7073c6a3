"""The options of every step that corrects for source and receiver directivity."""

from dataclasses import dataclass

from avoinv.errors import InputError
from avoinv.operators.signal.directivity import Directivity


@dataclass(frozen=True, kw_only=True)
class DirectivityOptions:
    """A base for a step's options. Depths and array lengths are in m, and zero means none."""

    source_depth: float = 0.0
    receiver_depth: float = 0.0
    source_length: float = 0.0
    receiver_length: float = 0.0
    frequency: float = 30.0

    def __post_init__(self) -> None:
        self.directivity()

    def directivity(self) -> Directivity | None:
        """The response to divide out, or None if no depth or length is given."""
        sizes = self.source_depth, self.receiver_depth, self.source_length, self.receiver_length
        try:
            directivity = Directivity(*sizes, self.frequency)
        except ValueError as error:
            raise InputError(f"directivity: {error}") from error
        return directivity if any(sizes) else None
