//! Solves the recurrence equations for one address, backwards along a control word.
//!
//! An address is a *head*, which depends on the symbols of the current scope, and a constant tail. Stepping back over
//! a letter substitutes the letter's equations into the head. Whatever has become constant at its end moves to the
//! tail, as the output of that letter. When variables move by constant steps there are finitely many heads, and they
//! are the states of a transducer from control words to addresses. A head that keeps growing is widened.

use std::collections::BTreeSet;
use std::rc::Rc;

use forkwise_control::{Letter, Scope, Transition};
use forkwise_memory::shape::is_local;
use forkwise_program::{FieldId, FuncId, RecordId, StmtKind, VarId};

use crate::Induction;
use crate::address::{Address, Hop, PathBase, PathStep, is_array};
use crate::body::{Body, Value, substitute};
use crate::known::Known;
use crate::linear::{Linear, Symbol};
use crate::rounds::Rounds;

/// A head with more steps than this is widened.
const LONGEST_HEAD: usize = 6;
/// A subscript that stays in the head with a greater constant than this is widened.
const GREATEST_KEPT: u32 = 4;
/// A subscript with a greater coefficient or constant is widened.
const GREATEST: u32 = 4096;

/// A generator of the free part of the monoid of addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Edge {
    /// Into a member.
    Field(FieldId),
    /// Into a union.
    Union(RecordId),
    /// Through a link.
    Follow,
    /// To the child with this offset, in a tree that is laid out in an array.
    Child(i32),
    /// To a local variable.
    Local(VarId),
    /// Towards the invocation that a local belongs to.
    Frame(Letter),
}

/// One letter of the tail of an address.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Move {
    /// An edge.
    Edge(Edge),
    /// A constant move in an array.
    By(i32),
    /// Any move in an array.
    Any,
    /// To all of the object, whatever moves come after it.
    Whole,
}

/// A tree in an array, where the children of `i` are `base * i + first` and the `base - 1` elements after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Radix {
    /// The number of children.
    pub base: i32,
    /// The offset of the first.
    pub first: i32,
    /// The elements of one node, which is a row if there are several.
    pub width: i32,
}

impl Radix {
    /// The least index that is not negative, and whose children are all greater.
    pub fn least_root(self) -> i32 {
        ((-self.first).div_euclid(self.base - 1) + 1).max(0)
    }

    /// The children that lead from `i` to `times * i + constant`, last first.
    pub fn path(self, mut times: i32, mut constant: i32) -> Option<Vec<i32>> {
        let mut path = Vec::new();
        while times > 1 && times % self.base == 0 {
            let child = constant.checked_sub(self.first)?.rem_euclid(self.base) + self.first;
            (times, constant) = (times / self.base, constant.checked_sub(child)? / self.base);
            path.push(child);
        }
        ((times, constant) == (1, 0)).then_some(path)
    }
}

/// A state of the backward walk.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    /// The part of the address that is still to be solved.
    pub head: Address,
    /// Whether the tail starts with a move in an array.
    pub moved: bool,
    /// Whether the tail follows a link.
    pub followed: bool,
    /// Whether the tail is all of an allocation, which holds the members that the head may end in.
    pub whole: bool,
    /// Whether the tail starts in a table of pointers, which is no node.
    pub in_table: bool,
    /// The iterations of short loops that the tail is right for.
    pub rounds: Rounds,
}

impl Position {
    /// Nothing is known of the address.
    pub fn lost() -> Position {
        let (head, rounds) = (Address::at(PathBase::Anywhere), Rounds::new());
        Position { head, moved: false, followed: false, whole: false, in_table: false, rounds }
    }

    /// Whether two positions in one run of a scope are for different iterations, so that no run has both.
    pub fn excludes(&self, other: &Position) -> bool {
        self.rounds.iter().any(|(stmt, round)| other.rounds.get(stmt).is_some_and(|it| it != round))
    }
}

