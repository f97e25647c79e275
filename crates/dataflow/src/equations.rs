//! A function as a system of recurrence equations: one variable for each assignment, and each read replaced by its source.

use forkwise_presburger::{Result, Set};
use forkwise_program::{Edits, ExprKind, Span};

use crate::nest::AccessId;
use crate::{Notation, Source};

/// The equation of one assignment.
pub struct Equation {
    /// The write.
    pub write: AccessId,
    /// The instances that it defines.
    pub domain: Set,
    /// Their value. A reference that is left in it stands for what memory held on entry, and `phi(...)` for one of
    /// several values, which only a run can tell.
    pub value: String,
    /// Whether it has neither `phi` nor a domain that depends on data.
    pub exact: bool,
}

impl Notation<'_> {
    /// The equations of the chosen assignments. Those of loop counters are left out.
    pub fn equations(&self, chosen: impl Fn(AccessId) -> bool) -> Result<Vec<Equation>> {
        let (nest, program) = (self.nest, self.nest.memory.program);
        let is_plain = |it: AccessId| {
            nest[it].calls.is_empty()
                && !matches!(program[nest[it].at].kind, ExprKind::Call { .. } if nest[it].at != nest[it].reference || !nest[it].certain)
        };
        let sources = self.sources(|read| is_plain(read) && !nest.is_to_counter(read))?;
        let writes = nest
            .accesses
            .keys()
            .filter(|&it| nest[it].writes && is_plain(it) && !nest.steps_counter(it) && chosen(it));
        writes.map(|write| self.equation(write, &sources)).collect()
    }

    fn equation(&self, write: AccessId, sources: &[Source]) -> Result<Equation> {
        let (nest, program, at) = (self.nest, self.nest.memory.program, self.nest[write].at);
        let (mut edits, mut exact) = (Edits::default(), self.is_static(write));
        for source in sources
            .iter()
            .filter(|it| program[at].span.contains(program[nest[it.read].at].span) && !it.writers.is_empty())
        {
            edits.replace(program[nest[source.read].reference].span, self.evaluate(source)?);
            exact &= source.exact;
        }
        let text = |span: Span| {
            let text = program
                .source()
                .copy(span, &edits, span.start)
                .unwrap_or_else(|_| program.source().quote(span));
            text.split_whitespace().collect::<Vec<_>>().join(" ")
        };
        let value = match program[at].kind {
            ExprKind::Assign { value, .. } if at != nest[write].reference => text(program[value].span),
            ExprKind::Update { target, value, .. } if at != nest[write].reference => {
                let mut tokens = program[at]
                    .span
                    .tokens()
                    .filter(|&it| !program[target].span.contains(Span::of(it)))
                    .map(|it| program.source().token(it));
                match tokens.find(|it| !matches!(*it, "(" | ")")).unwrap_or_default() {
                    step @ ("++" | "--") => format!("{} {} 1", text(program[target].span), &step[1..]),
                    operator => format!(
                        "{} {} ({})",
                        text(program[target].span),
                        operator.trim_end_matches('='),
                        text(program[value].span)
                    ),
                }
            }
            _ => text(program[at].span),
        };
        Ok(Equation { write, domain: self.domain(write)?, value, exact })
    }

    /// A source as an expression, with the reference itself for ⊥.
    fn evaluate(&self, source: &Source) -> Result<String> {
        let arms = source.arms(self, &self.reference(source.read))?;
        Ok(match &arms[..] {
            [(_, only)] if source.exact => only.clone(),
            [_, ..] if source.exact => format!("({})", crate::sources::chain(&arms)),
            _ => format!("phi({})", Vec::from_iter(arms.into_iter().map(|it| it.1)).join(", ")),
        })
    }
}
