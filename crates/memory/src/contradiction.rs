//! Declared facts that the code in view shows to be false.
//!
//! A fact exists to say what the analyses cannot prove, so doubt is not enough here. A fact is contradicted only by
//! code that breaks it whenever it runs, or by a call that hands one array to both sides of a `noalias`.

use forkwise_program::{ExprId, ExprKind, FieldId, FuncId, Node, StmtId, StmtKind};

use crate::facts::{Claim, FactError};
use crate::ranges::{Inequality, Quantity};
use crate::reduction::same_expression;
use crate::shape::{arguments, constant, direct_callee, expressions, parameters, statement, without_casts};
use crate::{Access, EventKind, Memory, Mode, Root, Targets};

/// An expression, and what it does that a fact rules out.
type Evidence = (ExprId, String);

/// `holder->link = value`.
#[derive(Clone, Copy)]
struct LinkStore {
    at: ExprId,
    holder: ExprId,
    link: FieldId,
    value: ExprId,
}

impl Memory<'_> {
    /// Holds each declared fact against the code.
    ///
    /// # Errors
    ///
    /// The first fact that is contradicted, with the place that does so.
    pub fn check_facts(&self) -> Result<(), FactError> {
        for (_, fact) in self.facts.iter() {
            let evidence = match &fact.claim {
                Claim::Pure(function) => self.impurity(*function),
                Claim::NoAlias(function, positions) => self.aliasing_call(*function, positions),
                Claim::Tree(links) => self.sharing_store(links),
                Claim::Range(function, bounds) => self.call_out_of_range(*function, bounds),
                Claim::NoAtExit | Claim::Reassociate | Claim::IsoC | Claim::Serial(_) => None,
            };
            if let Some((at, deed)) = evidence {
                let (source, span) = (self.program.source(), self.program[at].span);
                let cause = format!(
                    "the declared fact `{}` is false: `{}` {deed}; correct the fact or remove it",
                    fact.text,
                    source.quote(span)
                );
                return Err(FactError { cause, excerpt: Some(Box::new(source.excerpt(span))) });
            }
        }
        Ok(())
    }

    fn impurity(&self, function: FuncId) -> Option<Evidence> {
        let program = self.program;
        let definition =
            program[function].definition.as_ref().filter(|_| self.world.is_analysed(function))?;
        expressions(program, definition.body.into()).find_map(|expr| {
            let effects = self.effects(function, expr.into());
            if let Some(write) = effects.accesses.iter().find(|it| self.surely_outlives(function, it)) {
                let name = |position: usize| {
                    parameters(program, function).get(position).map_or("", |&it| &program[it].name)
                };
                let deed = match write.place.root {
                    Root::Variable(global) => format!("writes `{}`", program[global].name),
                    Root::Parameter(position) | Root::Beyond(position) => {
                        format!("writes through `{}`", name(position))
                    }
                    Root::Fresh(_) | Root::Outside => return None,
                };
                return Some((expr, deed));
            }
            let is_seen = |kind| {
                matches!(
                    kind,
                    EventKind::Ordered | EventKind::Output | EventKind::Message | EventKind::Failing
                )
            };
            effects.events.iter().filter(|event| is_seen(event.kind)).find_map(|event| {
                let trail = self.event_trail(event);
                trail.last().filter(|&&it| !crate::output::is_to_stderr(program, it))?;
                let callees: Vec<FuncId> =
                    trail.iter().map(|&call| direct_callee(program, call)).collect::<Option<_>>()?;
                let last = *callees.last()?;
                Some((expr, format!("has the effect of a call of `{}`", program[last].name)))
            })
        })
    }

    /// Whether an access is a write, and all that it may write is older than the invocation.
    fn surely_outlives(&self, function: FuncId, access: &Access) -> bool {
        let (mut function, mut access) = (function, access);
        loop {
            let at = access.origin.at;
            let is_guess = self.program.is_call(at) && direct_callee(self.program, at).is_none();
            let is_unsure = |other: &Access| {
                other.mode != Mode::Read
                    && other.origin == access.origin
                    && (self.is_own(other.place.root) || other.place.root == Root::Outside)
            };
            if access.mode == Mode::Read
                || is_guess
                || self.effects(function, at.into()).accesses.iter().any(is_unsure)
            {
                return false;
            }
            let Some((callee, index)) = access.origin.via else { return true };
            (function, access) = (callee, &self.summary(callee).accesses[index]);
        }
    }

    fn direct_calls(&self, function: FuncId) -> impl Iterator<Item = ExprId> + '_ {
        let calls = self.calls.calls_of(function).iter().map(|&(call, _)| call);
        calls.filter(move |&call| direct_callee(self.program, call) == Some(function))
    }

    fn aliasing_call(&self, function: FuncId, positions: &[usize]) -> Option<Evidence> {
        let program = self.program;
        let clash = |written: usize, touched: usize| {
            let accesses = &self.summary(function).accesses;
            let through =
                |position| accesses.iter().filter(move |it| it.place.root == Root::Parameter(position));
            through(written).any(|write| {
                write.mode != Mode::Read
                    && through(touched).any(|it| !it.place.path.is_apart_from(&write.place.path, program))
            })
        };
        let pairs =
            || positions.iter().flat_map(|&i| positions.iter().map(move |&j| (i, j))).filter(|(i, j)| i != j);
        self.direct_calls(function).find_map(|call| {
            let given = |position: usize| arguments(program, call).get(position).copied();
            let (i, j) = pairs().find(|&(i, j)| {
                given(i).zip(given(j)).is_some_and(|(a, b)| self.is_one_address(a, b)) && clash(i, j)
            })?;
            let [written, touched] = [i, j].map(|it| &program[parameters(program, function)[it]].name);
            Some((
                call,
                format!("passes one pointer as `{written}`, through which it writes, and as `{touched}`"),
            ))
        })
    }

    /// Whether two pointers are the same, and not always null.
    fn is_one_address(&self, a: ExprId, b: ExprId) -> bool {
        let program = self.program;
        self.points_to.targets(a) != Targets::default()
            && same_expression(program, without_casts(program, a), without_casts(program, b))
    }

    fn call_out_of_range(&self, function: FuncId, bounds: &[Inequality]) -> Option<Evidence> {
        let program = self.program;
        self.direct_calls(function).find_map(|call| {
            let value = |side: Option<Quantity>| {
                let Some(quantity) = side else { return Some(0) };
                let position =
                    parameters(program, function).iter().position(|&it| quantity == Quantity::Value(it))?;
                constant(program, *arguments(program, call).get(position)?)
            };
            let is_broken = |bound: &Inequality| {
                value(bound.low)
                    .zip(value(bound.high))
                    .is_some_and(|(low, high)| low.saturating_add(bound.gap) > high)
            };
            bounds.iter().any(is_broken).then(|| (call, "passes a constant outside that range".into()))
        })
    }

    /// Looks at neighbouring stores to links. A rotation shares a node for a moment, so those that the function may
    /// go on to undo do not count.
    fn sharing_store(&self, links: &[FieldId]) -> Option<Evidence> {
        let program = self.program;
        self.world.analysed(program).find_map(|(_, definition)| {
            let body = Node::from(definition.body);
            let stores: Vec<LinkStore> =
                expressions(program, body).filter_map(|it| self.link_store(it, links)).collect();
            let last = |link: FieldId| stores.iter().rfind(|it| it.link == link).map(|it| it.at);
            let lasting: Vec<LinkStore> =
                stores.iter().copied().filter(|it| last(it.link) == Some(it.at)).collect();
            lasting.iter().find_map(|store| {
                let copies_sibling = self.loaded_link(store.value, links).is_some_and(|(holder, link)| {
                    link != store.link
                        && last(link).is_none_or(|it| it < store.at)
                        && self.is_one_address(holder, store.holder)
                });
                let others =
                    || lasting.iter().filter(|it| it.at < store.at && self.are_neighbours(it.at, store.at));
                let is_shared = others().any(|it| {
                    it.at == store.value
                        || self.loaded_link(it.value, links).is_none()
                            && self.is_one_address(it.value, store.value)
                });
                let is_cycle = self.is_one_address(store.holder, store.value)
                    || others().any(|it| {
                        self.is_one_address(it.holder, store.value)
                            && self.is_one_address(it.value, store.holder)
                    });
                let deed = if is_cycle { "closes a cycle of links" } else { "gives a node a second parent" };
                let is_node = self.points_to.targets(store.value) != Targets::default();
                (is_node && (is_cycle || is_shared || copies_sibling)).then(|| (store.at, deed.into()))
            })
        })
    }

    fn link_store(&self, at: ExprId, links: &[FieldId]) -> Option<LinkStore> {
        let ExprKind::Assign { target, value } = self.program[at].kind else { return None };
        self.named_link(target, links).map(|(holder, link)| LinkStore { at, holder, link, value })
    }

    fn loaded_link(&self, value: ExprId, links: &[FieldId]) -> Option<(ExprId, FieldId)> {
        let ExprKind::Load(place) = self.program[value].kind else { return None };
        self.named_link(place, links)
    }

    /// The pointer and the field of `pointer->link`.
    fn named_link(&self, place: ExprId, links: &[FieldId]) -> Option<(ExprId, FieldId)> {
        let ExprKind::Member(node, link) = self.program[place].kind else { return None };
        let ExprKind::Deref(holder) = self.program[node].kind else { return None };
        links.contains(&link).then_some((holder, link))
    }

    /// Whether the second store is made straight after the first.
    fn are_neighbours(&self, first: ExprId, second: ExprId) -> bool {
        let program = self.program;
        let whole = |store: ExprId| {
            let stmt: StmtId = program.parent(store.into()).and_then(statement)?;
            matches!(program[stmt].kind, StmtKind::Expr(_)).then_some(stmt)
        };
        let follows = |(a, b): (StmtId, StmtId)| {
            program[a].span.end == program[b].span.start
                && program.parent(a.into()) == program.parent(b.into())
        };
        program.parent(first.into()) == Some(second.into())
            || whole(first).zip(whole(second)).is_some_and(follows)
    }
}
