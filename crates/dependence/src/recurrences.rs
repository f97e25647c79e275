//! The recurrence equations under one call, and which variables are inductive (4.2.1 of Cohen's thesis).

use std::collections::{BTreeMap, BTreeSet};

use forkwise_control::Scope;
use forkwise_induction::{Linear, PathBase, PathStep, Symbol, Value};

use crate::meet::descends;
use crate::{Instances, notation};

/// The equations of one parameter or loop variable.
#[derive(Clone, Debug)]
pub struct Recurrence {
    /// The function that declares it.
    pub function: String,
    /// Its name.
    pub variable: String,
    /// Whether the control word fixes its value, given the values at the start.
    pub inductive: bool,
    /// Each letter that sets it, with its new value in terms of the old ones.
    pub equations: Vec<(String, String)>,
}

impl Instances<'_> {
    /// The variables that calls and loops set, and how.
    pub fn recurrences(&self) -> Vec<Recurrence> {
        let program = self.separator.memory.program;
        let (equations, irregular) = (self.equations(), self.irregular());
        let describe = |(symbol, all): (&Symbol, &Vec<(String, Value)>)| {
            let &Symbol::Start(_, variable) = symbol else { return None };
            Some(Recurrence {
                function: program[program[variable].owner?].name.clone(),
                variable: program[variable].name.clone(),
                inductive: !irregular.contains(symbol),
                equations: all
                    .iter()
                    .map(|(letter, value)| (letter.clone(), notation::value(program, value)))
                    .collect(),
            })
        };
        equations.iter().filter_map(describe).collect()
    }

    /// The symbols that get a value in every way that their scope can start.
    pub(crate) fn equations(&self) -> BTreeMap<Symbol, Vec<(String, Value)>> {
        let mut found: BTreeMap<Symbol, Vec<(String, Value)>> = BTreeMap::new();
        let of = |it: &forkwise_control::Transition| {
            self.separator.induction.body(it.function).equations.get(&it.letter).cloned()
        };
        let symbols: BTreeSet<Symbol> =
            self.control.transitions.iter().filter_map(of).flat_map(|it| it.values.into_keys()).collect();
        for symbol in symbols {
            let Symbol::Start(scope, _) = symbol else { continue };
            for transition in self.control.incoming(scope) {
                let value =
                    of(transition).and_then(|mut it| it.values.remove(&symbol)).unwrap_or(Value::Unknown);
                found.entry(symbol).or_default().push((self.names.letter(transition.letter), value));
            }
        }
        found
    }

    /// The symbols that are not inductive.
    pub(crate) fn irregular(&self) -> BTreeSet<Symbol> {
        let (equations, root) = (self.equations(), Scope::Function(self.control.root));
        let mut irregular = BTreeSet::new();
        loop {
            let is_known = |symbol: &Symbol| match *symbol {
                Symbol::Opaque(scope, _) | Symbol::Fresh(scope, _) => {
                    scope == root && self.control.incoming(root).is_empty()
                }
                _ => !irregular.contains(symbol),
            };
            let is_affine = |form: &Linear| form.poly().atoms().all(|it| is_known(&it)) && form.is_wide();
            let is_regular = |value: &Value| match value {
                Value::Integer(form) => is_affine(form),
                Value::Pointer(targets) => {
                    let is_fixed = |step: &PathStep| !matches!(step, PathStep::Index(index) if !index.as_ref().is_some_and(is_affine));
                    targets.len() <= 1
                        && targets.iter().all(|it| {
                            !matches!(it.base, PathBase::Pointer(symbol) if !is_known(&symbol))
                                && it.steps.iter().all(is_fixed)
                                && (!it.follows() || descends(&it.steps))
                        })
                }
                Value::Unknown => false,
            };
            let is_irregular =
                |it: &(&Symbol, &Vec<(String, Value)>)| !it.1.iter().all(|(_, value)| is_regular(value));
            let found: BTreeSet<Symbol> = equations.iter().filter(is_irregular).map(|it| *it.0).collect();
            if found == irregular {
                return irregular;
            }
            irregular = found;
        }
    }
}
