//! The opening comment and the run-time support, which stand before the user's text and its macros.

use std::collections::BTreeSet;

use crate::c::as_comment;
use forkwise_plan::loops::{LARGEST_PARAMETER, LEAST_WORK, ROOM_ALIGNMENT};
use forkwise_plan::speculation::{LARGEST_ARGUMENTS, MOST_COUNTS};
use forkwise_plan::survey::Survey;
use forkwise_plan::writable::check_symbols;

use super::sharing::{Role, support_for};
use super::{Kind, Target, Writer, Written};

const MARK: &str = "/* Parallelized by forkwise";
const MACHINE: &str = include_str!("runtime/machine.c");

/// The threads that `-fopenmp` turns on, and what stands in for them without it.
const TEAM: &str = concat!(
    "#ifdef FW_THREADED\n",
    "//if order\n",
    include_str!("runtime/queue.c"),
    "//else\n",
    include_str!("runtime/deque.c"),
    "//end\n",
    include_str!("runtime/surroundings.c"),
    include_str!("runtime/stealing.c"),
    include_str!("runtime/team.c"),
    "#else\n",
    include_str!("runtime/alone.c"),
    "#endif\n",
);

/// What keeps effects in their order.
const ORDER: &str = concat!(
    "//if order\n",
    include_str!("runtime/order.c"),
    "//if output\n",
    include_str!("runtime/output.c"),
    "//end\n//if deferred\n",
    include_str!("runtime/deferred.c"),
    "//end\n//end\n",
);

const GUESSES: &str = concat!(
    include_str!("runtime/guesses.c"),
    include_str!("runtime/checks.c"),
    include_str!("runtime/leads.c")
);

/// Whether a file is one that forkwise wrote.
pub fn is_output(bytes: &[u8]) -> bool {
    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).starts_with(MARK.as_bytes())
}

/// The symbols of the C library that the support calls, for the default target.
pub fn library_symbols() -> Vec<&'static str> {
    [MACHINE, TEAM, ORDER, GUESSES].into_iter().flat_map(symbols_in).collect()
}

fn symbols_in(support: &str) -> impl Iterator<Item = &str> {
    support.lines().filter(|line| line.starts_with("extern ")).filter_map(|line| line.split('"').nth(1))
}

impl Writer<'_> {
    pub(super) fn heading(&self) -> String {
        let facts = self.groups.iter().map(|it| &it.facts).chain(self.loops.iter().map(|it| &it.facts));
        let facts = Vec::from_iter(
            BTreeSet::from_iter(facts.flatten()).into_iter().map(|&it| self.memory.facts[it].text.clone()),
        );
        let list = |items: &[String]| {
            if items.is_empty() { "none".to_owned() } else { as_comment(&items.join("; ")) }
        };
        let flag = if self.settings.target == Target::Cilk { "-fopencilk" } else { "-fopenmp" };
        format!(
            "{MARK}. Build with {flag}; without it this is the serial program.\n \
             * The proof holds for these macro options: {}\n \
             * It trusts these declared facts: {}\n \
             * Run-time support comes first, then the program as it was written, then its parallel functions. */\n",
            list(&self.source[self.unit].macro_options()),
            list(&facts),
        )
    }

    pub(super) fn support(&self, role: Role) -> Written {
        let (switch, scheduler) = match self.settings.target {
            Target::OpenMp => ("_OPENMP", TEAM),
            Target::Cilk => ("__cilk", include_str!("runtime/cilk.c")),
        };
        let mut support = MACHINE.replace("SWITCH", switch);
        support.extend([include_str!("runtime/jobs.c"), ORDER, scheduler, include_str!("runtime/sites.c")]);
        if !self.groups.is_empty() {
            support += include_str!("runtime/calls.c");
        }
        support += &self.search_support();
        if self.speculates() {
            support += &format!("\nenum {{ FW_LARGEST_KEY = {} }};\n", LARGEST_ARGUMENTS + 64);
            support += GUESSES;
        }
        if !self.ahead.is_empty() {
            support += &format!("\nenum {{ FW_MOST_COUNTS = {MOST_COUNTS} }};\n");
            support += include_str!("runtime/ahead.c");
        }
        if self.groups.iter().any(|it| it.inspection.is_some()) {
            support += include_str!("runtime/inspection.c");
        }
        if !self.loops.is_empty() {
            support += &format!("\n#define FW_MOST_MEMORY {}.0\n", self.settings.most_memory);
            support +=
                &format!("enum {{ FW_LEAST_WORK = {LEAST_WORK}, FW_ALIGNMENT = {ROOM_ALIGNMENT} }};\n");
            support += include_str!("runtime/loops.c");
        }
        if self.loops.iter().any(|it| it.outline.reordered.is_some()) {
            support += &format!("\nenum {{ FW_LARGEST_PARAMETER = {LARGEST_PARAMETER} }};\n");
            support += include_str!("runtime/vectors.c");
        }
        if self.loops.iter().any(|it| it.proof.nest.chain.is_some()) {
            support += include_str!("runtime/chains.c");
        }
        if self.loops.iter().any(|it| !it.proof.expanded.is_empty()) {
            support += include_str!("runtime/versions.c");
        }
        let wanted = |section: &str| match section {
            "errno" => self.survey.errno_is_live,
            "carry" => self.carries_errno(),
            "order" => self.keeps_order(),
            "output" => self.orders().any(|it| !it.output.is_empty()),
            "guesses" => self.speculates(),
            "faults" => {
                self.speculates()
                    || Survey::has_one_thread(self.memory) && self.orders().any(|it| !it.waiting.is_empty())
            }
            "deferred" => {
                self.orders().any(|it| !it.deferred.is_empty())
                    || self.loops.iter().any(|it| !it.outline.deferred.is_empty())
            }
            "unshared" => Survey::owns_streams(self.memory),
            "openmp" => self.settings.target == Target::OpenMp,
            "cilk" => self.settings.target == Target::Cilk,
            "copies" => self.named.keys().any(|&(_, it)| it.kind == Kind::Job && self.has_copies(it)),
            _ => unreachable!("the run-time support has no section `{section}`"),
        };
        let support = select(&support, wanted);
        // The plan has checked those of the default target.
        check_symbols(self.program, self.unit, &Vec::from_iter(symbols_in(&support)))?;
        let mut support = support_for(role, &support);
        if let Some(sites @ 1..) = self.texts.get(&self.unit).map(|it| it.sites) {
            support += &format!("\nstatic __thread struct fw_site fw_sites[{sites}];\n");
        }
        Ok(self.names.support(&self.source[self.unit], &support))
    }
}

/// Keeps the lines between `//if SECTION` and `//end` only for the wanted sections, and those after an `//else` for the others.
fn select(template: &str, wanted: impl Fn(&str) -> bool) -> String {
    let (mut text, mut open) = (String::new(), Vec::new());
    for line in template.lines() {
        match line.strip_prefix("//if ") {
            Some(section) => open.push(wanted(section)),
            None if line == "//else" => open.last_mut().into_iter().for_each(|it| *it = !*it),
            None if line == "//end" => _ = open.pop(),
            None if !open.contains(&false) => text.extend([line, "\n"]),
            None => {}
        }
    }
    text
}
