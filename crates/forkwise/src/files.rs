//! Paths, and the reading and writing of whole files.

use std::path::{Component, Path, PathBuf};

use crate::failure::Failure;

pub fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    std::fs::read(path).map_err(|error| Failure::in_file(path, format!("cannot read it: {error}")))
}

/// Like [`save`], and makes the folders on the way.
pub fn save_with_folders(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    let folder = path.with_file_name("");
    std::fs::create_dir_all(&folder)
        .map_err(|error| Failure::in_file(&folder, format!("cannot make this folder: {error}")))?;
    save(path, bytes)
}

/// Writes a file whole or not at all.
pub fn save(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    forkwise_workbench::write_whole(path, |file| file.write_all(bytes))
        .map_err(|error| Failure::in_file(path, format!("cannot write it: {error}")))
}

/// An absolute path with no `.` or `..` in its folders.
pub fn tidy(path: &Path) -> PathBuf {
    let path = std::path::absolute(path.join(".")).unwrap_or_else(|_| path.to_owned());
    let path: PathBuf = path.components().collect();
    let climbs = path.components().any(|part| part == Component::ParentDir);
    climbs.then(|| path.canonicalize().ok()).flatten().unwrap_or(path)
}

/// An absolute path from the current folder, if it lies below that.
pub fn relative(path: &Path) -> PathBuf {
    std::env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path).to_owned()
}

/// The bytes of a regular file. Reading anything else might never end.
pub fn plain_bytes(file: &Path) -> Option<Vec<u8>> {
    file.is_file().then(|| std::fs::read(file).ok())?
}
