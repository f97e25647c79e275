#!/usr/bin/env bash
# Times `forkwise explain` on SQLite's amalgamation beside `gcc -O2 -c` and on a generated file beside one with ten times
# its functions, and `forkwise cc` on a generated program beside one with ten times its files. It fails if a target is
# missed, so run it on an idle machine.
set -euo pipefail
cd "$(dirname "$0")/.."
source tests/common.sh
fetch_corpus
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

# Prints the seconds and the peak kilobytes of the quickest of $1 runs.
measure() {
    for ((run = 0; run < $1; run++)); do
        /usr/bin/time -f '%e %M' -o "$folder/time" "${@:2}" >/dev/null && cat "$folder/time"
    done | sort -n | head -n 1
}

# A program of $1 parts, each with a helper, four recursions, two loops and their caller.
generate() {
    echo '#include <stdio.h>
#include <stdlib.h>
struct node { long v; struct node *l, *r; };'
    for ((part = 0; part < $1; part++)); do
        sed "s/@/$part/g" <<'END'
static long weight@(long v) { return v * @ + 1; }
static long total@(int n) { return n < 2 ? weight@(n) : total@(n - 1) + total@(n - 2); }
static struct node *grow@(int h) {
    struct node *t = h ? calloc(1, sizeof *t) : 0;
    if (t) { t->l = grow@(h - 1); t->r = grow@(h - 1); }
    return t;
}
static void bump@(struct node *t) { if (t) { t->v = weight@(t->v); bump@(t->l); bump@(t->r); } }
static void halves@(long *a, int n) {
    if (n == 1) a[0] = weight@(a[0]);
    if (n > 1) { halves@(a, n / 2); halves@(a + n / 2, n - n / 2); }
}
static void fill@(long *a, int n) { for (int i = 0; i < n; i++) a[i] = weight@(i); }
static void scan@(long *a, int n) { for (int i = 1; i < n; i++) a[i] += a[i - 1]; }
void run@(int n) {
    long *a = malloc(n * sizeof *a);
    bump@(grow@(n)); fill@(a, n); halves@(a, n); scan@(a, n);
    printf("%ld\n", total@(n) + a[n - 1]);
}
END
    done
    echo "int main(int n, char **names) { $(seq -f 'run%g(n);' 0 $(($1 - 1))) }"
}

cp $corpus/vendor/libsqlite3-sys/sqlite3/sqlite3.c "$folder"
generate 100 >"$folder/small.c"
generate 1000 >"$folder/large.c"
cd "$folder"
# One file for each part, and one for `main`.
for parts in 10 100; do
    mkdir $parts
    generate $parts | awk -v folder=$parts 'NR <= 3 { head = head $0 "\n"; next }
        /^static long weight|^int main/ { file = folder "/part" NR ".c"; printf "%s", head >file }
        /^int main/ { for (part = 0; part < folder; part++) print "void run" part "(int);" >file }
        { print >file }'
done
build() { measure 1 bash -c 'cd $1 && for file in *.c; do "$0" cc -O2 -c $file; done && "$0" cc *.o' "$FORKWISE" $1; }
echo $(measure 3 "$FORKWISE" explain sqlite3.c) $(measure 1 gcc -O2 -w -c sqlite3.c) \
    $(measure 3 "$FORKWISE" explain small.c) $(measure 3 "$FORKWISE" explain large.c) $(build 10) $(build 100) | awk '{
    printf "SQLite: %.1f s and %d MB, %.2f of gcc (%.0f s)\n", $1, $2 / 1024, $1 / $3, $3
    printf "800 functions: %.2f s and %d MB; 8,000: %.1f times the time and %.1f times the memory\n", $5, $6 / 1024, $7 / $5, $8 / $6
    printf "10 files: %.1f s; 100: %.1f times the time\n", $9, $11 / $9
    exit !(NF == 12 && 4 * $1 <= $3 && $2 < 2e6 && $7 <= 12 * $5 && $8 <= 12 * $6 && $11 <= 12 * $9)
}'
