#!/usr/bin/env bash
# Prints how 64 threads share a recursion, and how many instructions a spawn takes. It needs valgrind.
# Usage: tests/scheduler.sh [FORKWISE]
set -euo pipefail
cd "$(dirname "$0")/.."
forkwise=${1:-target/release/forkwise}
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

cat >"$folder/counted.c" <<'END'
#include "parallel.c"
static void report(void)
{
    for (int each = 0; each < fw_team.fw_size_; each++)
        fprintf(stderr, "%ld %ld\n", fw_team.fw_workers_[each].fw_spawns_, fw_team.fw_workers_[each].fw_steals_);
}
static __attribute__((constructor)) void ask_for_report(void) { atexit(report); }
END
spread() { cut -d' ' -f"$1" "$folder/counts" | sort -n | sed -n '1p; 32p; 64p' | paste -sd/; }

echo "| program | jobs offered by a thread | jobs taken by a thread |"
echo "| --- | --- | --- |"
for name in unbalanced_search quicksort_hoare fib; do
    "$forkwise" parallelize "examples/$name.c" -o "$folder/parallel.c" 2>/dev/null
    gcc -O2 -fopenmp -DFORKWISE_CORES=64 "$folder/counted.c" -o "$folder/counted" -lm
    read -ra arguments < <(sed -n 's/^ \* large://p' "examples/$name.c")
    "$folder/counted" "${arguments[@]}" 2>"$folder/counts" >/dev/null
    echo "| $name | $(spread 1) | $(spread 2) |"
done

# In fib each parallel call that is no leaf spawns once, so all that is not the serial function is the cost of spawns.
gcc -O2 -fopenmp "$folder/parallel.c" -o "$folder/parallel"
valgrind --quiet --tool=callgrind --compress-strings=no --callgrind-out-file="$folder/profile" "$folder/parallel" 32 >/dev/null
awk '/^fn=/ { counts = $0 ~ /^fn=(fw_(enter|spawn|sync)|fib_(parallel|run))/ }
    /^cfn=/ { spawn = $0 ~ /^cfn=fw_spawn/ }
    /^calls=/ { if (spawn) spawns += substr($1, 7); getline; next }
    /^[0-9+*-]/ && counts { instructions += $2 }
    END { printf "\n%d instructions for each of %d spawns\n", instructions / spawns, spawns }' "$folder/profile"
