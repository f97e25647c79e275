//! Results that are kept between runs, each in a file named after a hash of all that it depends on. An entry that is
//! damaged is computed again.

use std::path::Path;

use forkwise_program::SourceFile;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::files::plain_bytes;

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

    /// With all that a file says. Reports quote headers, with their comments.
    pub fn and_file(self, file: &SourceFile) -> Key {
        let key = self.and(file.path().as_os_str().as_encoded_bytes()).and(file.command_line());
        let headers = file.headers().into_iter().filter_map(|header| plain_bytes(&header));
        headers.fold(key.and(file.encode(file.text())).and(file.preprocessed()), Key::and)
    }

    fn digits(self) -> String {
        format!("{:x}", self.0.finalize())
    }

    /// What a folder holds for this key, unless that is damaged.
    pub fn load<T: DeserializeOwned>(&self, folder: &Path) -> Option<T> {
        let kept = std::fs::read_to_string(folder.join(self.clone().digits())).ok()?;
        let (_, body) = kept.split_once('\n').filter(|(first, body)| *first == self.heading(body))?;
        serde_json::from_str(body).ok()
    }

    /// Keeps something under this key, if the folder can be written.
    pub fn store(&self, folder: &Path, value: &impl Serialize) {
        if let (Ok(body), Ok(())) = (serde_json::to_string(value), std::fs::create_dir_all(folder)) {
            let entry = format!("{}\n{body}", self.heading(&body));
            _ = crate::files::save(&folder.join(self.clone().digits()), entry.as_bytes());
        }
    }

    fn heading(&self, body: &str) -> String {
        format!("{HEADING} {}", self.clone().and(body).digits())
    }
}
