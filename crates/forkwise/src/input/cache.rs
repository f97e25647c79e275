//! Results that are kept between runs, each in a file named after a hash of all that it depends on.
//!
//! So an entry is never stale. One that is damaged, or that cannot be written, is computed again.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::failure::Failure;

/// The first line of an entry. A hash of the rest follows it.
const HEADING: &str = "forkwise-cache 1";

/// All that a result depends on, from the build of forkwise on.
#[derive(Clone)]
pub struct Key(Sha256);

impl Key {
    pub fn new() -> Key {
        let program = std::env::current_exe().and_then(std::fs::metadata).ok();
        Key(Sha256::new()).and(format!("{:?}", program.map(|it| (it.len(), it.modified().ok()))))
    }

    pub fn and(mut self, part: impl AsRef<[u8]>) -> Key {
        self.0.update(part.as_ref().len().to_le_bytes());
        self.0.update(part);
        self
    }

    fn digits(self) -> String {
        format!("{:x}", self.0.finalize())
    }

    /// The result that a folder holds for this key, or else a new one, which it then holds.
    pub fn fetch<T: Serialize + DeserializeOwned>(
        self,
        folder: &Path,
        compute: impl FnOnce() -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let path = folder.join(self.clone().digits());
        let heading = |body: &str| format!("{HEADING} {}", self.clone().and(body).digits());
        let kept = std::fs::read_to_string(&path).unwrap_or_default();
        let sound = kept.split_once('\n').filter(|(first, body)| *first == heading(body));
        if let Some(result) = sound.and_then(|(_, body)| serde_json::from_str(body).ok()) {
            return Ok(result);
        }
        let result = compute()?;
        if let (Ok(body), Ok(())) = (serde_json::to_string(&result), std::fs::create_dir_all(folder)) {
            _ = crate::output::save(&path, format!("{}\n{body}", heading(&body)).as_bytes());
        }
        Ok(result)
    }
}