/// What a walk with a radix has seen of the subscripts.
#[derive(Clone, Debug, Default)]
pub struct Descents {
    /// Each letter with the number of levels that it may go down by. The access itself has no letter.
    pub levels: BTreeSet<(Option<Letter>, usize)>,
    /// The function and what is known at each access.
    pub accesses: Vec<(FuncId, Rc<Known>)>,
    /// The least width at which a subscript may have wrapped.
    pub wraps_at: Option<u32>,
}

impl Descents {
    /// The letters that go to a child.
    pub fn letters(&self) -> impl Iterator<Item = Letter> + '_ {
        self.levels.iter().filter_map(|&(letter, levels)| letter.filter(|_| levels > 0))
    }
}

/// The steps of the walk, and what they have relied on so far.
pub struct Walk<'a, 'm> {
    induction: &'a Induction<'m>,
    /// With a radix, subscripts are paths in a tree; without, they are counters.
    radix: Option<Radix>,
    /// The links that were followed.
    pub links: BTreeSet<FieldId>,
    /// A field that was followed, and is no link.
    pub stray: Option<FieldId>,
    /// With a radix: how subscripts went to children.
    pub descents: Descents,
    /// Whether nothing was widened, and no pointer had several targets.
    pub exact: bool,
}

impl<'a, 'm> Walk<'a, 'm> {
    /// A walk that has relied on nothing.
    pub fn new(induction: &'a Induction<'m>, radix: Option<Radix>) -> Self {
        let (links, descents) = Default::default();
        Walk { induction, radix, links, stray: None, descents, exact: true }
    }

    /// Where the walk may start for one target of a reference, each with the tail so far, last move first.
    pub fn start(
        &mut self,
        function: FuncId,
        target: &Address,
        known: &Rc<Known>,
    ) -> Vec<(Position, Vec<Move>)> {
        self.descents.accesses.extend(self.radix.map(|_| (function, known.clone())));
        let mut head = target.clone();
        // A row that is a node of the tree counts as one place.
        if let Some((row, _)) =
            head.row.take().filter(|(_, width)| self.radix.is_some_and(|it| it.width == *width))
        {
            (head.steps, self.exact) = (row, false);
        }
        self.settle_rounds(Position { head, ..Position::lost() }, None, &self.induction.body(function), known)
    }

    /// Settles the position before a letter. In a tree, it is first split by the rounds of the counters that pick a child.
    fn settle_rounds(
        &mut self,
        position: Position,
        letter: Option<Letter>,
        body: &Body,
        known: &Known,
    ) -> Vec<(Position, Vec<Move>)> {
        if self.radix.is_none() {
            return vec![self.settle(position, false)];
        }
        let mut steps = Vec::new();
        for rounds in body.rounds(position.head.subscripts().flat_map(|it| it.poly().atoms()), known) {
            let head =
                position.head.with_subscripts(self.induction.memory, &|it| body.in_rounds(it, &rounds));
            let mut case = Position { head, rounds, ..position };
            if !case.excludes(&position) {
                case.rounds.extend(&position.rounds);
                steps.push(self.settle(case, false));
            }
        }
        for (_, moves) in &steps {
            let children = moves.iter().filter(|it| matches!(it, Move::Edge(Edge::Child(_))));
            self.descents.levels.insert((letter, children.count()));
        }
        steps
    }

