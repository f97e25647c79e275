"""The functions of forkwise's scripts. `write_table.py` writes this file from their table."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike

from ._calls import Answer, Word, answer, call, listing
from ._core import Core

__all__ = [
    "Machine",
    "load",
    "machine",
    "language",
    "relation",
    "rule",
    "addresses",
    "grammar",
    "cross",
    "identity",
    "prefix_order",
    "lexicographic_order",
    "with_letters",
    "close",
    "exact",
    "union",
    "concat",
    "star",
    "intersect",
    "complement",
    "difference",
    "reverse",
    "prefixes",
    "left_quotient",
    "right_quotient",
    "trim",
    "remove_epsilon",
    "minimize",
    "determinize",
    "to_sequential",
    "to_pushdown",
    "to_grammar",
    "by_empty_stack",
    "to_recognizable",
    "resynchronize",
    "resynchronize_right",
    "invert",
    "compose",
    "domain",
    "range",
    "restrict",
    "apply",
    "select",
    "intersect_lexicographic",
    "intersect_identity",
    "approximate",
    "solutions",
    "holds",
    "accepts",
    "empty",
    "finite",
    "subset",
    "equivalent",
    "functional",
    "subsequential",
    "sequential",
    "synchronous",
    "delta_synchronous",
    "resynchronizable",
    "recognizable",
    "is_exact",
    "enumerate",
    "regex",
    "rates",
    "text",
    "save",
    "info",
]


def load(path: str | PathLike[str], options: str | None = None) -> Machine:
    """The machine in a file; the options are those for AT&T text."""
    return Machine(call("load", path, options))


def machine(text: str, options: str | None = None) -> Machine:
    """The machine of a file's text."""
    return Machine(call("machine", text, options))


def language(regex: str) -> Machine:
    """A finite automaton."""
    return Machine(call("language", regex))


def relation(regex: str) -> Machine:
    """A rational transducer."""
    return Machine(call("relation", regex))


def rule(text: str) -> Machine:
    """A rewrite rule, such as y -> i || _ e."""
    return Machine(call("rule", text))


def addresses(regex: str) -> Machine:
    """A nested transducer: outputs such as <+1,-2> are vectors."""
    return Machine(call("addresses", regex))


def grammar(rules: str) -> Machine:
    """A context-free grammar."""
    return Machine(call("grammar", rules))


def cross(language_k: Machine, language_l: Machine) -> Machine:
    """The recognizable relation of two languages."""
    return Machine(call("cross", language_k, language_l))


def identity(language_l: Machine) -> Machine:
    """Relates each word of a language to itself."""
    return Machine(call("identity", language_l))


def prefix_order(letters: str | Sequence[str]) -> Machine:
    """The strict prefix order."""
    return Machine(call("prefix_order", letters))


def lexicographic_order(letters: str | Sequence[str]) -> Machine:
    """The strict lexicographic order, least letter first."""
    return Machine(call("lexicographic_order", letters))


def with_letters(
    machine: Machine, inputs: str | Sequence[str], outputs: str | Sequence[str] | None = None
) -> Machine:
    """Adds letters to the alphabets, for a complement."""
    return Machine(call("with_letters", machine, inputs, outputs))


def close(machine: Machine, letters: str | Sequence[str] | None = None) -> Machine:
    """The part of an open machine over its own letters and these."""
    return Machine(call("close", machine, letters))


def exact(machine: Machine) -> Machine:
    """Takes an over-approximation for what it is, and drops its mark."""
    return Machine(call("exact", machine))


def union(first: Machine, second: Machine) -> Machine:
    """What is in either."""
    return Machine(call("union", first, second))


def concat(first: Machine, second: Machine) -> Machine:
    """The product."""
    return Machine(call("concat", first, second))


def star(machine: Machine) -> Machine:
    """Any number of factors."""
    return Machine(call("star", machine))


def intersect(first: Machine, second: Machine) -> Machine:
    """What is in both; over-approximated if it must be."""
    return Machine(call("intersect", first, second))


def complement(machine: Machine) -> Machine:
    """The rest, over the machine's alphabets."""
    return Machine(call("complement", machine))


def difference(first: Machine, second: Machine) -> Machine:
    """What is in `first` only."""
    return Machine(call("difference", first, second))


