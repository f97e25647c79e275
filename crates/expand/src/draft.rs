//! The edits and the run-time support of an expanded program, while they are gathered.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use forkwise_emit::c;
use forkwise_program::{Additions, Edits, FuncId, Program, Span, Unwritable};

use crate::Expansion;

/// An expansion in the making.
pub struct Draft<'p> {
    program: &'p Program,
    /// What stands for `fw_`, so that no added name is one of the user's.
    pub prefix: String,
    pub edits: Edits,
    /// Text to put on both sides of some tokens. These may nest.
    wraps: Vec<(Span, String, String)>,
    support: String,
    remarks: Vec<(FuncId, String)>,
    facts: BTreeSet<String>,
}

impl<'p> Draft<'p> {
    pub fn new(program: &'p Program) -> Self {
        let (edits, wraps, support, remarks, facts) = Default::default();
        Draft { program, prefix: c::free_prefix(program), edits, wraps, support, remarks, facts }
    }

    /// Adds C of ours above the user's text, unless it is there. Its own names start with `fw_` or `FW_`.
    pub fn support(&mut self, text: &str) {
        if !self.support.contains(text) {
            self.support += text;
        }
    }

    pub fn wrap(&mut self, span: Span, before: String, after: String) {
        self.wraps.push((span, before, after));
    }

    /// Puts a declaration first in the body of a function.
    pub fn open(&mut self, function: FuncId, declaration: &str) {
        if let Some(definition) = &self.program[function].definition {
            let brace = self.program[definition.body].span.start;
            self.edits.insert_after(brace, format!(" {declaration}"));
        }
    }

    pub fn remark(&mut self, function: FuncId, sentence: String) {
        self.remarks.push((function, sentence));
    }

    /// Notes the declared facts that the expansion of a function rests on.
    pub fn trust(&mut self, function: FuncId, facts: Vec<String>) {
        if !facts.is_empty() {
            self.remark(function, format!("it trusts these declared facts: {}", facts.join("; ")));
        }
        self.facts.extend(facts);
    }

    pub fn finish(mut self) -> Result<Expansion, Unwritable> {
        self.wraps.sort_by_key(|(span, ..)| (span.start, Reverse(span.end)));
        self.wraps.iter().for_each(|(span, before, _)| self.edits.insert_before(span.start, before));
        self.wraps.iter().rev().for_each(|(span, _, after)| self.edits.insert_after(span.end - 1, after));
        let facts = self.facts.into_iter().reduce(|a, b| format!("{a}; {b}"));
        let facts = facts.map(|it| format!(" It trusts these declared facts: {}", c::as_comment(&it)));
        let source = self.program.source();
        let unit = source.unit_of(0);
        let additions = Additions {
            heading: format!("/* Expanded by forkwise.{} */\n", facts.unwrap_or_default()),
            support: c::support_text(&source[unit], &self.support, &self.prefix),
            ..Additions::default()
        };
        let text = (!self.edits.is_empty()).then(|| source.assemble(unit, &self.edits, additions));
        Ok(Expansion { text: text.transpose()?, remarks: self.remarks })
    }
}
