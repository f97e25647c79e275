//! The opening comment and the run-time support, which stand before the user's text and its macros.

use std::collections::BTreeSet;

use forkwise_expand::as_comment;

use super::{Target, Writer};
use crate::group::Survey;

const MARK: &str = "/* Parallelized by forkwise";

/// Whether a file is one that forkwise wrote.
pub fn is_output(bytes: &[u8]) -> bool {
    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).starts_with(MARK.as_bytes())
}

impl Writer<'_> {
    pub(super) fn heading(&self, macros: &[String]) -> String {
        let facts: BTreeSet<_> = self
            .groups
            .iter()
            .flat_map(|group| &group.facts)
            .chain(self.loops.iter().flat_map(|it| &it.facts))
            .collect();
        let facts: Vec<String> =
            facts.into_iter().map(|&fact| self.memory.facts[fact].text.clone()).collect();
        let list = |items: &[String]| {
            if items.is_empty() { "none".to_owned() } else { as_comment(&items.join("; ")) }
        };
        let flag = if self.target == Target::Cilk { "-fopencilk" } else { "-fopenmp" };
        format!(
            "{MARK}. Build with {flag}; without it this is the serial program.\n \
             * The proof holds for these macro options: {}\n \
             * It trusts these declared facts: {}\n \
             * Run-time support comes first, then the program as it was written, then its parallel functions. */\n",
            list(macros),
            list(&facts),
        )
    }

    pub(super) fn support(&self, survey: &Survey, sites: usize, most_memory: u64) -> String {
        let (support, loops, switch) = match self.target {
            Target::OpenMp => {
                (include_str!("../runtime/openmp.c"), include_str!("../runtime/loops_openmp.c"), "_OPENMP")
            }
            Target::Cilk => {
                (include_str!("../runtime/cilk.c"), include_str!("../runtime/loops_cilk.c"), "__cilk")
            }
        };
        let mut support = [include_str!("../runtime/common.c"), support].concat();
        support += &self.search_support();
        if !self.groups.is_empty() {
            support += &format!("\nstatic __thread struct fw_site fw_sites[{sites}];\n");
        }
        if !self.loops.is_empty() {
            support += &format!("\n#define FW_MOST_MEMORY {most_memory}.0\n");
            support.extend([include_str!("../runtime/loops.c"), loops]);
        }
        if self.loops.iter().any(|it| !it.proof.expanded.is_empty()) {
            support += include_str!("../runtime/versions.c");
        }
        let shares_team = !self.loops.is_empty() && !self.groups.is_empty() && self.target == Target::OpenMp;
        if self.groups.iter().any(|group| !group.hooked.is_empty()) {
            support += &format!(
                "#ifdef {switch}\nenum {{ FW_PARALLEL = 1 }};\n#else\nenum {{ FW_PARALLEL = 0 }};\n#endif\n"
            );
        }
        let wanted = |section: &str| match section {
            "errno" => survey.errno_is_live,
            "carry" => self.carries_errno,
            "exit" => !self.exits().is_empty(),
            "jobs" => !self.groups.is_empty(),
            "team" => shares_team,
            "alone" => !shares_team,
            _ => {
                self.named.keys().any(|&variant| variant.kind == super::Kind::Job && self.has_copies(variant))
            }
        };
        self.names.support(self.program, &select(&support, wanted))
    }
}

/// Keeps the lines between `//if SECTION` and `//end` only for the wanted sections.
fn select(template: &str, wanted: impl Fn(&str) -> bool) -> String {
    let (mut text, mut open) = (String::new(), Vec::new());
    for line in template.lines() {
        match line.strip_prefix("//if ") {
            Some(section) => open.push(wanted(section)),
            None if line == "//end" => _ = open.pop(),
            None if !open.contains(&false) => text.extend([line, "\n"]),
            None => {}
        }
    }
    text
}
