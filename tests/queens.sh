#!/bin/bash
# Prints the peak memory of Queens' parallel version, and the speed-up that a trace predicts.
# Usage: tests/queens.sh [FORKWISE]
set -euo pipefail
cd "$(dirname "$0")/.."
forkwise=${1:-target/release/forkwise}
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

cat > "$folder/peak.c" <<'END'
#include <stdio.h>
__attribute__((destructor)) static void report(void)
{
    FILE *status = fopen("/proc/self/status", "r");
    char line[256];
    long peak;

    while (status && fgets(line, sizeof line, status))
        if (sscanf(line, "VmHWM: %ld", &peak) == 1)
            fprintf(stderr, "%ld", peak);
}
END
"$forkwise" parallelize examples/queens.c -o "$folder/parallel.c"
gcc -O2 examples/queens.c "$folder/peak.c" -o "$folder/original"
gcc -O2 -fopenmp -DFORKWISE_CORES=32 "$folder/parallel.c" "$folder/peak.c" -o "$folder/parallel"

peak() { OMP_NUM_THREADS=$2 "$folder/$1" "$3" 2>&1 >/dev/null; }
echo "| queens | original | 2 threads | 8 threads | 32 threads |"
echo "| --- | --- | --- | --- | --- |"
for n in 8 10 12; do
    echo "| $n | $(peak original 1 $n) KiB | $(peak parallel 2 $n) KiB | $(peak parallel 8 $n) KiB | $(peak parallel 32 $n) KiB |"
done
echo
"$forkwise" trace examples/queens.c -- 8
