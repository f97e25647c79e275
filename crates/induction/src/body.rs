//! What the evaluation of one function finds.

use std::collections::BTreeMap;
use std::rc::Rc;

use forkwise_control::{Letter, Ranks, Scope};
use forkwise_memory::{Access, Memory, Mode};
use forkwise_program::{ExprId, FuncId};

use crate::address::{Address, PathBase, PathStep};
use crate::known::Known;
use crate::linear::{Linear, Symbol};

/// The value of an expression.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Value {
    /// An integer.
    Integer(Linear),
    /// A pointer to one of these places, or null.
    Pointer(Vec<Address>),
    /// Anything else.
    #[default]
    Unknown,
}

impl Value {
    /// Where it may point.
    pub fn targets(self) -> Vec<Address> {
        if let Value::Pointer(targets) = self { targets } else { vec![Address::at(PathBase::Anywhere)] }
    }

    /// Its form, if it is an integer.
    pub fn integer(self) -> Option<Linear> {
        if let Value::Integer(form) = self { Some(form) } else { None }
    }
}

/// The recurrence equations of one letter: the symbols of the scope that it starts, in those of the scope before.
#[derive(Clone, Debug, Default)]
pub struct Equations {
    /// The value of each symbol.
    pub values: BTreeMap<Symbol, Value>,
    /// What is known when the letter is read.
    pub known: Rc<Known>,
}

/// An expression's access to one place.
#[derive(Clone, Debug)]
pub struct Reference {
    /// The function that holds it.
    pub function: FuncId,
    /// The innermost scope around it.
    pub scope: Scope,
    /// The load, store, initializer or call of the library.
    pub at: ExprId,
    /// The place, or the pointer that the library is given.
    pub text: ExprId,
    /// It touches one of these.
    pub targets: Vec<Address>,
    /// The same, as the memory analyses see it.
    pub accesses: Vec<Access>,
    /// Whether it reads the place.
    pub reads: bool,
    /// Whether it writes the place.
    pub writes: bool,
    /// Whether it may change a pointer that stays in use.
    pub relinks: bool,
    /// What is known when it is made.
    pub known: Rc<Known>,
}

impl Reference {
    /// Whether it may touch what an access of any function does.
    pub fn may_touch(&self, memory: &Memory, other: &Access) -> bool {
        self.accesses.iter().any(|own| memory.may_meet(own, other))
    }

    /// Whether it touches only the locals of its invocation and what that allocated.
    pub fn is_private(&self, memory: &Memory) -> bool {
        self.accesses.iter().all(|access| memory.is_own(access.place.root))
    }

    /// Whether it makes an access of this mode.
    pub fn has_mode(&self, mode: Mode) -> bool {
        self.accesses.iter().any(|access| access.mode == mode)
    }
}

/// One function, evaluated.
pub struct Body {
    /// Its references, in the order of evaluation.
    pub references: Vec<Reference>,
    /// The equations of its calls and loops.
    pub equations: BTreeMap<Letter, Equations>,
    /// The order of its nodes.
    pub ranks: Ranks,
    /// Whether control words describe it. If not, it has no equations and its references may lead anywhere.
    pub structured: bool,
    /// What it returns.
    pub(crate) result: Value,
    /// For an integer that depends on the branch taken: the forms that it may have.
    pub(crate) choices: BTreeMap<Symbol, [Linear; 2]>,
}

/// An address with more cases than this keeps its opaque subscripts.
const MOST_CASES: usize = 8;

impl Body {
    /// Splits an address into a case for each form that its subscripts may have.
    pub(crate) fn cases(&self, memory: &Memory, address: Address) -> Vec<Address> {
        let (mut cases, mut pending) = (Vec::new(), vec![address.clone()]);
        while let Some(case) = pending.pop() {
            let choice = case
                .subscripts()
                .flat_map(|it| it.poly().atoms())
                .find_map(|it| self.choices.get_key_value(&it));
            let Some((&chosen, forms)) = choice else {
                cases.push(case);
                continue;
            };
            for form in forms {
                let value =
                    |symbol| Some(if symbol == chosen { form.clone() } else { Linear::symbol(symbol) });
                pending.push(case.with_subscripts(memory, &value));
            }
            if cases.len() + pending.len() > MOST_CASES {
                return vec![address];
            }
        }
        cases
    }
}

/// Replaces the symbols of an address. `value` gives `None` for a symbol that stays.
pub(crate) fn substitute(
    memory: &Memory,
    address: &Address,
    value: &impl Fn(Symbol) -> Option<Value>,
) -> Vec<Address> {
    let replaced = if let PathBase::Pointer(symbol) = address.base { value(symbol) } else { None };
    let integer = |symbol| value(symbol).map_or(Some(Linear::symbol(symbol)), Value::integer);
    let starts = replaced.map_or_else(|| vec![Address::at(address.base)], Value::targets);
    let extend = |mut start: Address| {
        if start.is_in_union() || start.base == PathBase::Anywhere {
            return Address::at(PathBase::Anywhere);
        }
        if matches!(address.steps.first(), Some(PathStep::Index(_))) {
            start.walk(memory);
        }
        start.then(memory, &address.steps, &integer)
    };
    starts.into_iter().map(extend).collect()
}
