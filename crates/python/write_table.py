"""Prints `python/forkwise_automata/_table.py`: a typed function for each entry of the workbench's table.

Run it with the package installed, and pass the text through `ruff format`. The tests do so, and compare.
"""

import re

from forkwise_automata import _native

NAMES = {
    "A": "first",
    "B": "second",
    "K": "language_k",
    "L": "language_l",
    "M": "machine",
    "T": "transducer",
    "X": "inputs",
}
TAKES = {
    "Machine": "Machine",
    "Text": "str",
    "Formula": "str",
    "Path": "str | PathLike[str]",
    "Word": "str | Sequence[str]",
    "WordOrMachine": "str | Sequence[str] | Machine",
    "Number": "int",
    "NumberOrText": "int | str",
}
# The type of each kind of result, and the statement that gives it.
GIVES = {
    "Machine": ("Machine", "return Machine({})"),
    "Answer": ("Answer", "return answer({})"),
    "Listing": ("list[tuple[Word, ...]]", "return listing({})"),
    "Text": ("str", "return str({})"),
    "Lines": ("list[str]", "return list({})"),
    "Nothing": ("None", "{}"),
}
HEAD = '''"""The functions of forkwise's scripts. `write_table.py` writes this file from their table."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike

from ._calls import Answer, Word, answer, call, listing
from ._core import Core
'''
MACHINE = '''class Machine(Core):
    """A language or a relation of any class. It never changes.

    `|`, `&`, `-`, `~`, `+` and `@` are union, intersection, difference, complement, product and composition.
    `<=` and `==` compare what is accepted, `in` tests a word or a pair, and a call applies a relation.
    """
'''


def function(name: str, description: str, gives: str, parameters: list[tuple[str, str, bool]]) -> str:
    names = {parameter: NAMES.get(parameter, parameter.lower()) for parameter, _, _ in parameters}
    declared = [
        f"{names[parameter]}: {TAKES[takes]}" + (" | None = None" if is_optional else "")
        for parameter, takes, is_optional in parameters
    ]
    passed = [repr(name), *names.values()]
    sentence = re.sub(r"(?<![\w&])[A-Z]\b", lambda it: f"`{names.get(it[0], it[0])}`", description)
    sentence = sentence[0].upper() + sentence[1:] + ("" if sentence.endswith("?") else ".")
    if any(takes == "Formula" for _, takes, _ in parameters):
        declared.append("**relations: Machine")
        passed.append("relations=relations")
        sentence += " Keywords name the relations."
    result, statement = GIVES[gives]
    body = statement.format(f"call({', '.join(passed)})")
    return f'def {name}({", ".join(declared)}) -> {result}:\n    """{sentence}"""\n    {body}\n'


def main() -> None:
    # Python has a `help` of its own, which shows the same.
    table = [entry for entry in _native.signatures() if entry[0] != "help"]
    methods = [name for name, _, _, parameters in table if parameters[0][1] == "Machine"]
    print(HEAD)
    print(f"__all__ = {['Machine', *(entry[0] for entry in table)]}")
    print(*(function(*entry) for entry in table), MACHINE, sep="\n")
    print(*(f"    {name} = {name}" for name in methods), sep="\n")


main()
