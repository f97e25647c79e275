"""What a machine has besides the functions of the table: operators, pictures, and its states."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

from . import _native
from ._calls import Answer, Held, Word, answer, call, call_quietly, listing

_MOST_STATES_DRAWN = 60

State = int | str
Letter = str | None


class Transition(NamedTuple):
    """A transition. `None` is no letter or no action, and the letters of a language are inputs."""

    source: int
    input: Letter
    output: Letter
    action: str | None
    target: int


class Graph(NamedTuple):
    """The states and transitions of a machine. Those of a grammar are those of its push-down automaton."""

    states: range
    initial: list[int]
    final: list[int]
    transitions: list[Transition]


class Core(Held):
    @classmethod
    def from_transitions(
        cls,
        transitions: Iterable[tuple[State, Letter, State]] | Iterable[tuple[State, Letter, Letter, State]],
        initial: Iterable[State],
        final: Iterable[State],
    ) -> Self:
        """An automaton of `(source, letter, target)`, or a transducer of `(source, input, output, target)`.

        `None` is no letter. A state goes by its `str`, which pictures show.
        """

        def spell(names: Iterable[State | None], separator: str = " ") -> str:
            return separator.join("_" if name is None else _native.spell(str(name)) for name in names)

        if isinstance(initial, str) or isinstance(final, str):
            raise TypeError("the initial and the final states are given as lists")
        rows: list[Sequence[State | None]] = [*transitions]
        widths = {len(row) for row in rows}
        if widths not in ({3}, {4}, set()):
            raise ValueError("the transitions must all have three parts, or all have four")
        lines = [
            "forkwise-machine 1",
            "class transducer" if widths == {4} else "class automaton",
            f"initial {spell(initial)}",
            f"final {spell(final)}",
            *(f"{spell([row[0], row[-1]], ' -> ')} {spell(row[1:-1], ' | ')}" for row in rows),
        ]
        return cls(call("machine", "\n".join(lines)))

    @property
    def kind(self) -> str:
        """The class, as machine files name it, such as `automaton` or `counter-transducer`."""
        return self._handle.kind()

    def graph(self) -> Graph:
        """The states and transitions."""
        count, initial, final, transitions = self._handle.control()
        return Graph(range(count), initial, final, [Transition(*parts) for parts in transitions])

    def words(self, count: int | None = None, length: int | None = None) -> list[Word]:
        """The first words of a language, as `enumerate` lists them."""
        if not self._handle.is_language():
            raise TypeError("a relation has pairs, not words")
        return [word for (word,) in listing(call("enumerate", self, count, length))]

    def pairs(self, count: int | None = None, length: int | None = None) -> list[tuple[Word, Word]]:
        """The first pairs of a relation, as `enumerate` lists them. Of a language, each word twice."""
        return [(tapes[0], tapes[-1]) for tapes in listing(call("enumerate", self, count, length))]

    def __or__(self, other: Self) -> Self:
        return type(self)(call("union", self, other))

    def __and__(self, other: Self) -> Self:
        return type(self)(call("intersect", self, other))

    def __sub__(self, other: Self) -> Self:
        return type(self)(call("difference", self, other))

    def __add__(self, other: Self) -> Self:
        return type(self)(call("concat", self, other))

    def __matmul__(self, other: Self) -> Self:
        return type(self)(call("compose", self, other))

    def __invert__(self) -> Self:
        return type(self)(call("complement", self))

    def __call__(self, inputs: str | Sequence[str] | Self) -> Self:
        return type(self)(call("apply", self, inputs))

    def __le__(self, other: Self) -> Answer:
        return answer(call("subset", self, other))

    def __ge__(self, other: Self) -> Answer:
        return answer(call("subset", other, self))

    def __eq__(self, other: object) -> bool:
        return answer(call("equivalent", self, other)).holds if isinstance(other, Core) else NotImplemented

    def __contains__(
        self, item: str | Sequence[str] | tuple[str | Sequence[str], str | Sequence[str]]
    ) -> bool:
        """Whether a language has a word, or a relation has a pair of words."""
        if self._handle.is_language():
            return answer(call_quietly("accepts", self, item)[0]).holds
        if not isinstance(item, tuple) or len(item) != 2:
            raise TypeError("a relation has pairs: ask whether (input, output) is in it")
        return answer(call_quietly("accepts", self, *item)[0]).holds

    def __reduce__(self) -> tuple[Callable[[str], Self], tuple[str]]:
        return self._from_text, (str(self),)

    @classmethod
    def _from_text(cls, text: str) -> Self:
        return cls(call("machine", text))

    def __str__(self) -> str:
        return str(call("text", self, "fwa"))

    def __repr__(self) -> str:
        mark = "" if answer(call("is_exact", self)) else ", an over-approximation"
        return f"<{self.kind} of size {self._handle.size()}{mark}>"

    def _repr_svg_(self) -> str | None:
        """A picture for Jupyter. Without one, it shows the `repr`; `text("svg")` then says why."""
        if self._handle.size() > _MOST_STATES_DRAWN:
            return None
        try:
            return str(call("text", self, "svg"))
        except _native.Error:
            return None