def reverse(machine: Machine) -> Machine:
    """The words read backwards."""
    return Machine(call("reverse", machine))


def prefixes(language_l: Machine) -> Machine:
    """The prefix closure."""
    return Machine(call("prefixes", language_l))


def left_quotient(language_l: Machine, language_k: Machine) -> Machine:
    """What follows a word of `language_k` in a word of `language_l`."""
    return Machine(call("left_quotient", language_l, language_k))


def right_quotient(language_l: Machine, language_k: Machine) -> Machine:
    """What precedes a word of `language_k` in a word of `language_l`."""
    return Machine(call("right_quotient", language_l, language_k))


def trim(machine: Machine) -> Machine:
    """Drops the useless states."""
    return Machine(call("trim", machine))


def remove_epsilon(machine: Machine) -> Machine:
    """Drops the ε-transitions."""
    return Machine(call("remove_epsilon", machine))


def minimize(machine: Machine) -> Machine:
    """The minimal trim DFA; of a transducer, over its pairs."""
    return Machine(call("minimize", machine))


def determinize(machine: Machine) -> Machine:
    """A DFA, or a sub-sequential transducer."""
    return Machine(call("determinize", machine))


def to_sequential(transducer: Machine) -> Machine:
    """A deterministic transducer that writes nothing at the end."""
    return Machine(call("to_sequential", transducer))


def to_pushdown(machine: Machine) -> Machine:
    """The push-down form of a grammar or of one counter."""
    return Machine(call("to_pushdown", machine))


def to_grammar(machine: Machine) -> Machine:
    """A grammar of a context-free language."""
    return Machine(call("to_grammar", machine))


def by_empty_stack(machine: Machine) -> Machine:
    """Accepts only with nothing on the stack."""
    return Machine(call("by_empty_stack", machine))


def to_recognizable(transducer: Machine) -> Machine:
    """A left-synchronous relation as a union of products."""
    return Machine(call("to_recognizable", transducer))


def resynchronize(transducer: Machine) -> Machine:
    """The same relation, left-synchronous."""
    return Machine(call("resynchronize", transducer))


def resynchronize_right(transducer: Machine) -> Machine:
    """The same relation, right-synchronous."""
    return Machine(call("resynchronize_right", transducer))


def invert(transducer: Machine) -> Machine:
    """Inputs and outputs exchanged."""
    return Machine(call("invert", transducer))


def compose(first: Machine, second: Machine) -> Machine:
    """`first`, and then `second`."""
    return Machine(call("compose", first, second))


def domain(transducer: Machine) -> Machine:
    """The inputs that have an output."""
    return Machine(call("domain", transducer))


def range(transducer: Machine) -> Machine:
    """All outputs."""
    return Machine(call("range", transducer))


def restrict(transducer: Machine, language_l: Machine) -> Machine:
    """The pairs whose input is in a language."""
    return Machine(call("restrict", transducer, language_l))


def apply(transducer: Machine, inputs: str | Sequence[str] | Machine) -> Machine:
    """The outputs of a word, or of a language."""
    return Machine(call("apply", transducer, inputs))


def select(transducer: Machine, order: Machine) -> Machine:
    """Keeps the minimal outputs of each input."""
    return Machine(call("select", transducer, order))


def intersect_lexicographic(transducer: Machine, letters: str | Sequence[str]) -> Machine:
    """The pairs in strict lexicographic order."""
    return Machine(call("intersect_lexicographic", transducer, letters))


def intersect_identity(transducer: Machine) -> Machine:
    """The pairs of equal words."""
    return Machine(call("intersect_identity", transducer))


def approximate(machine: Machine, method: str, bound: int | None = None) -> Machine:
    """A machine of a simpler class that contains `machine`."""
    return Machine(call("approximate", machine, method, bound))


def solutions(formula: str, base: int | str | None = None, **relations: Machine) -> Machine:
    """The values of the free variables, in alphabetical order. Keywords name the relations."""
    return Machine(call("solutions", formula, base, relations=relations))


def holds(formula: str, base: int | str | None = None, **relations: Machine) -> Answer:
    """Is a formula without free variables true? Keywords name the relations."""
    return answer(call("holds", formula, base, relations=relations))


