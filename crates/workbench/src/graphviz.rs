//! Lays out pictures.

use std::{
    io::{Seek, Write},
    process::Command,
};

use crate::error::{Result, refuse};

/// Runs Graphviz, whose time grows so fast that a large picture would look like a hang.
pub fn lay_out(dot: &str) -> Result<Vec<u8>> {
    const MAX_LINES: usize = 1_000;
    if dot.lines().count() > MAX_LINES {
        return refuse(format!(
            "the picture has over {MAX_LINES} states and arrows; write a .dot file instead"
        ));
    }
    let mut source = tempfile::tempfile()?;
    source.write_all(dot.as_bytes())?;
    source.rewind()?;
    match Command::new("dot").args(["-Tsvg", "-Gnslimit=5", "-Gmclimit=0.5"]).stdin(source).output() {
        Ok(output) if output.status.success() => Ok(output.stdout),
        Ok(output) => refuse(format!("Graphviz failed: {}", String::from_utf8_lossy(&output.stderr).trim())),
        Err(error) => refuse(format!("SVG needs the `dot` program; install graphviz ({error})")),
    }
}
