# Sourced by the long tests, in the repository's folder. Sets FORKWISE to a fresh release build, unless it is set, and
# has cargo download the published sources of SQLite, Lua and zlib into $corpus/vendor.

if [[ -z ${FORKWISE:-} ]]; then
    cargo build --release --quiet -p forkwise
    FORKWISE=target/release/forkwise
fi

corpus=target/corpus
if [[ ! -d $corpus/vendor ]]; then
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
fi
FORKWISE=$(realpath "$FORKWISE")
