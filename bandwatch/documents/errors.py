"""One family of errors. Each message is fit to show to a user as it stands."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Self


class SensorError(Exception):
    """A fault with a known cause, as opposed to a bug."""


class Problem(NamedTuple):
    field: str
    cause: str

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


class InvalidInputError(SensorError):
    """Values that are malformed, or that this sensor cannot honour."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__("; ".join(map(str, self.problems)))

    @classmethod
    def about(cls, field: str, cause: str) -> Self:
        return cls([Problem(field, cause)])


class FileError(SensorError):
    """A file that cannot be used."""

    def __init__(self, path: Path, cause: object) -> None:
        self.path = path
        self.cause = str(cause)
        super().__init__(f"{path}: {cause}")
