#!/usr/bin/env bash
# The long campaign: tests/campaign.sh [generated] [nests] [expansions] [csmith] [libraries], by default all.
# PERCENT makes all but the last that much of their full size. It needs what tests/run.sh installs, csmith and libcsmith-dev.
set -euo pipefail
cd "$(dirname "$0")/.."
source tests/common.sh
percent=${PERCENT:-100} folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
stress=(-w -O1 -fopenmp -DFORKWISE_STRESS)

# Runs the tests whose names contain $2 with $1 seeds.
seeded() {
    FORKWISE_SEEDS=0..$(($1 * percent / 100)) cargo test --workspace --exclude xtask --exclude forkwise-python --test c -- --nocapture "$2" 2>&1 |
        grep -E '^(parallel:|[0-9]+ nests|test |the program is in|failed:)'
}

# Each seed gives 20 recursions.
generated() { seeded 250 mixed_recursions; }
nests() { seeded 2000 nests::random && seeded 500 random_loops_that_parallelize_expands; }
expansions() { seeded 2000 expanded_random_nests; }

# A program that does not end in five seconds has no checksum, and one with nothing parallel is its own output.
csmith() (
    cd "$folder"
    changed=0 endless=0 count=$((10 * percent))
    for ((seed = 1; seed <= count; seed++)); do
        command csmith --seed $seed >random.c
        "$FORKWISE" parallelize -I/usr/include/csmith random.c -o parallel.c 2>said || { cat said && exit 1; }
        cmp -s random.c parallel.c && continue
        gcc -w -I/usr/include/csmith random.c -o original
        timeout 5 ./original >wanted || { endless=$((endless + 1)) && continue; }
        gcc "${stress[@]}" -I/usr/include/csmith parallel.c -o parallel
        OMP_NUM_THREADS=4 timeout 100 ./parallel | cmp -s wanted || { echo "csmith's seed $seed differs" && exit 1; }
        changed=$((changed + 1))
    done
    echo "csmith: of $count programs, $changed changed and kept their checksums, and $endless changed and do not end"
)

# Builds a driver with a library as it is and as it is parallelized, and compares what they print.
library() {
    local name=$1 sources=$2 files=("${@:3}")
    "$FORKWISE" parallelize "-I$sources" -DZ_HAVE_UNISTD_H "${files[@]}" --out-dir "$folder/$name" 2>"$folder/said"
    gcc -w -O1 "-I$sources" -DZ_HAVE_UNISTD_H "tests/drivers/$name.c" "${files[@]}" -o "$folder/original" -lm
    gcc "${stress[@]}" "-I$sources" -DZ_HAVE_UNISTD_H "tests/drivers/$name.c" "$folder/$name"/*.c -o "$folder/parallel" -lm
    "$folder/original" <Cargo.lock >"$folder/wanted"
    OMP_NUM_THREADS=4 "$folder/parallel" <Cargo.lock | cmp "$folder/wanted"
    echo "$name: the same output, with $(grep -c 'runs in parallel' "$folder/said") parallel functions and loops"
}

libraries() {
    fetch_corpus
    local lua=($corpus/vendor/lua-src/lua-5.4*) zlib=$corpus/vendor/libz-sys/src/zlib
    library lua "$lua" "$lua"/*.c
    library zlib $zlib $zlib/*.c
}

(($#)) || set -- generated nests expansions csmith libraries
for part; do "$part"; done
