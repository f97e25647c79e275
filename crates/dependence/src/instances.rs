//! The instances under one call of a function, and the relations between them.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use forkwise_automata::{Budget, Emptiness, Nfa, Pair, Symbol};
use forkwise_budget::Fuel;
use forkwise_control::{Control, Kind, Letter, Names, Scope, Sequence, Transition, sequence};
use forkwise_induction::{self as induction, Move, PathBase, Radix, Reference};
use forkwise_memory::{Memory, Root};
use forkwise_program::{ExprId, FuncId, VarId};
use forkwise_transducers::{CounterTransducer, Transducer};
use hashbrown::HashMap;

use crate::mapping::{Mapping, Meeting};
use crate::results::{Conflict, Storage, Witness, shrink, unite};
use crate::separate::{Separator, cached};
use crate::{Failure, MOST_STATES, notation};

/// Each relation may build machines of this many states.
const SHARE: usize = 1500;
/// It may build larger ones until all together have taken so many states.
const RESERVE: usize = 100_000;
/// Only a function with thousands of relations gets to this many, and its remaining ones are unknown.
const MOST_WORK: usize = 1_000_000;
/// A relation with more states than this is unknown, since a witness takes cubic time.
const LARGEST: usize = 600;
/// The configurations of a machine with several counters that are searched for a witness.
const SEARCH: usize = 600;
/// A function with more references under it than this is not analysed.
const MOST_REFERENCES: usize = 3000;

/// A reference, with the name of its data.
pub(crate) struct Site {
    pub reference: Reference,
    pub data: String,
    pub text: String,
}

pub(crate) type Relation = CounterTransducer<Letter, Letter>;
type Mappings = HashMap<(usize, Option<Radix>), Result<Rc<Mapping>, Failure>>;

/// The analysis of all that one call of a function runs.
pub struct Instances<'m> {
    pub(crate) separator: Separator<'m>,
    pub(crate) control: Rc<Control>,
    pub(crate) names: Names<'m>,
    /// The call whose arguments the parameters start from.
    pub(crate) entry: Option<Transition>,
    /// Whether links may change.
    pub(crate) relinks: bool,
    pub(crate) sites: Vec<Site>,
    mappings: RefCell<Mappings>,
    pub(crate) work: Cell<usize>,
}

