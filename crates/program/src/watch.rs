//! Records which functions an analysis looks at, so that its result can outlive an edit of the others.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use forkwise_syntax::{Location, Span};
use serde::{Deserialize, Serialize};

use crate::{FieldId, FuncId, Program};

/// Something that an analysis has looked at. A function goes by its place in [`Program::definitions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Look {
    /// One aspect of a function.
    At(u32, Aspect),
    /// Whether a field links a tree.
    Link(FieldId),
}

/// What there is to know of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Aspect {
    /// Its tree and variables, and what its pointers point to. Indexing a [`Program`] records this.
    Body,
    /// What it does, together with all that it calls.
    Summary,
    /// Who calls it, and with what.
    Callers,
    /// The line on which it starts.
    Line,
}

const NOBODY: u32 = u32::MAX;

/// The definitions, and what has been seen of them.
#[derive(Debug)]
pub(crate) struct Watch {
    definitions: Vec<(FuncId, Span)>,
    /// For each token, the definition that holds it.
    holders: Vec<u32>,
    /// The last body that was recorded, which spares most looks the lock.
    last: AtomicU32,
    seen: Mutex<BTreeSet<Look>>,
}

impl Watch {
    fn seen(&self) -> MutexGuard<'_, BTreeSet<Look>> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn holder(&self, token: u32) -> Option<u32> {
        self.holders.get(token as usize).copied().filter(|&holder| holder != NOBODY)
    }

    fn note_body(&self, token: u32) {
        if let Some(holder) = self.holder(token).filter(|&holder| self.last.load(Relaxed) != holder) {
            self.last.store(holder, Relaxed);
            self.seen().insert(Look::At(holder, Aspect::Body));
        }
    }

    fn exchange(&self, seen: BTreeSet<Look>) -> BTreeSet<Look> {
        self.last.store(NOBODY, Relaxed);
        std::mem::replace(&mut self.seen(), seen)
    }
}

impl Program {
    fn watcher(&self) -> &Watch {
        self.watch.get_or_init(|| {
            let defined = self.functions().filter_map(|(id, it)| Some((id, it.definition.as_ref()?.span)));
            let mut definitions: Vec<(FuncId, Span)> = defined.collect();
            definitions.sort_by_key(|&(_, span)| span);
            let mut holders = vec![NOBODY; self.source().token_count() as usize];
            for (index, (_, span)) in (0..).zip(&definitions) {
                holders[span.start as usize..span.end as usize].fill(index);
            }
            Watch { definitions, holders, last: NOBODY.into(), seen: Mutex::default() }
        })
    }

    /// The functions that have a definition, each with its tokens, in the order of the source.
    ///
    /// From the first call on, looks are recorded, which makes each a little slower.
    pub fn definitions(&self) -> &[(FuncId, Span)] {
        &self.watcher().definitions
    }

    /// The place in [`Program::definitions`] of the one that holds a token.
    pub fn definition_at(&self, token: u32) -> Option<u32> {
        self.watcher().holder(token)
    }

    /// Does some work, and tells what it looked at. A watch around this one is not told.
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> (T, BTreeSet<Look>) {
        let Some(watch) = self.watch.get() else { return (work(), BTreeSet::new()) };
        let outer = watch.exchange(BTreeSet::new());
        (work(), watch.exchange(outer))
    }

    /// Records a look at what another crate knows.
    pub fn note(&self, look: Look) {
        if let Some(watch) = self.watch.get() {
            watch.seen().insert(look);
        }
    }

    /// The same for an aspect of a function.
    pub fn note_aspect(&self, function: FuncId, aspect: Aspect) {
        if let Some(definition) = &self[function].definition {
            self.note_at(definition.span, aspect);
        }
    }

    /// Where some code stands, for a message that may be kept.
    pub fn cite(&self, span: Span) -> Location {
        self.note_at(span, Aspect::Line);
        self.source().location(span)
    }

    fn note_at(&self, span: Span, aspect: Aspect) {
        if let Some(holder) = self.watch.get().and_then(|watch| watch.holder(span.start)) {
            self.note(Look::At(holder, aspect));
        }
    }

    #[inline]
    pub(crate) fn note_body(&self, span: &Span) {
        if let Some(watch) = self.watch.get() {
            watch.note_body(span.start);
        }
    }
}
