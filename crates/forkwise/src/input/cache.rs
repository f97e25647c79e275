//! Results that are kept between runs, each in a file named after a hash of what it depends on.
//!
//! A file's whole result is under a hash of all of that. What is known of its functions is under a hash of its name and
//! options, and each piece checks for itself that it still holds. An entry that is damaged is computed again.

use std::collections::BTreeSet;
use std::path::Path;

use forkwise_memory::{Memory, Summaries};
use forkwise_parallelize::Decisions;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use super::options::Options;
use super::project::Imports;
use super::{Input, plain_bytes};
use crate::failure::Failure;

/// The job of finding what a file offers the others.
pub const INTERFACE: &str = "interface";
/// The first line of an entry. A hash of the rest follows it.
const HEADING: &str = "forkwise-cache 1";

impl Input {
    /// Analyses a file for a job, as far as the cache does not have the result.
    pub(super) fn cached<T: Serialize + DeserializeOwned>(
        &self,
        file: &Path,
        imports: &Imports,
        job: &str,
        then: impl FnOnce(&Memory, &mut Decisions) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let (source, Options { cache, assume, reassociate, .. }) = (self.source(file)?, &self.options);
        let Some(folder) = cache else {
            let (program, facts) = self.link(source, imports)?;
            let memory = Memory::analyse(&program, &facts);
            memory.check_facts()?;
            return then(&memory, &mut Decisions::default());
        };
        let setting = Key::new().and(format!(
            "{:?}",
            (job, file, self.compiler(file)?, self.with_openmp, source.extension(), assume, reassociate)
        ));
        // Reports quote headers, with their comments.
        let headers = source.headers().into_iter().filter_map(|header| plain_bytes(&header));
        let setting = headers.fold(setting, Key::and);
        let whole = setting.clone().and(serde_json::to_string(imports).unwrap_or_default());
        // A fact that does not fit this file is an error unless it fits another.
        let whole = whole.and(format!("{:?}", self.understood()));
        let whole = whole.and(source.text()).and(source.preprocessed());
        if let Some(result) = whole.load(folder) {
            return Ok(result);
        }

        let (program, facts) = self.link(source, imports)?;
        // The first round of summaries knows no other file, and would push out what the later ones keep.
        let pieces = setting.and([u8::from(*imports == Imports::default())]);
        let earlier: Option<(Summaries, Decisions)> = pieces.load(folder);
        let (is_known, (mut summaries, mut decisions)) = (earlier.is_some(), earlier.unwrap_or_default());
        let memory = Memory::resume(&program, &facts, Some(&mut summaries));
        memory.check_facts()?;
        let result = then(&memory, &mut decisions)?;
        if is_known && job != INTERFACE {
            let renewed = summaries.renewed.iter().chain(&decisions.renewed);
            report_renewed(file, renewed.map(|&it| program[it].name.as_str()).collect());
        }
        pieces.store(folder, &(summaries, decisions));
        whole.store(folder, &result);
        Ok(result)
    }
}

/// Says which functions of a changed file the cache did not have.
fn report_renewed(file: &Path, names: BTreeSet<&str>) {
    let names = match names.len() {
        0 => "no function".into(),
        1..=10 => Vec::from_iter(names.iter().map(|name| format!("`{name}`"))).join(", "),
        count => format!("{count} functions"),
    };
    crate::output::diagnose(&format!("{}: analysed again: {names}", file.display()));
}

/// All that a result depends on, from the build of forkwise on.
#[derive(Clone)]
struct Key(Sha256);

impl Key {
    fn new() -> Key {
        let program = std::env::current_exe().and_then(std::fs::metadata).ok();
        Key(Sha256::new()).and(format!("{:?}", program.map(|it| (it.len(), it.modified().ok()))))
    }

    fn and(mut self, part: impl AsRef<[u8]>) -> Key {
        self.0.update(part.as_ref().len().to_le_bytes());
        self.0.update(part);
        self
    }

    fn digits(self) -> String {
        format!("{:x}", self.0.finalize())
    }

    /// What a folder holds for this key, unless that is damaged.
    fn load<T: DeserializeOwned>(&self, folder: &Path) -> Option<T> {
        let kept = std::fs::read_to_string(folder.join(self.clone().digits())).ok()?;
        let (_, body) = kept.split_once('\n').filter(|(first, body)| *first == self.heading(body))?;
        serde_json::from_str(body).ok()
    }

    /// Keeps something under this key, if the folder can be written.
    fn store(&self, folder: &Path, value: &impl Serialize) {
        if let (Ok(body), Ok(())) = (serde_json::to_string(value), std::fs::create_dir_all(folder)) {
            let entry = format!("{}\n{body}", self.heading(&body));
            _ = crate::output::save(&folder.join(self.clone().digits()), entry.as_bytes());
        }
    }

    fn heading(&self, body: &str) -> String {
        format!("{HEADING} {}", self.clone().and(body).digits())
    }
}
