//! Pieces of one invocation, and whether two of them can change places.

use forkwise_dependence::state::{Claim, Part};
use forkwise_memory::shape::{direct_callee, expression, is_local};
use forkwise_memory::{Access, EventKind, Mode, Operator, Root};
use forkwise_program::{ExprId, Node, VarId};

use super::Planner;
use crate::obstacle::{Clash, Obstacle};
use crate::question::{Answer, Doubt, Order, Proof, Question, ask};
use crate::search::is_on_stack;

/// An access, and whether another access to the same accumulator can go before or after it.
#[derive(Clone)]
pub struct Touch {
    pub access: Access,
    /// It is a reduction that the invocation's own thread makes, or that a job makes on a copy.
    pub commutes: bool,
    /// It reads a part of an accumulator, which is copied whole when the job is spawned.
    pub copies: bool,
}

impl Touch {
    fn reading(mut self) -> Touch {
        self.access.mode = Mode::Read;
        Touch { copies: true, ..self }
    }
}

/// What some code does.
#[derive(Clone, Default)]
pub struct Piece {
    pub touches: Vec<Touch>,
    /// A call that may set `errno`, if the program may look at that.
    pub sets_errno: Option<ExprId>,
    /// A node that may end the program.
    pub may_fail: Option<Node>,
}

impl Piece {
    pub fn extend(&mut self, other: &Piece) {
        self.touches.extend(other.touches.iter().cloned());
        self.sets_errno = self.sets_errno.or(other.sets_errno);
        self.may_fail = self.may_fail.or(other.may_fail);
    }

    pub fn joined(&self, other: &Piece) -> Piece {
        let mut both = self.clone();
        both.extend(other);
        both
    }

    pub fn only_reads(&self) -> bool {
        self.sets_errno.is_none()
            && self.may_fail.is_none()
            && self.touches.iter().all(|touch| touch.access.mode == Mode::Read)
    }

    /// The accesses to one variable.
    pub fn of(&self, variable: VarId) -> impl Iterator<Item = &Touch> {
        self.touches.iter().filter(move |touch| touch.access.place.root == Root::Variable(variable))
    }

    pub fn writes(&self, variable: VarId) -> bool {
        self.of(variable).any(|touch| touch.access.mode != Mode::Read)
    }
}

