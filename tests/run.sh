#!/usr/bin/env bash
# Runs every test, after installing the programs that the tests compare forkwise with. Arguments go to `cargo test`,
# and the Python package is then left out.
set -euo pipefail
cd "$(dirname "$0")/.."

missing=()
command -v gcc >/dev/null || missing+=(gcc)
command -v git >/dev/null || missing+=(git)
command -v make >/dev/null || missing+=(make)
command -v cmake >/dev/null || missing+=(cmake)
command -v dot >/dev/null || missing+=(graphviz)
command -v foma >/dev/null || missing+=(foma)
command -v fstcompile >/dev/null || missing+=(libfst-tools)
python3 -c 'import ensurepip' 2>/dev/null || missing+=(python3 python3-venv)
has_library() { [[ -e $(clang-19 "-print-file-name=$1" 2>/dev/null) ]]; }
has_library libarcher.so && has_library "lib/linux/libclang_rt.tsan-$(uname -m).a" || missing+=(clang-19 libomp-19-dev libclang-rt-19-dev)

if ((${#missing[@]})); then
    as_root=()
    ((EUID == 0)) || as_root=(sudo)
    echo "The tests need: ${missing[*]}" >&2
    if ! { "${as_root[@]}" apt-get update -qq && "${as_root[@]}" apt-get install -qq -y --no-install-recommends "${missing[@]}"; }; then
        echo "Install those packages (these are Debian's names), and run this again." >&2
        exit 1
    fi
fi

cargo test --workspace --exclude xtask --exclude forkwise-python --locked "$@"
(($#)) || tests/python.sh
