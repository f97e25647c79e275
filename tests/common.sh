# Sourced by the long tests, in the repository's folder. Sets FORKWISE to a fresh release build, unless it is set.

if [[ -z ${FORKWISE:-} ]]; then
    cargo build --release --quiet -p forkwise
    FORKWISE=target/release/forkwise
fi
FORKWISE=$(realpath "$FORKWISE")
export FORKWISE

# Has cargo download the published sources of SQLite, Lua and zlib into $corpus/vendor.
fetch_corpus() {
    corpus=target/corpus
    [[ ! -d $corpus/vendor ]] || return 0
    mkdir -p $corpus/src
    touch $corpus/src/lib.rs
    cat >$corpus/Cargo.toml <<'END'
[package]
name = "corpus"
edition = "2021"

[workspace]

[dependencies]
libsqlite3-sys = "=0.30.1"
lua-src = "=547.0.0"
libz-sys = "=1.1.22"
END
    (cd $corpus && cargo vendor --quiet --respect-source-config partial >/dev/null && mv partial vendor)
}
