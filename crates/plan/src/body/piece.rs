//! Pieces of one invocation, and whether two of them can change places.

use forkwise_dependence::state::Claim;
use forkwise_memory::shape::expression;
use forkwise_memory::{EventKind, Mode, Path, Root};
use forkwise_program::{ExprId, Node, StmtId, VarId};

use super::{Planner, Proved};
use crate::obstacle::{Clash, Obstacle, refuse};
use crate::private::as_summarized;
use crate::question::{Answer, Doubt, Proof, Prover, Question, Role, Touch};
use crate::search::is_on_stack;

/// What some code does.
#[derive(Clone, Default)]
pub struct Piece {
    pub touches: Vec<Touch>,
    /// A call that may set `errno`, if the program may look at that.
    pub sets_errno: Option<ExprId>,
    /// A node that may end the program.
    pub may_fail: Option<Node>,
    /// One that may print.
    pub prints: Option<Node>,
}

impl Piece {
    pub fn extend(&mut self, other: &Piece) {
        self.touches.extend(other.touches.iter().cloned());
        self.sets_errno = self.sets_errno.or(other.sets_errno);
        self.may_fail = self.may_fail.or(other.may_fail);
        self.prints = self.prints.or(other.prints);
    }

    pub fn joined(&self, other: &Piece) -> Piece {
        let mut both = self.clone();
        both.extend(other);
        both
    }

    pub fn in_role(&self, role: Role) -> Piece {
        let touches = self.touches.iter().map(|it| Touch { role, ..it.clone() });
        Piece { touches: touches.collect(), ..*self }
    }

    /// Whether it has effects that keep their serial order.
    pub fn is_ordered(&self) -> bool {
        self.may_fail.or(self.prints).is_some()
    }

    pub fn only_reads(&self) -> bool {
        self.sets_errno.is_none()
            && !self.is_ordered()
            && self.touches.iter().all(|touch| touch.access.mode == Mode::Read)
    }

    /// The accesses to one variable.
    pub fn of(&self, variable: VarId) -> impl Iterator<Item = &Touch> {
        self.touches.iter().filter(move |touch| touch.access.place.root == Root::Variable(variable))
    }

    /// The read that makes a copy of a variable which the piece touches.
    pub fn copy_of(&self, variable: VarId) -> Option<Touch> {
        let mut touch = self.of(variable).next()?.clone();
        (touch.access.place.path, touch.access.mode) = (Path::default(), Mode::Read);
        Some(touch)
    }

    pub fn writes(&self, variable: VarId) -> bool {
        self.of(variable).any(|touch| touch.access.mode != Mode::Read)
    }
}

impl Planner<'_, '_> {
    /// What these nodes do by themselves, on the invocation's own thread.
    pub(super) fn piece_of(&self, nodes: impl IntoIterator<Item = Node>) -> Piece {
        let mut piece = Piece::default();
        for node in nodes {
            let effects = self.memory.effects(self.function, node);
            if self.setting.context.survey.errno_is_live && effects.has(EventKind::SetsErrno) {
                piece.sets_errno = expression(node);
            }
            if effects.events.iter().any(|event| event.kind.is_failure()) {
                piece.may_fail = Some(node);
            }
            if effects.has(EventKind::Output) {
                piece.prints = Some(node);
            }
            piece.touches.extend(effects.accesses.into_iter().map(Touch::in_place));
        }
        piece
    }

    /// What a subtree does, less the subtrees in `holes`.
    pub(super) fn piece_under(&self, root: Node, holes: &[Node]) -> Piece {
        self.piece_of(self.nodes_under(root, holes))
    }

    pub(super) fn nodes_under(&self, root: Node, holes: &[Node]) -> Vec<Node> {
        let (mut nodes, mut pending) = (Vec::new(), vec![root]);
        while let Some(node) = pending.pop() {
            if !holes.contains(&node) {
                nodes.push(node);
                pending.extend(self.program.children(node).collect::<Vec<_>>().into_iter().rev());
            }
        }
        nodes
    }

    /// What a spawned call does while it runs.
    pub(super) fn piece_spawned(&self, call: ExprId) -> Piece {
        let mut running = self.piece_of([call.into()]).in_role(Role::Running);
        for touch in &mut running.touches {
            touch.is_exclusive = as_summarized(self.memory, &touch.access).is_some_and(|(callee, access)| {
                let all = self.setting.accumulators.get(&callee);
                all.is_some_and(|all| all.iter().any(|found| found.root == access.place.root))
            });
            touch.is_whole = touch.is_exclusive && touch.access.mode == Mode::Read;
        }
        running
    }

