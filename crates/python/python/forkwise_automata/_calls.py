"""Calls into the table of functions, and the plain values that they give."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from . import _native

Word = tuple[str, ...]
"""The names of the letters of a word."""

_states: ContextVar[int | None] = ContextVar("states", default=None)


class Note(UserWarning):
    """Says what had to be guessed in a file, or that a word has a letter which the machine lacks."""


@dataclass(frozen=True, repr=False)
class Answer:
    """A yes or a no, which is true or false in a condition."""

    holds: bool
    text: str
    witness: tuple[Word, ...]
    """The words that the text gives as evidence, in its order."""
    values: Mapping[str, int | Word]
    """The values that the text gives to the variables of a formula."""
    is_exact: bool
    """Whether it is about exact machines, and not about over-approximations."""

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return self.text


class Held:
    """Holds a native machine."""

    def __init__(self, handle: _native.Handle) -> None:
        if not isinstance(handle, _native.Handle):
            raise TypeError(
                "a machine comes from a function such as language, load or Machine.from_transitions"
            )
        self._handle = handle


@contextmanager
def budget(states: int) -> Iterator[None]:
    """Inside the `with` block, a construction that exceeds so many states raises `BudgetError`."""
    token = _states.set(states)
    try:
        yield
    finally:
        _states.reset(token)


def _native_value(value: object) -> object:
    if isinstance(value, Held):
        return value._handle
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def call_quietly(
    function: str, *arguments: object, relations: Mapping[str, Held] | None = None
) -> tuple[Any, list[str]]:
    """The native result of a function, and its notes. Optional arguments that are left out are `None`."""
    given = list(arguments)
    while given and given[-1] is None:
        given.pop()
    if any(argument is None for argument in given):
        raise TypeError(f"{function}() needs all the arguments before the last that is given")
    named = {name: _native_value(machine) for name, machine in (relations or {}).items()}
    return _native.call(function, [_native_value(argument) for argument in given], named, _states.get())


def call(function: str, *arguments: object, relations: Mapping[str, Held] | None = None) -> Any:
    """The native result of a function. Its notes are warnings at the line that called the caller."""
    result, notes = call_quietly(function, *arguments, relations=relations)
    for note in notes:
        warnings.warn(note, Note, stacklevel=3)
    return result


def answer(
    native: tuple[bool, str, list[list[str]], list[tuple[str, list[str], str | None]], bool],
) -> Answer:
    holds, text, witness, assignments, is_exact = native
    values = {name: tuple(word) if number is None else int(number) for name, word, number in assignments}
    return Answer(holds, text, tuple(map(tuple, witness)), values, is_exact)


def listing(native: list[list[list[str]]]) -> list[tuple[Word, ...]]:
    return [tuple(map(tuple, tapes)) for tapes in native]