    /// Where a step back over a transition may lead, each with the moves that join the tail, last first.
    pub fn back(&mut self, position: &Position, transition: Transition) -> Vec<(Position, Vec<Move>)> {
        let (memory, letter) = (self.induction.memory, transition.letter);
        let mut position = position.clone();
        if let Letter::Enter(stmt) | Letter::Next(stmt) = letter {
            match (letter, position.rounds.remove(&stmt)) {
                (_, None) | (Letter::Enter(_), Some(0)) => {}
                (Letter::Next(_), Some(round @ 1..)) => _ = position.rounds.insert(stmt, round - 1),
                _ => return Vec::new(),
            }
        }
        let within = |base| Position { head: Address::at(base), ..Position::lost() };
        let declares = |variable: VarId| match letter {
            Letter::Enter(stmt) | Letter::Next(stmt) => matches!(&memory.program[stmt].kind,
                StmtKind::Loop(it) if memory.program[it.body].span.contains(memory.program[variable].declared_at)),
            Letter::Call(..) | Letter::Access(_) => true,
        };
        let stays_inside = !position.followed && !position.head.follows();
        match position.head.base {
            PathBase::Anywhere | PathBase::Allocated => return vec![(position.clone(), Vec::new())],
            PathBase::Frame => return vec![(position.clone(), vec![Move::Edge(Edge::Frame(letter))])],
            PathBase::Variable(variable) if is_local(memory.program, variable) && declares(variable) => {
                if !stays_inside {
                    return vec![self.lose()];
                }
                let (_, mut moves) = self.settle(position.clone(), true);
                moves.extend([Edge::Local(variable), Edge::Frame(letter)].map(Move::Edge));
                return vec![(within(PathBase::Frame), moves)];
            }
            PathBase::Pointer(Symbol::Fresh(scope, _)) if scope == transition.to && stays_inside => {
                self.exact = false;
                return vec![(within(PathBase::Allocated), Vec::new())];
            }
            _ => {}
        }
        // The way to a child multiplies a subscript, but not a move of the pointer under it.
        let is_moved = |it: &Address| matches!(it.steps.last(), Some(PathStep::Index(_)));
        if self.radix.is_some()
            && matches!(position.head.steps.first(), Some(PathStep::Index(_)))
            && self.before(&Address::at(position.head.base), transition).iter().any(is_moved)
        {
            return vec![self.lose()];
        }
        let mut heads = self.before(&position.head, transition);
        if position.moved && position.head.steps.is_empty() {
            heads.iter_mut().for_each(|head| head.walk(memory));
        }
        self.exact &= heads.len() <= 1;
        let body = self.induction.body(transition.function);
        let known = body.equations.get(&letter).map(|it| it.known.clone()).unwrap_or_default();
        let settle =
            |head| self.settle_rounds(Position { head, ..position.clone() }, Some(letter), &body, &known);
        heads.into_iter().flat_map(settle).collect()
    }

    /// An address in the symbols of the scope before a transition.
    pub fn before(&self, address: &Address, transition: Transition) -> Vec<Address> {
        let body = self.induction.body(transition.function);
        let equations = body.equations.get(&transition.letter);
        let value = |symbol: Symbol| match symbol {
            Symbol::Global(global) => {
                (!self.induction.is_constant_in(transition.function, global)).then_some(Value::Unknown)
            }
            Symbol::Start(scope, _) | Symbol::Opaque(scope, _) | Symbol::Fresh(scope, _) => {
                let known = || equations.and_then(|it| it.values.get(&symbol)).cloned();
                (scope == transition.to || matches!(transition.to, Scope::Function(_)))
                    .then(|| known().unwrap_or(Value::Unknown))
            }
        };
        let memory = self.induction.memory;
        substitute(memory, address, &value).into_iter().flat_map(|it| body.cases(memory, it)).collect()
    }

    fn lose(&mut self) -> (Position, Vec<Move>) {
        self.exact = false;
        (Position::lost(), Vec::new())
    }

    /// Gives up the last subscript of a head, if the head ends in one.
    pub fn widen(&mut self, position: &Position) -> Option<(Position, Vec<Move>)> {
        let mut position = position.clone();
        let Some(PathStep::Index(count)) = position.head.steps.last_mut() else { return None };
        *count = None;
        Some(self.settle(position, false))
    }

