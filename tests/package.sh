#!/usr/bin/env bash
# Installs forkwise from this repository's last commit and from its packages, and runs `check` with each outside the
# checkout. Then builds a program that uses each public crate from its package.
set -euo pipefail
cd "$(dirname "$0")/.."
repository=$PWD folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
export CARGO_TARGET_DIR=$repository/target/packaged
cargo package --quiet --workspace --exclude xtask --exclude forkwise-python --no-verify --allow-dirty
cp examples/fib.c "$folder"
cd "$folder"

mkdir .cargo
echo '[patch.crates-io]' >patches.toml
for package in "$CARGO_TARGET_DIR"/package/*.crate; do
    tar xzf "$package"
    name=$(basename "$package" .crate)
    mv "$name" "${name%-*}"
    echo "${name%-*} = { path = \"$folder/${name%-*}\" }" >>patches.toml
done

cargo install --quiet --debug --locked --root from-git --git "file://$repository" --rev "$(git -C "$repository" rev-parse HEAD)" forkwise
from-git/bin/forkwise check fib.c -- 25

mv patches.toml .cargo/config.toml
cargo install --quiet --debug --root from-packages --path forkwise
from-packages/bin/forkwise check fib.c -- 25

cargo new --quiet --vcs none user
printf '%s = "0.1"\n' forkwise forkwise-automata forkwise-transducers >>user/Cargo.toml
cat >user/src/main.rs <<'END'
fn main() {
    assert!(forkwise_automata::Nfa::word("ab".chars()).star().accepts(&['a', 'b', 'a', 'b']));
    assert!(forkwise_transducers::Transducer::single(&['a'], &['b']).inverse().contains(&['b'], &['a']));
    std::fs::write("fill.c", "int A[9]; void fill(int k) { s: A[k] = A[k - 1]; if (k < 8) fill(k + 1); }").unwrap();
    let analysis = forkwise::Analysis::of("fill.c".as_ref(), "fill", &[]).unwrap();
    assert_eq!(analysis.dependences().len(), 1);
    println!("the three public crates work from their packages");
}
END
cargo run --quiet --manifest-path user/Cargo.toml
