"""Gathers what is wrong with a sweep file, so that one message can list it all."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from aoi_experiments.textfile import shortened

Checked = TypeVar("Checked")
_MOST_LISTED = 20  # about a screen


class Problems:
    def __init__(self) -> None:
        self._messages: list[str] = []

    def __len__(self) -> int:
        return len(self._messages)

    def __str__(self) -> str:
        distinct = list(dict.fromkeys(self._messages))
        return "\n  ".join(distinct[:_MOST_LISTED])

    def add(self, message: str) -> None:
        self._messages.append(shortened(message))  # it may quote a value of any length

    @contextmanager
    def noting(self) -> Iterator[None]:
        """A ValueError ends the block, and becomes a problem."""
        try:
            yield
        except ValueError as error:
            self.add(str(error))

    def check_each(self, key: str, values: object, check: Callable[[object], Checked]) -> list[Checked]:
        """What `check` makes of each value of a list, without repeats. A single value counts as a list of one."""
        if values == []:
            self.add(f"{key} is empty or missing")
        checked = []
        for value in as_list(values):
            with self.noting():
                checked.append(check(value))
        return list(dict.fromkeys(checked))


def as_list(values: object) -> list[object]:
    return values if isinstance(values, list) else [values]