    /// Moves what is constant from the end of the head to the tail. With `all`, no subscript stays behind.
    fn settle(&mut self, mut position: Position, all: bool) -> (Position, Vec<Move>) {
        let mut moves = Vec::new();
        position.head = position.head.bare();
        while let Some(step) = position.head.steps.pop() {
            let crowded = all || position.head.steps.len() >= LONGEST_HEAD;
            let is_element = step == PathStep::Follow(Hop::Element);
            let edge = match step {
                PathStep::Field(_) | PathStep::Union(_) if position.whole => continue,
                PathStep::Field(field)
                    if position.moved && !is_array(self.induction.memory.program, field) =>
                {
                    return self.lose();
                }
                PathStep::Field(field) => Edge::Field(field),
                PathStep::Union(record) => Edge::Union(record),
                PathStep::Follow(Hop::Link(field)) if position.moved => {
                    self.links.insert(field);
                    return self.lose();
                }
                PathStep::Follow(Hop::Link(field) | Hop::Block(field) | Hop::Children(field)) => {
                    self.links.insert(field);
                    position.followed = true;
                    Edge::Follow
                }
                PathStep::Follow(Hop::Element) if position.moved => return self.lose(),
                PathStep::Follow(Hop::Element) => {
                    position.followed = true;
                    Edge::Follow
                }
                PathStep::Follow(Hop::Other(field)) => {
                    self.stray = self.stray.or(field);
                    if crowded {
                        return self.lose();
                    }
                    position.head.steps.push(step);
                    break;
                }
                PathStep::Whole => {
                    self.exact = false;
                    position.whole = true;
                    position.moved = self.radix.is_some();
                    moves.push(Move::Whole);
                    continue;
                }
                PathStep::Index(index) => {
                    let rest = match (self.radix, &index) {
                        (Some(radix), Some(form)) if form.varies() && !all => {
                            let parent = self.descend(radix, form, &mut moves);
                            if parent.is_none() || position.moved || position.followed || crowded {
                                return self.lose();
                            }
                            parent
                        }
                        _ => self.count(index, crowded, &mut moves, &mut position.moved),
                    };
                    if rest.is_none() {
                        continue;
                    }
                    position.head.steps.push(PathStep::Index(rest));
                    break;
                }
            };
            moves.push(Move::Edge(edge));
            (position.moved, position.whole, position.in_table) = (false, false, is_element);
        }
        // An unknown subscript inside the head names no one place, and a growing one never settles.
        let is_vague = |step: &PathStep| matches!(step, PathStep::Index(index) if self.is_vague(index));
        let drifts = |form: &Linear| form.varies() && form.constant().unsigned_abs() > GREATEST_KEPT;
        if position.head.steps.iter().any(is_vague) || position.head.subscripts().any(drifts) {
            return match self.widen(&position).filter(|_| self.radix.is_none()) {
                Some((position, more)) => (position, moves.into_iter().chain(more).collect()),
                None => self.lose(),
            };
        }
        if position.head.base == PathBase::Anywhere { self.lose() } else { (position, moves) }
    }

    /// A 64-bit counter with small steps would need months to wrap; a narrower one is not trusted.
    fn is_vague(&self, index: &Option<Linear>) -> bool {
        let is_large =
            |form: &Linear| form.poly().terms().any(|term| term.1.unsigned_abs() > GREATEST.into());
        index.as_ref().is_none_or(|form| !form.is_wide() || is_large(form))
    }

    /// Splits a subscript into its constant, which joins the tail, and the rest, if there is any.
    fn count(
        &mut self,
        index: Option<Linear>,
        crowded: bool,
        moves: &mut Vec<Move>,
        moved: &mut bool,
    ) -> Option<Linear> {
        let is_vague = self.is_vague(&index);
        let Some(form) = index.filter(|form| !is_vague && (!crowded || !form.varies())) else {
            (self.exact, *moved) = (false, true);
            moves.push(Move::Any);
            return None;
        };
        if form.constant() != 0 {
            *moved = true;
            moves.push(Move::By(form.constant()));
        }
        (form.varies()).then(|| form.without_constant())
    }

    /// Splits a subscript into a symbol and the children that lead from it.
    fn descend(&mut self, radix: Radix, form: &Linear, moves: &mut Vec<Move>) -> Option<Linear> {
        let in_nodes = |cells: i32| (cells % radix.width == 0).then_some(cells / radix.width);
        let (symbol, times) = form.single()?;
        let times = in_nodes(times).filter(|&times| times <= radix.base.pow(3))?;
        let path = radix.path(times, in_nodes(form.constant())?)?;
        moves.extend(path.into_iter().map(|child| Move::Edge(Edge::Child(child))));
        self.descents.wraps_at = self.descents.wraps_at.into_iter().chain(form.wraps_at).min();
        Linear::symbol(symbol).times(radix.width)
    }
}