    /// Proves that a call of the search overwrites none of its storage that the other operands use. One that C evaluates
    /// before the call, as in `flag ? f(a) + f(b) : 0`, may do so, but is evaluated after it once the call is lifted.
    pub(super) fn spares_storage_of(&self, call: ExprId, mut others: Piece) -> Proved {
        let mut overwrites = self.piece_of([call.into()]);
        overwrites.touches.retain(|touch| {
            matches!(self.setting.copies.claim_on(touch), Some((_, Claim::Scratch | Claim::Levelled(_))))
        });
        others.touches.retain(|touch| self.setting.copies.claim_on(touch).is_none());
        self.separate(&overwrites, &others, None)
    }

    /// Whether a piece touches scratch storage that launches are not ordered against.
    pub(super) fn touches_scratch(&self, piece: &Piece) -> bool {
        let mut scratch =
            self.setting.copies.claims().iter().filter(|claim| is_on_stack(self.program, claim));
        scratch.any(|(part, _)| {
            piece
                .touches
                .iter()
                .any(|touch| self.memory.points_to.overlap(touch.access.objects, part.objects))
        })
    }

    /// Proves that `second` may run before `first` or beside it, as far as memory goes.
    pub(super) fn separate(&self, first: &Piece, second: &Piece, across: Option<StmtId>) -> Proved {
        self.separate_pieces(first, second, across, false)
    }

    /// The same, but with `may_sync` the proof may ask for a sync between them in some states.
    pub(super) fn separate_pieces(
        &self,
        a: &Piece,
        b: &Piece,
        across: Option<StmtId>,
        may_sync: bool,
    ) -> Proved {
        // One call beside a long statement would not pay for copies or records.
        let costly: &[&dyn Prover] = match self.setting.inspections {
            _ if self.is_linear => &[],
            Some(inspections) => &[inspections],
            None => &[self.setting.copies, self.setting.deferrals],
        };
        let mut proof = Proof::default();
        let pairs = a.touches.iter().flat_map(|first| b.touches.iter().map(move |second| (first, second)));
        let pairs = pairs.filter(|(a, b)| (a.access.mode, b.access.mode) != (Mode::Read, Mode::Read));
        // Two accesses to one place are the likeliest to be a real obstacle, so they come first.
        let is_one_place = |(a, b): &(&Touch, &Touch)| {
            a.access.place == b.access.place && [a, b].iter().any(|it| it.access.mode == Mode::Write)
        };
        for (first, second) in pairs.clone().filter(is_one_place).chain(pairs.filter(|it| !is_one_place(it)))
        {
            let question = Question { function: self.function, first, second, across };
            let (certain, doubt) = match self.setting.context.provers.ask(question, costly) {
                Answer::Independent(found) if may_sync || found.syncs().next().is_none() => {
                    proof.extend(found);
                    continue;
                }
                Answer::Independent(_) => {
                    let why = "they meet under some sequences of calls, and a sync cannot be placed between them here";
                    (true, Some(Doubt { why: why.into(), remedy: None }))
                }
                Answer::Conflict(doubt) => (true, Some(doubt)),
                Answer::Unknown(doubt) => (false, doubt),
            };
            let (first, second) = (first.access.clone(), second.access.clone());
            let clash = Clash { first, second, across, certain, doubts: Vec::from_iter(doubt) };
            return Err(Obstacle::Clash(Box::new(clash)));
        }
        Ok(proof)
    }

    /// Proves that `second` may run before `first` has even begun.
    pub(super) fn overtake(&self, first: &Piece, second: &Piece, across: Option<StmtId>) -> Proved {
        if let (Some(call), Some(_)) = (first.sets_errno, second.sets_errno) {
            let why = "this call and a later one may both set `errno`, which the program reads";
            return refuse(self.program[call].span, why);
        }
        self.check_order(first, second)?;
        self.separate(first, second, across)
    }

    /// Makes sure that nothing which keeps its order forbids `second` to start before `first`. Later code may be safe only
    /// because earlier code has not ended the program.
    pub(super) fn check_order(&self, first: &Piece, second: &Piece) -> Result<(), Obstacle> {
        let (at, why) = match (first.may_fail, first.prints.filter(|_| second.is_ordered())) {
            (Some(at), _) => (at, "this may end the program before the later calls are made"),
            (_, Some(at)) => (
                at,
                "what this prints must come before what the later calls print, and it cannot be started ahead of them",
            ),
            _ => return Ok(()),
        };
        refuse(self.program.span(at), why)
    }
}
