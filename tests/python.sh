#!/usr/bin/env bash
# Lints and type-checks all Python, builds the wheel, installs it outside the checkout, and tests it there.
# It needs Python 3.11 or later with venv, and Graphviz.
set -euo pipefail
cd "$(dirname "$0")/.."
repository=$PWD folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
export PYTHONDONTWRITEBYTECODE=1 RUFF_NO_CACHE=true

python3 -m venv "$folder/venv"
. "$folder/venv/bin/activate"
pip install --quiet --disable-pip-version-check --no-compile -r tests/python/requirements.txt

ruff check .
ruff format --check .
# The package is not yet installed, so its types are those of the source.
mypy --cache-dir "$folder/mypy"

maturin build --quiet --locked --profile dev --manifest-path crates/python/Cargo.toml --out "$folder"
pip install --quiet --disable-pip-version-check --no-index "$folder"/*.whl
cd "$folder"
pytest --quiet -p no:cacheprovider -W error::forkwise_automata.Note "$repository/tests/python"