impl Planner<'_> {
    /// What these nodes do by themselves, on the invocation's own thread.
    pub(super) fn piece_of(&self, nodes: impl IntoIterator<Item = Node>) -> Piece {
        let mut piece = Piece::default();
        for node in nodes {
            let effects = self.memory.effects(self.function, node);
            if self.setting.errno_is_live && effects.has(EventKind::SetsErrno) {
                piece.sets_errno = expression(node);
            }
            if effects.events.iter().any(|event| matches!(event.kind, EventKind::Exit(_) | EventKind::Abort))
            {
                piece.may_fail = Some(node);
            }
            piece.touches.extend(effects.accesses.into_iter().map(|access| Touch {
                access,
                commutes: true,
                copies: false,
            }));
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

    /// What a spawned call does at its launch, where its copies are made, and what it does from then on.
    ///
    /// If there is no memory for the copies, the call is made there and then. So the launch counts as all that the call
    /// does to the storage of a search, unless it restores that, or the storage is small enough for a stack.
    pub(super) fn piece_spawned(&self, call: ExprId) -> [Piece; 2] {
        let (mut launch, mut running) = (Piece::default(), self.piece_of([call.into()]));
        running.touches.retain_mut(|touch| {
            match self.claim_on(&touch.access) {
                Some((_, Claim::Reduced(_))) => return true,
                Some(claim) if is_on_stack(self.program, claim) => {}
                Some((_, Claim::Restored(_))) => launch.touches.push(touch.clone().reading()),
                Some(_) => launch.touches.push(Touch { commutes: false, ..touch.clone() }),
                None => {
                    touch.commutes = touch.access.origin.via.is_some_and(|(callee, index)| {
                        let root = self.memory.summary(callee).accesses[index].place.root;
                        let all = self.setting.accumulators.get(&callee);
                        all.is_some_and(|all| all.iter().any(|found| found.root == root))
                    });
                    touch.copies = touch.commutes && touch.access.mode == Mode::Read;
                    return true;
                }
            }
            false
        });
        [launch, running]
    }

    /// The storage of the search that a call of it touches by this access.
    fn claim_on(&self, access: &Access) -> Option<&(Part, Claim)> {
        let (callee, index) = access.origin.via?;
        direct_callee(self.program, access.origin.at).filter(|&named| named == callee)?;
        self.setting.search.claim_on(self.memory, callee, &self.memory.summary(callee).accesses[index])
    }

    /// What the other operands of an expression can tell of a piece: nothing that a call of the search writes there.
    pub(super) fn as_operand(&self, mut piece: Piece) -> Piece {
        piece.touches.retain_mut(|touch| match self.claim_on(&touch.access) {
            None | Some((_, Claim::Reduced(_))) => true,
            Some(claim) => {
                touch.access.mode = Mode::Read;
                !is_on_stack(self.program, claim)
            }
        });
        piece
    }

    /// Proves that a call of the search overwrites none of its storage that the other operands use. One that C evaluates
    /// before the call, as in `flag ? f(a) + f(b) : 0`, may do so, but is evaluated after it once the call is lifted.
    pub(super) fn spares_storage_of(&self, call: ExprId, mut others: Piece) -> Result<Proof, Obstacle> {
        let mut overwrites = self.piece_of([call.into()]);
        overwrites.touches.retain(|touch| {
            matches!(self.claim_on(&touch.access), Some((_, Claim::Scratch | Claim::Levelled(_))))
        });
        others.touches.retain(|touch| self.claim_on(&touch.access).is_none());
        self.separate(&overwrites, &others, Order::Same)
    }

    /// Whether a piece touches scratch storage that launches are not ordered against.
    pub(super) fn touches_scratch(&self, piece: &Piece) -> bool {
        let mut scratch = self.setting.search.claims.iter().filter(|claim| is_on_stack(self.program, claim));
        scratch.any(|(part, _)| {
            piece
                .touches
                .iter()
                .any(|touch| self.memory.points_to.overlap(touch.access.objects, part.objects))
        })
    }

    /// Proves that `second` may run before `first` or beside it, as far as memory goes.
    pub(super) fn separate(&self, first: &Piece, second: &Piece, order: Order) -> Result<Proof, Obstacle> {
        self.separate_pieces(first, second, order, false)
    }

    /// The same, but with `by_state` the proof may leave out some states of the tracker.
    pub(super) fn separate_pieces(
        &self,
        first: &Piece,
        second: &Piece,
        order: Order,
        by_state: bool,
    ) -> Result<Proof, Obstacle> {
        let mut proof = Proof::default();
        for a in &first.touches {
            for b in &second.touches {
                let (first, second) = (&a.access, &b.access);
                if first.mode == Mode::Read && second.mode == Mode::Read {
                    continue;
                }
                let question = Question { function: self.function, first, second, order };
                let same_type = first.place.path.is_anchored() && second.place.path.is_anchored()
                    || ![first, second].iter().any(|access| {
                        matches!(access.mode, Mode::Reduce(Operator::Minimum | Operator::Maximum))
                    });
                let commute = a.commutes
                    && b.commutes
                    && first.mode == second.mode
                    && first.mode != Mode::Write
                    && same_type
                    && self.reduce_alike(first, second);
                let effects_only = commute || a.copies || b.copies || !self.memory.points_to.is_solved();
                let provers =
                    &self.setting.provers[..if effects_only { 1 } else { self.setting.provers.len() }];
                let (certain, doubt) = match ask(self.program, provers, question) {
                    Answer::Independent(found) if !by_state && !found.unsafe_states.is_empty() => {
                        let why = "they meet under some sequences of calls, and a sync cannot be placed between them here".into();
                        (true, Some(Doubt { why, remedy: None }))
                    }
                    Answer::Independent(found) => {
                        proof.extend(found);
                        continue;
                    }
                    _ if commute => {
                        proof.reasons.insert(("reductions", self.reduction_reason(first)));
                        proof.regrouped.extend(
                            [first.clone(), second.clone()]
                                .into_iter()
                                .filter(|access| access.mode == Mode::Reduce(Operator::Sum)),
                        );
                        continue;
                    }
                    Answer::Conflict(doubt) => (true, Some(doubt)),
                    Answer::Unknown(doubt) => (false, doubt),
                };
                let (first, second, later_iteration) = (first.clone(), second.clone(), order != Order::Same);
                return Err(Obstacle::Clash(Box::new(Clash {
                    first,
                    second,
                    later_iteration,
                    certain,
                    doubt,
                })));
            }
        }
        Ok(proof)
    }

    /// Sums of one width commute whatever their signs, and other reductions only in one type.
    fn reduce_alike(&self, first: &Access, second: &Access) -> bool {
        let (program, types) = (self.program, [first, second].map(|it| self.memory.reduced_type(it)));
        let [Some(a), Some(b)] = types else { return false };
        let width = |ty| program.integer(ty).map(|it| it.bits);
        program.same_type(a, b)
            || first.mode == Mode::Reduce(Operator::Sum) && width(a).is_some() && width(a) == width(b)
    }

    /// Proves that `second` may run before `first` has even begun.
    pub(super) fn overtake(&self, first: &Piece, second: &Piece, order: Order) -> Result<Proof, Obstacle> {
        if let (Some(call), Some(_)) = (first.sets_errno, second.sets_errno) {
            let why = "this call and a later one may both set `errno`, which the program reads";
            return Err(Obstacle::form(self.program[call].span, why));
        }
        self.check_no_failure(first)?;
        self.separate(first, second, order)
    }

    /// Later code may be safe only because this has not ended the program.
    pub(super) fn check_no_failure(&self, piece: &Piece) -> Result<(), Obstacle> {
        let why = "this may end the program before the later calls are made, and forkwise never starts work that the original might not reach";
        piece.may_fail.map_or(Ok(()), |at| Err(Obstacle::form(self.program.span(at), why)))
    }

    fn reduction_reason(&self, access: &Access) -> String {
        let operator = match access.mode {
            Mode::Reduce(Operator::Minimum) => "a minimum",
            Mode::Reduce(Operator::Maximum) => "a maximum",
            Mode::Reduce(Operator::Sum) => "a sum",
            _ => "a bitwise combination",
        };
        let data = crate::describe::data(self.memory, self.function, access);
        format!("{data} is {operator}, whose parts may be taken in any order")
    }

    /// Whether a variable is a local that can only be reached by its name.
    pub(super) fn is_register(&self, variable: VarId) -> bool {
        is_local(self.program, variable) && !self.memory.world.is_address_taken(variable)
    }
}
