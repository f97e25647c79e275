"""The Python package, as a user meets it: from a wheel that is installed outside the checkout."""

import doctest
import itertools
import os
import pickle
import random
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import forkwise_automata as fa

REPOSITORY = Path(__file__).parents[2]


def test_the_package_is_not_that_of_the_checkout() -> None:
    assert REPOSITORY not in Path(fa.__file__).parents
    assert (Path(fa.__file__).parent / "py.typed").exists()


def test_the_functions_are_those_of_the_table() -> None:
    package = REPOSITORY / "crates/python"
    written = subprocess.check_output([sys.executable, package / "write_table.py"])
    formatted = subprocess.check_output(
        [sys.executable, "-m", "ruff", "format", "-"], input=written, cwd=package
    )
    assert formatted.decode() == (package / "python/forkwise_automata/_table.py").read_text()


def expression(rng: random.Random, depth: int) -> str:
    """An expression that means the same to us and to `re`."""
    if depth == 0:
        return rng.choice(["a", "b", ".", "[^a]", "[ab]"])
    first, second = expression(rng, depth - 1), expression(rng, rng.randrange(depth))
    return rng.choice([f"({first}|{second})", first + second, f"({first})*", f"({first}){{1,2}}"])


@pytest.mark.parametrize("seed", range(30))
def test_operators_agree_with_re(seed: int) -> None:
    rng = random.Random(seed)
    x, y = expression(rng, 3), expression(rng, 2)
    first, second = fa.language(x), fa.language(y)
    machines = [first | second, first & second, first - second, first + second]
    for word in (
        "".join(letters) for length in range(4) for letters in itertools.product("abz", repeat=length)
    ):
        a, b, both = (bool(re.fullmatch(text, word)) for text in (x, y, x + y))
        assert [word in machine for machine in machines] == [a or b, a and b, a and not b, both], (x, y, word)
    included = first <= second
    assert bool(included) == (first | second == second) == bool(second >= first)
    for word in map("".join, included.witness):
        assert re.fullmatch(x, word) and not re.fullmatch(y, word)


def test_relations_are_composed_and_applied() -> None:
    swap = fa.Machine.from_transitions(
        [(0, "a", "b", 0), (0, "b", "a", 0), (0, "ice cream", None, 0)], [0], [0]
    )
    assert swap(["a", "ice cream"]).words() == [("b",)]
    assert ("ab", "ab") in swap @ swap
    assert swap.pairs(2) == [((), ()), (("a",), ("b",))]
    assert swap.graph().transitions[-1] == fa.Transition(0, "ice cream", None, None, 0)
    assert (~fa.language("a|b")).words(2) == [(), ("a", "a")]
    assert swap.invert().functional().witness == ((), (), ("ice cream",))


def test_every_class_is_drawn_and_pickled() -> None:
    cell = fa.addresses("(a:<1>)*")
    rules = fa.grammar("S -> a S b | _")
    same = cell @ cell.invert()
    order = fa.prefix_order(["a", "b"])
    word = fa.language("ab")
    machines = [word, rules, rules.to_pushdown(), fa.relation("a:b"), fa.relation("a:b").determinize()]
    machines += [word.cross(word), order, order.reverse(), cell, cell.invert(), same, same.domain()]
    machines += [same.to_pushdown(), fa.language("."), fa.rule("a -> b")]
    assert len({machine.kind for machine in machines}) == 15
    for machine in machines:
        assert "<svg" in (machine._repr_svg_() or "")
        copy = pickle.loads(pickle.dumps(machine))
        assert (copy.kind, copy == machine) == (machine.kind, True)
    large = fa.language("a{100}")
    assert (large._repr_svg_(), repr(large)) == (None, "<automaton of size 101>")


def test_formulas_give_numbers() -> None:
    answer = fa.holds("forall x: x > 9 -> Odd(x)", 2, Odd=fa.language("0*1(0*10*1)*0*"))
    assert not answer and answer.values == {"x": 10} and answer.witness == (("1", "0", "1", "0"),)
    assert ("12", "36") in fa.solutions("y = 3*x", 10)


def test_errors_are_exceptions(tmp_path: Path) -> None:
    with pytest.raises(fa.ParseError, match="character 3"):
        fa.language("(a")
    with pytest.raises(FileNotFoundError, match="absent.att"):
        fa.load(tmp_path / "absent.att")
    with pytest.raises(fa.Error, match="not a sub-sequential function.*a gives both"):
        fa.relation("a:[xy]").determinize()
    with pytest.raises(TypeError, match="pairs"):
        assert "ab" in fa.relation("a:b")
    with pytest.raises(TypeError, match="all the arguments"):
        fa.language("a").enumerate(length=3)
    blow_up = fa.language("[ab]*a[ab]{9}")
    with fa.budget(100), pytest.raises(fa.BudgetError, match="budget of 100 states"):
        blow_up.minimize()
    assert len(blow_up.minimize().graph().states) == 1024


def test_a_guess_is_a_warning(tmp_path: Path) -> None:
    path = tmp_path / "bits.att"
    path.write_text("0 1 0\n1\n")
    with pytest.warns(fa.Note, match="the label 0 is read as ε") as notes:
        assert fa.load(path).words() == [()]
    assert notes[0].filename == __file__
    fa.load(path, "--epsilon @0@").save(path)
    assert fa.load(path).words() == [("0",)]


def test_ctrl_c_ends_a_construction() -> None:
    # Left alone, this ends with a BudgetError. The timer's thread runs only if the call lets it.
    endless = fa.language("[ab]*a[ab]{40}")
    timer = threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT])
    with fa.budget(20_000_000), pytest.raises(KeyboardInterrupt) as raised:
        timer.start()
        endless.determinize()
    assert raised.value.__context__ is None
    assert "ab" in fa.language("ab").minimize()


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a limit on the address space")
def test_running_out_of_memory_leaves_the_interpreter_usable() -> None:
    program = """
import resource
import forkwise_automata as fa

def doubled(machine):
    while True:
        machine += machine

hard, wide = fa.language("[ab]*a[ab]{40}"), fa.language("[Ā-ǿ]{1000}")
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + (100 << 20),) * 2)
for work in (
    hard.determinize,
    lambda: fa.language("((a{1000}){1000}){1000}"),
    lambda: fa.language("[ab]*").words(10**9),
    lambda: doubled(hard),
    lambda: wide.text("dot"),
):
    try:
        with fa.budget(2_000_000_000):
            work()
    except MemoryError:
        print(fa.language("a|a").minimize().words())
"""
    outcome = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert (outcome.returncode, outcome.stderr, outcome.stdout) == (0, "", "[('a',)]\n" * 5)


def test_the_examples_of_the_manual_run() -> None:
    page = (REPOSITORY / "doc/automata-python.md").read_text().replace("```", "")
    example = doctest.DocTestParser().get_doctest(page, {}, "the manual", None, 0)
    for result in doctest.DocTestRunner().run(example), doctest.testmod(fa):
        assert result.attempted and not result.failed


def test_the_tutorial_runs_as_shown(tmp_path: Path) -> None:
    def printed(cell: nbformat.NotebookNode) -> list[str]:
        return [output.get("text") or output["data"]["text/plain"] for output in cell.get("outputs", [])]

    notebook = nbformat.read(REPOSITORY / "doc/automata-tutorial.ipynb", as_version=4)
    shown = [printed(cell) for cell in notebook.cells]
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert [printed(cell) for cell in notebook.cells] == shown
    assert any(
        "image/svg+xml" in output.get("data", {})
        for cell in notebook.cells
        for output in cell.get("outputs", [])
    )
