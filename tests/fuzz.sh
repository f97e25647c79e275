#!/usr/bin/env bash
# Fuzzes each parser for MINUTES (15), one after another: tests/fuzz.sh [c] [fact] [att] [regex] [machine] [script].
# It needs `cargo install cargo-fuzz`. A panic, 20 seconds on one input or 2 GB of memory fail it.
# The inputs, and any that failed, are kept in target/fuzz.
set -euo pipefail
cd "$(dirname "$0")/.."
source tests/common.sh
folder=$PWD/target/fuzz seconds=$((${MINUTES:-15} * 60))

# Each writes its first inputs into the folder $1.
c() {
    local file
    for file in examples/*.c tests/programs/*/*.c; do
        grep -v '^#include' "$file" >"$1/${file##*/}"
    done
    printf '#define N(x) x + 1\nint a = N(2);\n\f#define N(x) x + 1\nint a = 2 + 1;\n' >"$1/macro.c"
}
fact() {
    printf '%s\n' 'pure f' 'noalias f(a, b)' 'tree node(l, r)' 'assume f: 0 < W[k] <= K && 2 * n - (m + 1) >= a[i]' | split -l 1 - "$1/"
}
att() {
    printf '0 1 a\n1 0 b 0.0\n1\n' >"$1/acceptor"
    printf '0\t1\ta\t@0@\n1\t4000000000\t<eps>\t@_SPACE_@\n1\t0\n' >"$1/transducer"
}
regex() {
    {
        grep -ohP '(language|relation|addresses|grammar)\("\K[^"]*' automata/*.fws
        printf '%s\n' '[^a-c\d]{2,3}.|(ab):[^b]' 'a+ -> b || .#. c _ [^d]' '[ab] (->) () || _ .#.' \
            'forall x: exists y, z: x + 1 < 3 * y and not (y = z or z >= 7)'
    } | split -l 1 - "$1/"
}
machine() {
    printf '@NFA-explicit\n%%Alphabet-auto\n%%Initial q0\n%%Final !q0 & !q2\nq0 a q1\nq1 "b c" q2\n' >"$1/mata"
    printf '<eps>\t0\na\t1\n' >"$1/symbols"
    cp automata/*.fwa "$1"
    local script
    for script in automata/*.fws; do
        # The script again, printing each machine that it names.
        { cat "$script" && grep -oP '^\w+(?= = )' "$script"; } >"$folder/print.fws"
        cp automata/*.fwa "$folder"
        "$FORKWISE" automata run "$folder/print.fws" | csplit -sz -f "$1/${script##*/}" - '/^forkwise-machine/' '{*}'
    done
}
script() {
    local script
    for script in automata/*.fws; do grep -v 'load\|save' "$script" >"$1/${script##*/}"; done
    printf '%s\n' 'forkwise-script 1' 'r = rule("a -> b || _ .")' 'enumerate(compose(r, invert(r)), 3)' \
        'n = solutions("x + 1 < y", 2)' 'holds("exists x: n(x, x)", 2)' 'text(n, "att")' >"$1/rules"
}

(($#)) || set -- c fact att regex machine script
for target; do
    mkdir -p "$folder/$target"
    "$target" "$folder/$target"
    cargo fuzz run --fuzz-dir tests/fuzz --target-dir "$folder/build" --sanitizer none --codegen-units 16 "$target" "$folder/$target" -- \
        -max_total_time=$seconds -timeout=20 -max_len=4096 -close_fd_mask=3 "-artifact_prefix=$folder/$target-" \
        2>"$folder/$target.log" || { tail -n 40 "$folder/$target.log" && exit 1; }
    echo "$target: $(tail -n 1 "$folder/$target.log")"
done