def accepts(machine: Machine, word: str | Sequence[str], output: str | Sequence[str] | None = None) -> Answer:
    """Is the word, or the pair, accepted?"""
    return answer(call("accepts", machine, word, output))


def empty(machine: Machine) -> Answer:
    """Is nothing accepted?"""
    return answer(call("empty", machine))


def finite(machine: Machine) -> Answer:
    """Are finitely many words, or pairs, accepted?"""
    return answer(call("finite", machine))


def subset(first: Machine, second: Machine) -> Answer:
    """Is all of `first` in `second`?"""
    return answer(call("subset", first, second))


def equivalent(first: Machine, second: Machine) -> Answer:
    """Do they accept the same?"""
    return answer(call("equivalent", first, second))


def functional(transducer: Machine) -> Answer:
    """Has no input two outputs?"""
    return answer(call("functional", transducer))


def subsequential(transducer: Machine) -> Answer:
    """Is it a sub-sequential function?"""
    return answer(call("subsequential", transducer))


def sequential(transducer: Machine) -> Answer:
    """Is it a sequential function?"""
    return answer(call("sequential", transducer))


def synchronous(transducer: Machine) -> Answer:
    """Are related words equally long?"""
    return answer(call("synchronous", transducer))


def delta_synchronous(transducer: Machine) -> Answer:
    """Is their difference in length bounded?"""
    return answer(call("delta_synchronous", transducer))


def resynchronizable(transducer: Machine) -> Answer:
    """Do the rates allow `resynchronize`?"""
    return answer(call("resynchronizable", transducer))


def recognizable(transducer: Machine) -> Answer:
    """Is a left-synchronous relation a finite union of products?"""
    return answer(call("recognizable", transducer))


def is_exact(machine: Machine) -> Answer:
    """Is it free of approximation?"""
    return answer(call("is_exact", machine))


def enumerate(
    machine: Machine, count: int | None = None, length: int | None = None
) -> list[tuple[Word, ...]]:
    """The first words, or pairs, in order."""
    return listing(call("enumerate", machine, count, length))


def regex(machine: Machine) -> str:
    """A regular or rational expression."""
    return str(call("regex", machine))


def rates(transducer: Machine) -> str:
    """The transmission rates of the components."""
    return str(call("rates", transducer))


def text(machine: Machine, format: str, options: str | None = None) -> str:
    """The text of a file: att, fwa, mata, syms, dot or svg."""
    return str(call("text", machine, format, options))


def save(machine: Machine, path: str | PathLike[str], options: str | None = None) -> None:
    """Writes a file, in the format of its extension."""
    call("save", machine, path, options)


def info(machine: Machine) -> list[str]:
    """Class, size and alphabets."""
    return list(call("info", machine))


class Machine(Core):
    """A language or a relation of any class. It never changes.

    `|`, `&`, `-`, `~`, `+` and `@` are union, intersection, difference, complement, product and composition.
    `<=` and `==` compare what is accepted, `in` tests a word or a pair, and a call applies a relation.
    """

    cross = cross
    identity = identity
    with_letters = with_letters
    close = close
    exact = exact
    union = union
    concat = concat
    star = star
    intersect = intersect
    complement = complement
    difference = difference
    reverse = reverse
    prefixes = prefixes
    left_quotient = left_quotient
    right_quotient = right_quotient
    trim = trim
    remove_epsilon = remove_epsilon
    minimize = minimize
    determinize = determinize
    to_sequential = to_sequential
    to_pushdown = to_pushdown
    to_grammar = to_grammar
    by_empty_stack = by_empty_stack
    to_recognizable = to_recognizable
    resynchronize = resynchronize
    resynchronize_right = resynchronize_right
    invert = invert
    compose = compose
    domain = domain
    range = range
    restrict = restrict
    apply = apply
    select = select
    intersect_lexicographic = intersect_lexicographic
    intersect_identity = intersect_identity
    approximate = approximate
    accepts = accepts
    empty = empty
    finite = finite
    subset = subset
    equivalent = equivalent
    functional = functional
    subsequential = subsequential
    sequential = sequential
    synchronous = synchronous
    delta_synchronous = delta_synchronous
    resynchronizable = resynchronizable
    recognizable = recognizable
    is_exact = is_exact
    enumerate = enumerate
    regex = regex
    rates = rates
    text = text
    save = save
    info = info
