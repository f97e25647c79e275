#!/usr/bin/env bash
# Opens the HTML report of a hostile file in headless Chromium, checks what the browser made of it, and leaves a
# screenshot in target/report.png. FORKWISE names another binary to try instead of a fresh build.
set -euo pipefail
cd "$(dirname "$0")/.."
command -v chromium >/dev/null || { echo "This needs Chromium (on Debian: apt-get install chromium)." >&2 && exit 1; }
[[ -n ${FORKWISE:-} ]] || cargo build --quiet -p forkwise
forkwise=$(realpath "${FORKWISE:-target/debug/forkwise}") screenshot=$PWD/target/report.png
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cp examples/bst.c examples/mergesort_index.c "$folder"
cd "$folder"

name='<img src=x></script>.c'
mkdir "$(dirname "$name")"
cat >"$name" <<'END'
int puts(const char *);
void loud(int n) { if (n) puts("</script></pre><script>document.title = 'run'</script>"), loud(n - 1), loud(n - 1); }
END
"$forkwise" explain "$name" bst.c mergesort_index.c --format html -o report.html

browse=(chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync "--user-data-dir=$folder/profile")
((EUID != 0)) || browse+=(--no-sandbox)
"${browse[@]}" --dump-dom report.html >dom.html 2>/dev/null
"${browse[@]}" --window-size=1400,2400 "--screenshot=$screenshot" report.html >/dev/null 2>&1

if grep -qE '<(script|img)' dom.html; then echo "the user's text became an element" >&2 && exit 1; fi
for wanted in '<title>forkwise report</title>' '&lt;/script&gt;&lt;/pre&gt;&lt;script&gt;' '&lt;img src=x&gt;&lt;/script&gt;.c' '<svg'; do
    grep -qF "$wanted" dom.html || { echo "the page lacks $wanted" >&2 && exit 1; }
done
echo "the page holds the text as text; see $screenshot"