impl<'m> Instances<'m> {
    /// The names that the results give to statements and letters.
    pub fn names(&self) -> &Names<'m> {
        &self.names
    }

    /// The name that they give to the data of a place, or of a pointer to it.
    pub fn data(&self, place: ExprId) -> String {
        notation::data(self.separator.memory.program, place)
    }

    /// Evaluates the functions under `root`. `None` if they are too many or too large.
    pub fn of(memory: &'m Memory<'m>, root: FuncId) -> Option<Self> {
        let separator = Separator::new(memory);
        // What is only shown must not take fuel from the proofs.
        let fuel =
            Fuel::new(format!("the instances under {}", memory.program[root].name), forkwise_budget::SURVEY);
        separator.budgets.borrow_mut().insert(root, fuel);
        let control = separator.control(root).ok()?;
        let mut sites = Vec::new();
        for &function in &control.functions {
            for reference in
                separator.induction.body(function).references.iter().filter(|it| it.reads || it.writes)
            {
                let data = match variable(reference) {
                    Some(variable) if reference.at == reference.text => memory.program[variable].name.clone(),
                    _ => notation::data(memory.program, reference.text),
                };
                let text = match reference.at == reference.text {
                    true => data.clone(),
                    false => memory.program.quote(reference.text),
                };
                sites.push(Site { reference: reference.clone(), data, text });
            }
        }
        if sites.len() > MOST_REFERENCES {
            return None;
        }
        let relinks = !memory.summary(root).is_complete() || separator.relinking(root).is_some();
        let (names, mappings, work) = (Names::of(memory.program, &control), RefCell::default(), Cell::new(0));
        let mut instances =
            Instances { separator, control, names, entry: None, relinks, sites, mappings, work };
        instances.entry = instances.only_entry();
        Some(instances)
    }

    pub(crate) fn symbol(&self, letter: &Letter) -> Symbol {
        Symbol::new(&self.names.letter(*letter))
    }

    /// The control words of the statements that touch memory, or just this data.
    pub fn control_words(&self, data: Option<&str>) -> forkwise_automata::Result<Nfa<Symbol>> {
        let references = self.chosen(data).into_iter().map(|it| &self.sites[it].reference);
        let accesses: Vec<_> = references.map(|it| (it.scope, Some(Letter::Access(it.at)))).collect();
        let budget = Budget::new(MOST_STATES);
        Ok(self
            .control
            .words(&accesses, budget)?
            .relabel(|it| Some(self.symbol(it)))
            .minimize(budget)?
            .into_nfa())
    }

    /// The sites of some data, and those that may alias them. With no name: all but the induction variables.
    fn chosen(&self, data: Option<&str>) -> Vec<usize> {
        let all = 0..self.sites.len();
        if let Some(data) = data {
            let named: Vec<usize> = all.clone().filter(|&it| self.sites[it].data == data).collect();
            return all
                .filter(|&it| named.iter().any(|&other| it == other || self.may_alias(it, other)))
                .collect();
        }
        let (equations, irregular) = (self.equations(), self.irregular());
        let is_inductive = |variable: VarId| {
            let mut symbols = equations
                .keys()
                .filter(|it| matches!(it, induction::Symbol::Start(_, own) if *own == variable))
                .peekable();
            !self.separator.memory.world.is_address_taken(variable)
                && symbols.peek().is_some()
                && symbols.all(|it| !irregular.contains(it))
        };
        all.filter(|&it| !variable(&self.sites[it].reference).is_some_and(is_inductive)).collect()
    }

    pub(crate) fn may_alias(&self, a: usize, b: usize) -> bool {
        let (memory, a, b) = (self.separator.memory, &self.sites[a].reference, &self.sites[b].reference);
        let same_variable = |own: &forkwise_memory::Access| {
            matches!(own.place.root, Root::Variable(_))
                && b.accesses.iter().any(|it| {
                    it.place.root == own.place.root
                        && !it.place.path.is_apart_from(&own.place.path, memory.program)
                })
        };
        a.accesses.iter().any(|access| same_variable(access) || b.may_touch(memory, access))
    }

    fn mapping_of(&self, site: usize, radix: Option<Radix>) -> Result<Rc<Mapping>, Failure> {
        cached(&self.mappings, (site, radix), || {
            self.mapping(&self.sites[site].reference, radix).map(Rc::new)
        })
    }

    /// The readings of subscripts: as counters, and then as paths.
    fn readings(&self) -> Vec<Option<Radix>> {
        [None].into_iter().chain(self.separator.radices(self.control.root).into_iter().map(Some)).collect()
    }

    /// The storage mapping of each reference.
    pub fn storage(&self, data: Option<&str>) -> Vec<Storage> {
        let program = self.separator.memory.program;
        let spelled = |mapping: &Mapping| {
            let mut union = Transducer::default();
            for part in &mapping.parts {
                let head = Transducer::single(&[], &[Symbol::new(&self.head(part))]);
                let output = |it: &Move| Symbol::new(&notation::letter(program, &self.names, it));
                let pairs = part.moves.clone().relabel(|(letter, step)| {
                    Pair::new(letter.map(|it| self.symbol(&it)), step.as_ref().map(output))
                });
                union = union.union(&head.concat(&Transducer::new(pairs)));
            }
            Some(Transducer::new(union.automaton().minimize(Budget::new(MOST_STATES)).ok()?.into_nfa()))
        };
        let describe = |site: usize| {
            let Site { reference, data, text } = &self.sites[site];
            let mut mappings =
                self.readings().into_iter().filter_map(|radix| self.mapping_of(site, radix).ok());
            let mapping = mappings.find(|it| it.exact).or_else(|| self.mapping_of(site, None).ok());
            Storage {
                statement: self.names.statement(reference.at.into()).to_owned(),
                reference: text.clone(),
                data: data.clone(),
                writes: reference.writes,
                exact: mapping.as_ref().is_some_and(|it| it.exact),
                mapping: mapping.and_then(|it| spelled(&it)),
            }
        };
        self.chosen(data).into_iter().map(describe).collect()
    }

    /// The pairs of instances that touch one location, in any order and reads too.
    pub fn conflicts(&self, data: Option<&str>) -> Vec<Conflict> {
        self.relations(data, &[Kind::Conflict])
    }

    /// The pairs of instances that touch one location, the source first and one of them writing.
    pub fn dependences(&self, data: Option<&str>) -> Vec<Conflict> {
        self.relations(data, &[Kind::Flow, Kind::Anti, Kind::Output])
    }

    /// Whether these are all the accesses. If not, unknown code runs too, and may touch whatever has escaped.
    pub fn is_complete(&self) -> bool {
        self.separator.memory.summary(self.control.root).is_complete()
    }

    /// Whether control words describe all that runs.
    pub(crate) fn is_structured(&self) -> bool {
        self.control.functions.iter().all(|&it| self.separator.memory.body(it).is_structured())
    }

    fn relations(&self, data: Option<&str>, kinds: &[Kind]) -> Vec<Conflict> {
        let (chosen, mut found) = (self.chosen(data), BTreeMap::new());
        self.work.set(0);
        for (&a, &b) in chosen.iter().flat_map(|a| chosen.iter().map(move |b| (a, b))) {
            let (first, second) = (&self.sites[a], &self.sites[b]);
            let applies = |kind: &&Kind| match kind {
                Kind::Flow => first.reference.writes && second.reference.reads,
                Kind::Anti => first.reference.reads && second.reference.writes,
                Kind::Output => first.reference.writes && second.reference.writes,
                Kind::Conflict => true,
            };
            let is_wanted = data.is_none_or(|data| first.data == data || second.data == data);
            if !is_wanted || !kinds.iter().any(|it| applies(&it)) || !self.may_alias(a, b) {
                continue;
            }
            let Some(conflict) = self.conflict(a, b, kinds != [Kind::Conflict]) else { continue };
            for &kind in kinds.iter().filter(applies) {
                let new = Conflict { kind, data: data.unwrap_or(&first.data).to_owned(), ..conflict.clone() };
                let key = (new.data.clone(), kind, new.source.clone(), new.sink.clone());
                let merged = match found.remove(&key) {
                    Some(old) => merge(old, new),
                    None => new,
                };
                found.insert(key, merged);
            }
        }
        found.into_values().collect()
    }

    /// The relation between two sites, unless it is empty.
    fn conflict(&self, a: usize, b: usize, ordered: bool) -> Option<Conflict> {
        let name = |site: usize| self.names.statement(self.sites[site].reference.at.into()).to_owned();
        let (source, sink, data) = (name(a), name(b), String::new());
        let unknown = Conflict {
            kind: Kind::Conflict,
            references: [a, b].map(|it| self.sites[it].text.clone()),
            source,
            sink,
            data,
            exact: false,
            assumes: Vec::new(),
            relation: None,
            witness: None,
        };
        let Ok((meeting, radix)) = self.meeting(a, b) else { return Some(unknown) };
        let relation =
            if ordered { self.in_order(&meeting) } else { self.unordered(&meeting).map(|it| (it, true)) };
        let Ok((relation, is_exact)) = relation else { return Some(unknown) };
        let witness = match self.emptiness(&relation) {
            Emptiness::Empty => return None,
            Emptiness::Unknown => None,
            Emptiness::Witness(words) => Some(self.witness(a, radix, words)),
        };
        let relation = Some(relation.relabel(|it| Some(self.symbol(it)), |it| Some(self.symbol(it))));
        Some(Conflict {
            exact: meeting.exact && is_exact,
            assumes: Vec::from_iter(meeting.assumes),
            relation,
            witness,
            ..unknown
        })
    }

    /// Two instances, of which the first is of this site.
    pub(crate) fn witness(&self, site: usize, radix: Option<Radix>, (first, second): Words) -> Witness {
        Witness {
            location: self.location(site, radix, &first).unwrap_or_else(|| "?".into()),
            stacks: [&first, &second].map(|word| self.names.stack(word)),
            words: [first, second].map(|word| word.into_iter().map(|it| self.names.letter(it)).collect()),
        }
    }

    /// The states that the next machine may have.
    pub(crate) fn budget(&self) -> Budget {
        Budget::new(self.most_states())
    }

    fn most_states(&self) -> usize {
        if self.work.get() > RESERVE { SHARE } else { MOST_STATES }
    }

    /// Runs a construction. One that fails has used up its budget.
    pub(crate) fn paying<T, E>(&self, build: impl FnOnce(Budget) -> Result<T, E>) -> Result<T, Failure> {
        build(self.budget()).map_err(|_| {
            self.work.set(self.work.get() + self.most_states());
            Failure::Budget
        })
    }

    /// How the addresses of two sites meet, under the first reading that is exact.
    pub(crate) fn meeting(&self, a: usize, b: usize) -> Result<(Meeting, Option<Radix>), Failure> {
        if self.work.get() > MOST_WORK {
            return Err(Failure::Budget);
        }
        let attempt = |radix| -> Result<_, Failure> {
            Ok((self.meet(&*self.mapping_of(a, radix)?, &*self.mapping_of(b, radix)?, radix)?, radix))
        };
        let is_exact = |radix: &Option<Radix>| {
            [a, b].iter().all(|&it| self.mapping_of(it, *radix).is_ok_and(|it| it.exact))
        };
        let mut exact = self.readings().into_iter().filter(is_exact).filter_map(|radix| attempt(radix).ok());
        exact.find(|(meeting, _)| meeting.exact).map_or_else(|| self.paying(|_| attempt(None)), Ok)
    }

    pub(crate) fn unordered(&self, meeting: &Meeting) -> Result<Relation, Failure> {
        self.shrink(&self.paying(|budget| meeting.relation(budget))?)
    }

    /// Several counters that are tested on the way make the question undecidable, so the search is kept short.
    pub(crate) fn emptiness(&self, relation: &Relation) -> Emptiness<Words> {
        let states = if relation.machine().store().values().len() > 1 { SEARCH } else { self.most_states() };
        let emptiness =
            forkwise_parikh::relation_emptiness(relation, Budget::new(states)).unwrap_or(Emptiness::Unknown);
        if emptiness == Emptiness::Unknown {
            self.work.set(self.work.get() + states);
        }
        emptiness
    }

    pub(crate) fn shrink(&self, relation: &Relation) -> Result<Relation, Failure> {
        self.work.set(self.work.get() + relation.machine().control().state_count());
        Some(shrink(relation))
            .filter(|it| it.machine().control().state_count() <= LARGEST)
            .ok_or(Failure::Budget)
    }

    /// The pairs whose first instance runs first, by the lexicographic order of control words; and whether it has no others.
    fn in_order(&self, meeting: &Meeting) -> Result<(Relation, bool), Failure> {
        let induction = &self.separator.induction;
        if !self.is_structured() {
            return Ok((self.unordered(meeting)?, false));
        }
        let scopes = self.control.transitions.iter().map(|it| (it.letter, (it.function, it.from)));
        let accesses = self.references().map(|it| (Letter::Access(it.at), (it.function, it.scope)));
        let places: HashMap<Letter, (FuncId, Scope)> = scopes.chain(accesses).collect();
        let letters =
            |side: usize| BTreeSet::from_iter(meeting.mappings.iter().flat_map(|it| it[side].alphabets().0));
        let (inputs, outputs) = (letters(0), letters(1));
        let pairs = inputs.iter().flat_map(|&a| outputs.iter().map(move |&b| (a, b)));
        let table: HashMap<(Letter, Letter), Sequence> = pairs
            .filter(|(a, b)| a != b && places[a] == places[b])
            .map(|(a, b)| {
                ((a, b), sequence(self.separator.memory.program, &induction.body(places[&a].0).ranks, a, b))
            })
            .collect();
        let part = |wanted| {
            self.paying(|budget| meeting.parting_at(&|a, b| table.get(&(a, b)) == Some(&wanted), budget))
        };
        let mut before = part(Sequence::Before)?;
        let mut exact = before.is_exact();
        if table.values().any(|&it| it == Sequence::Unspecified) {
            let either = self.shrink(&part(Sequence::Unspecified)?.value)?;
            if self.emptiness(&either) != Emptiness::Empty {
                (before.value, exact) = (unite(&before.value, &either), false);
            }
        }
        Ok((self.shrink(&before.value)?, exact))
    }

    /// The address that one instance touches.
    fn location(&self, site: usize, radix: Option<Radix>, word: &[Letter]) -> Option<String> {
        self.mapping_of(site, radix).ok()?.parts.iter().find_map(|part| {
            let pairs = part.moves.clone().relabel(|(letter, step)| Pair::new(*letter, step.clone()));
            let moves =
                Transducer::new(pairs).apply(word, Budget::new(MOST_STATES)).ok()?.is_empty().witness()?;
            Some(notation::location(self.separator.memory.program, &self.names, self.head(part), &moves))
        })
    }
}

type Words = (Vec<Letter>, Vec<Letter>);

/// The variable that a reference names as a whole.
fn variable(reference: &Reference) -> Option<VarId> {
    let [address] = &reference.targets[..] else { return None };
    let PathBase::Variable(variable) = address.base else { return None };
    matches!(address.steps[..], [] | [induction::PathStep::Whole]).then_some(variable)
}

fn merge(old: Conflict, new: Conflict) -> Conflict {
    let mut assumes = [old.assumes, new.assumes].concat();
    assumes.sort();
    assumes.dedup();
    Conflict {
        exact: old.exact && new.exact,
        assumes,
        relation: old.relation.zip(new.relation).map(|(a, b)| unite(&a, &b)),
        witness: old.witness.or(new.witness),
        ..old
    }
}
