#!/usr/bin/env bash
# Compiles the Cilk output of every test program with a compiler that knows Cilk Plus, and fails if any does not.
# That compiler has no Cilk run-time library, so nothing is linked or run.
#
#   micromamba create -p DIR -c conda-forge gcc_impl_linux-64=7.5.0
#   tests/cilk.sh DIR/bin/x86_64-conda-linux-gnu-gcc
set -euo pipefail
compiler=$(realpath "$(command -v "${1:?usage: tests/cilk.sh COMPILER}")")
cd "$(dirname "$0")/.."
cargo build --quiet -p forkwise

work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
mkdir "$work/cilk"
printf '#define cilk_spawn _Cilk_spawn\n#define cilk_sync _Cilk_sync\n' >"$work/cilk/cilk.h"

compiled=0
for file in examples/*.c tests/programs/*/*.c; do
    target/debug/forkwise parallelize "$file" --target cilk -o "$work/out.c" 2>/dev/null
    cmp -s "$file" "$work/out.c" && continue
    "$compiler" -fcilkplus -I"$work" -c "$work/out.c" -o "$work/out.o" || { echo "FAILED: $file" && exit 1; }
    nm "$work/out.o" | grep __cilkrts >/dev/null || { echo "no spawn in $file" && exit 1; }
    compiled=$((compiled + 1))
done
echo "$compiled programs compile as Cilk"
((compiled > 0))
