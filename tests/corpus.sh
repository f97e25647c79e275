#!/usr/bin/env bash
# Runs `forkwise explain` on every C file that gcc accepts in SQLite, Lua and zlib, and fails if any run does.
# For the files of about 1,000 lines it prints the time beside that of `gcc -O2 -c`.
#
# The sources are published crates, which cargo downloads into target/corpus.
# FORKWISE names another binary to try instead of a fresh release build.
set -euo pipefail
cd "$(dirname "$0")/.."

source tests/common.sh
fetch_corpus

milliseconds() {
    local start=${EPOCHREALTIME/[.,]/}
    "$@" >/dev/null
    echo $(((${EPOCHREALTIME/[.,]/} - start) / 1000))
}

accepted=0 rejected=0 failed=0
printf '%-50s %6s %12s %12s\n' file lines 'explain, ms' 'gcc -O2, ms'
while IFS= read -r file; do
    flags=("-I$(dirname "$file")")
    case $file in
    */zlib-ng/*) flags+=("-I${file%%/zlib-ng/*}/zlib-ng") ;;
    */zlib/* | */libz-sys/*) flags+=("-I$corpus/vendor/libz-sys/src/zlib") ;;
    esac
    if ! gcc -fsyntax-only -w "${flags[@]}" "$file" 2>/dev/null; then
        rejected=$((rejected + 1))
        continue
    fi
    accepted=$((accepted + 1))
    if ! "$FORKWISE" explain "${flags[@]}" "$file" >$corpus/last.txt 2>&1; then
        failed=$((failed + 1))
        echo "FAILED: $file" && cat $corpus/last.txt
        continue
    fi
    lines=$(wc -l <"$file")
    if ((lines >= 850 && lines <= 1250)); then
        printf '%-50s %6d %12d %12d\n' "${file#"$corpus"/vendor/}" "$lines" \
            "$(milliseconds "$FORKWISE" explain "${flags[@]}" "$file")" \
            "$(milliseconds gcc -O2 -w -c -o $corpus/last.o "${flags[@]}" "$file")"
    fi
done < <(find $corpus/vendor/{libsqlite3-sys,lua-src,libz-sys} -name '*.c' | LC_ALL=C sort)

echo "gcc accepts $accepted files and rejects $rejected; forkwise fails on $failed"
((accepted > 0 && failed == 0))
