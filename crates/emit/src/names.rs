//! Names for what is added, none of which the user's text has.

use std::collections::{BTreeMap, BTreeSet};

use forkwise_program::{Program, Source, SourceFile};

pub struct Names<'a> {
    source: &'a Source,
    /// What stands for `fw_` in the run-time support.
    prefix: String,
    taken: BTreeSet<String>,
    reserved: BTreeMap<String, String>,
}

impl<'a> Names<'a> {
    pub fn new(program: &'a Program) -> Self {
        Names {
            source: program.source(),
            prefix: crate::c::free_prefix(program),
            taken: BTreeSet::new(),
            reserved: BTreeMap::new(),
        }
    }

    /// Text of ours with the prefixes `fw_` and `FW_` made safe. It must hold none of the user's text.
    pub fn runtime(&self, text: &str) -> String {
        crate::c::with_prefix(text, &self.prefix)
    }

    /// Run-time support as it stands in the output. It also frees the plain names that were given out of any macro that a
    /// later build may define, which the user's text cannot mind, since it has none of them.
    pub fn support(&self, file: &SourceFile, text: &str) -> String {
        let plain = self.taken.iter().filter(|name| !name.starts_with(&self.prefix));
        let freed: String = plain.map(|name| format!("#undef {name}\n")).collect();
        crate::c::support_text(file, text, &self.prefix) + "\n" + &freed
    }

    /// A name like `wanted`, different on each call.
    pub fn unique(&mut self, wanted: &str) -> String {
        let candidates = [wanted.to_owned(), format!("{wanted}_")]
            .into_iter()
            .chain((2..).map(|number| format!("{wanted}_{number}")));
        let mut free = candidates.filter(|name| !self.source.uses_name(name) && !self.taken.contains(name));
        let name = free.next().unwrap_or_default();
        self.taken.insert(name.clone());
        name
    }

    /// A name like `wanted`, the same on each call.
    pub fn fixed(&mut self, wanted: &str) -> String {
        if !self.reserved.contains_key(wanted) {
            let name = self.unique(wanted);
            self.reserved.insert(wanted.to_owned(), name);
        }
        self.reserved[wanted].clone()
    }
}
