#!/usr/bin/env bash
# Runs the Cilk output of some C programs, or of all test programs, on Intel's run-time library with 1 and 4 workers,
# with and without grain control. Each run must behave as the original does on the arguments of its `small:` lines.
# With --time, it prints the speed-ups on the arguments of the `large:` lines instead.
#
# It needs micromamba and pip, which put GCC 7 and Intel's library into $CILK_TOOLS (target/cilk).
set -euo pipefail
cd "$(dirname "$0")/.."
tools=${CILK_TOOLS:-$PWD/target/cilk}
compiler=$tools/gcc/bin/x86_64-conda-linux-gnu-gcc
libraries=$tools/wheel/icc_rt-2018.0.3.data/data/lib
[[ -x $compiler ]] || micromamba create --quiet --yes --prefix "$tools/gcc" --channel conda-forge gcc_impl_linux-64=7.5.0
if [[ ! -d $libraries ]]; then
    python3 -m pip download --quiet --no-deps --dest "$tools" icc-rt==2018.0.3
    python3 -m zipfile --extract "$tools"/icc_rt-*.whl "$tools/wheel"
fi
[[ -n ${FORKWISE:-} ]] || cargo build --quiet --workspace --exclude xtask --exclude forkwise-python

timed=false
[[ ${1:-} != --time ]] || { timed=true && shift; }
(($#)) || set -- examples/*.c examples/loops/*.c tests/programs/{backtracking,deferred,forms,loops,ordered,regions,structures,traps}/*.c

work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
mkdir "$work/cilk"
printf '#define cilk_spawn _Cilk_spawn\n#define cilk_sync _Cilk_sync\n' >"$work/cilk/cilk.h"

build() {
    "$compiler" -w -O2 -fPIE -ffp-contract=off -fcilkplus -I"$work" -c "${@:2}" -o "$work/$1.o"
    gcc "$work/$1.o" "$libraries/libcilkrts.so.5" -Wl,-rpath,"$libraries" -pthread -lm -o "$work/$1"
}

behaviour() {
    CILK_NWORKERS=$1 timeout 120 "$work/$2" "${@:3}" 2>/dev/null </dev/null && echo "status 0" || echo "status $?"
}

best_nanoseconds() {
    for _ in 1 2 3; do
        start=$(date +%s%N)
        behaviour "$@" >"$work/$2.txt"
        echo $(($(date +%s%N) - start))
    done | sort -n | sed -n 1p
}

programs=0 failures=0
for file; do
    CC=$compiler "${FORKWISE:-target/debug/forkwise}" parallelize "$file" --target cilk -o "$work/out.c" 2>/dev/null
    cmp -s "$file" "$work/out.c" && continue
    programs=$((programs + 1))
    build original "$file"
    build grained "$work/out.c"
    if $timed; then
        read -ra arguments < <(sed -n 's/^ \* large://p' "$file") || continue
        before=$(best_nanoseconds 1 original "${arguments[@]}")
        after=$(best_nanoseconds "$(nproc)" grained "${arguments[@]}")
        cmp "$work/original.txt" "$work/grained.txt"
        awk "BEGIN { printf \"| %s | %.2fx |\\n\", \"$(basename "$file" .c)\", $before / $after }"
        continue
    fi
    build stressed -DFORKWISE_STRESS "$work/out.c"
    while read -ra arguments; do
        wanted=$(behaviour 1 original "${arguments[@]}")
        for run in "1 grained" "4 grained" "1 stressed" "4 stressed"; do
            if [[ $(behaviour "${run% *}" "${run#* }" "${arguments[@]}") != "$wanted" ]]; then
                echo "FAILED: $file ${arguments[*]} ($run)"
                failures=$((failures + 1))
            fi
        done
    done < <(sed -n 's/^ \* small://p' "$file")
done
echo "$programs programs, $failures failed runs"
((programs > 0 && failures == 0))
