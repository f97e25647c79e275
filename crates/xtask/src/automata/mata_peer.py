"""One job of the benchmark in Mata.

The arguments are an operation and .mata files. It prints the best processor time with
reading, the best without, and the result: an answer, or a number of states.
"""

import sys
import time

from libmata import alphabets, parser
from libmata.nfa import nfa


def work(operation: str, machines: list[nfa.Nfa]) -> str:
    if operation == "subset":
        return "yes" if nfa.is_included_with_cex(*machines)[0] else "no"
    if operation == "intersect":
        result = nfa.intersection(*machines)
        result.trim()
    else:
        result = machines[0] if machines[0].is_deterministic() else nfa.determinize(machines[0])
        result.trim()
        result = nfa.minimize(result, {"algorithm": "hopcroft"})
    return str(result.num_of_states())


def main() -> None:
    operation, *files = sys.argv[1:]
    # Under a limit on processor time, the clock of the whole process moves only once in a tick.
    totals: list[float] = []
    alone: list[float] = []
    result = ""
    while len(totals) < 21 and sum(totals) < 0.5:
        start = time.thread_time()
        alphabet = alphabets.OnTheFlyAlphabet()
        machines = [parser.from_mata(file, alphabet) for file in files]
        loaded = time.thread_time()
        result = work(operation, machines)
        end = time.thread_time()
        totals.append(end - start)
        alone.append(end - loaded)
    print(min(totals), min(alone), result)


main()
