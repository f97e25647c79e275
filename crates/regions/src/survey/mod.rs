//! The results for each function and statement, as integer sets in isl's notation.
//!
//! The parameters of a set are the values of the C variables just before its function or statement.

mod array;
mod callers;
mod flow;
mod later;
mod placement;

use std::cell::{Cell, OnceCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use forkwise_memory::Memory;
use forkwise_memory::shape::{expressions, label_of, locals_before, result_type, statement};
use forkwise_presburger::{Context, Result, Set};
use forkwise_program::{FuncId, Program, StmtId, StmtKind, VarId};
use forkwise_symbolic::{Solver, connected};
pub use placement::{Entry, Placement};

use crate::Regions;
use crate::run::{Mark, assignments};
use crate::summary::Summary;
use crate::symbol::{Fact, Poly, Symbol};
use crate::text::Names;
use crate::value::{OffsetBase, Source, Value};

/// The steps of isl for one operation. Beyond them a result is widened.
const QUOTA: u32 = 100_000;
/// The bytes of formulas that the regions of one function may hand to isl. Later regions are whole arrays.
const BUDGET: usize = 500_000;

/// The analyses of one function, in full.
pub struct Survey<'a> {
    program: &'a Program,
    function: FuncId,
    summary: Rc<Summary>,
    regions: Regions<'a>,
    /// What the callers establish.
    given: OnceCell<Vec<Fact>>,
    budget: Cell<usize>,
    solver: Solver,
    context: Context,
}

/// A function, or one of its loops, labelled statements and expression statements.
pub struct Scope {
    /// The function's name, the statement's label, or else `S` and its number.
    pub name: String,
    /// Where it starts.
    pub line: u32,
    mark: usize,
}

/// The kinds of region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The elements that are read.
    Read,
    /// The elements that are written.
    Write,
    /// The elements that are read before the scope writes them.
    In,
    /// The elements that are written, and whose values may be used after the scope.
    Out,
}

/// Some elements of one array.
#[derive(Debug)]
pub struct ScopeRegion {
    /// The array's C name, or `*` for memory behind pointers of which nothing is known.
    pub array: String,
    /// What the scope does with the elements.
    pub kind: Kind,
    /// Whether the set holds nothing else, in any run of the scope that ends normally.
    pub exact: bool,
    /// The elements.
    pub set: String,
    /// For a function's READ and WRITE regions: bounds as in `a[lo .. hi)`.
    pub bounds: Option<String>,
    /// Whether the array is a local of the function, or a block that it allocates.
    pub is_own: bool,
    /// Where the elements lie, if C can say that when the function is entered.
    pub placement: Option<Placement>,
}

type Constraints = forkwise_symbolic::Constraints<Symbol>;

/// Names, each with the value that it stands for.
type Bindings = Vec<(String, Poly)>;

impl<'a> Survey<'a> {
    /// Analyses a function. Fails if it jumps backwards, calls unknown code, or is too large.
    pub fn of(memory: &'a Memory<'a>, function: FuncId) -> Option<Self> {
        let regions = Regions { detailed: true, ..Regions::new(memory) };
        let summary = regions.summary(function)?;
        Some(Survey {
            program: memory.program,
            function,
            summary,
            regions,
            given: OnceCell::new(),
            budget: Cell::new(BUDGET),
            solver: Solver::default(),
            context: Context::with_quota(QUOTA),
        })
    }

    fn names(&self) -> Names<'_> {
        Names::of_parameters(self.program, self.function, &self.summary.inputs)
    }

    /// What all results assume of the function's arguments.
    pub fn assumptions(&self) -> Vec<String> {
        let inequality = |poly: &Poly| poly.sides().map(|side| self.names().poly(&side)).join(" <= ");
        self.summary.assumed.iter().map(inequality).collect()
    }

    /// The function, then its reachable statements in the order of the text.
    pub fn scopes(&self) -> Vec<Scope> {
        let (program, marks) = (self.program, &self.summary.trace.marks);
        let mut order: Vec<usize> = (0..marks.len()).collect();
        order.sort_by_key(|&mark| (program[marks[mark].stmt].span.start, std::cmp::Reverse(mark)));
        let mut scopes = Vec::new();
        for mark in order {
            let stmt = marks[mark].stmt;
            let name = match (program.parent(stmt.into()).map(statement), &program[stmt].kind) {
                (None, _) => program[self.function].name.clone(),
                (Some(Some(parent)), _) if label_of(program, parent).is_some() => {
                    label_of(program, parent).unwrap_or_default().to_owned()
                }
                (Some(Some(parent)), _) if matches!(&program[parent].kind, StmtKind::Loop(it) if it.start == Some(stmt)) =>
                {
                    continue;
                }
                (_, StmtKind::Expr(_) | StmtKind::Loop(_)) => {
                    let first = format!("S{}", scopes.len());
                    let mut names = std::iter::successors(Some(first), |name| Some(format!("{name}_")));
                    names.find(|name| !program.source().uses_name(name)).unwrap_or_default()
                }
                _ => continue,
            };
            scopes.push(Scope { name, line: program.line(stmt), mark });
        }
        scopes
    }

    fn mark(&self, scope: &Scope) -> &Mark {
        &self.summary.trace.marks[scope.mark]
    }

    /// What holds of the integer variables whenever the scope starts, by the function's code and its callers'.
    pub fn precondition(&self, scope: &Scope) -> String {
        let mark = self.mark(scope);
        let bindings = self.bindings(mark, &self.visible(mark.stmt));
        let given =
            || callers::established(&self.regions, self.function).into_iter().map(Fact::holds).collect();
        let facts = mark.before.facts.iter().chain(self.given.get_or_init(given));
        self.print(self.bind(Constraints::default(), facts, &bindings, "", Set::of), &bindings, "")
    }

    /// The values of the integer variables that the scope assigns, with a prime, when it ends without a jump. For a
    /// function, the value that it returns. Nothing if there are none.
    pub fn transformer(&self, scope: &Scope) -> Option<String> {
        let (program, mark) = (self.program, self.mark(scope));
        let (visible, mut formula) = (self.visible(mark.stmt), Constraints::default());
        let mut outputs: Vec<(String, Value)> = Vec::new();
        if program.parent(mark.stmt.into()).is_none() {
            let result = result_type(program, self.function)?;
            outputs.extend(program.integer(result).map(|_| ("return".to_owned(), mark.result.clone())));
        } else {
            let assigned: BTreeSet<VarId> =
                assignments(program, mark.stmt.into()).map(|found| found.0).collect();
            for variable in
                assigned.intersection(&visible).filter(|&&it| program.integer(program[it].ty).is_some())
            {
                let value = mark.after.values.get(variable).cloned().unwrap_or_default();
                outputs.push((format!("{}'", identifier(&program[*variable].name)), value));
            }
        }
        for (name, value) in &outputs {
            if let Value::Exact(poly) = value
                && poly.is_linear()
            {
                formula.compare(name, "=", poly);
            }
        }
        if outputs.is_empty() || mark.after.dead {
            return None;
        }
        let bindings = self.bindings(mark, &(&visible & &self.mentioned(mark.stmt)));
        let tuple = format!("[{}]", Vec::from_iter(outputs.into_iter().map(|output| output.0)).join(", "));
        let facts = mark.after.facts.iter().chain(&mark.before.facts);
        let set = self.bind(formula, facts, &bindings, &tuple, Set::of);
        let set = set.and_then(|set| set.gist(&self.known(mark, &bindings, &tuple)?));
        Some(self.print(set, &bindings, &tuple))
    }

    /// The precondition, as a set or a relation with this tuple.
    fn known(&self, mark: &Mark, bindings: &Bindings, tuple: &str) -> Result<Set> {
        self.bind(Constraints::default(), mark.before.facts.iter(), bindings, tuple, Set::of)
    }

    /// A set or a relation whose parameters are the bound names, under a formula and the facts that bear on it.
    fn bind<'f, T>(
        &self,
        mut formula: Constraints,
        facts: impl Iterator<Item = &'f Fact>,
        bindings: &Bindings,
        tuple: &str,
        make: fn(&Context, &[String], &str, &str) -> T,
    ) -> T {
        bindings.iter().for_each(|(name, value)| formula.compare(name, "=", value));
        for fact in connected(facts, &mut formula.atoms.clone()) {
            formula.assume(&affine(fact));
        }
        make(&self.context, &parameters_of(bindings), tuple, &formula.for_some(&formula.atoms))
    }

    /// A set that is too hard for isl is widened to all tuples.
    fn print(&self, set: Result<Set>, bindings: &Bindings, tuple: &str) -> String {
        let text = set.and_then(|set| set.coalesce()?.text());
        text.unwrap_or_else(|_| format!("[{}] -> {{ {tuple} : }}", parameters_of(bindings).join(", ")))
    }

    /// The integers among these variables, and the inputs that are no integer variables.
    fn bindings(&self, mark: &Mark, variables: &BTreeSet<VarId>) -> Bindings {
        let mut bindings: Bindings = Vec::new();
        for variable in variables {
            if let Some(Value::Exact(value)) =
                mark.before.values.get(variable).filter(|it| it.poly().is_some_and(Poly::is_linear))
            {
                bindings.push((identifier(&self.program[*variable].name), value.clone()));
            }
        }
        for (id, _) in self.summary.inputs.iter().filter(|&(id, _)| self.is_named(Symbol::Input(id))) {
            let mut name = identifier(&self.names().base(OffsetBase::Input(id)));
            while bindings.iter().any(|binding| binding.0 == name) {
                name.push('_');
            }
            bindings.push((name, Symbol::Input(id).into()));
        }
        bindings
    }

    /// Whether a symbol is a parameter of every set: it is a number on entry that no variable holds.
    fn is_named(&self, symbol: Symbol) -> bool {
        let Symbol::Input(id) = symbol else { return false };
        let input = &self.summary.inputs[id];
        input.after.is_some()
            || self.program.integer(input.ty).is_some() && !matches!(input.source, Source::Parameter(_, None))
    }

    fn mentioned(&self, stmt: StmtId) -> BTreeSet<VarId> {
        expressions(self.program, stmt.into()).filter_map(|expr| self.program.as_variable(expr)).collect()
    }

    /// The locals and parameters that a statement can name.
    fn visible(&self, stmt: StmtId) -> BTreeSet<VarId> {
        let program = self.program;
        let mut names = BTreeSet::new();
        locals_before(program, self.function, stmt)
            .filter(|&it| names.insert(identifier(&program[it].name)))
            .collect()
    }
}

fn parameters_of(bindings: &Bindings) -> Vec<String> {
    bindings.iter().map(|binding| binding.0.clone()).collect()
}

/// A name that isl reads as one, as close to the C text as can be.
fn identifier(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    forkwise_presburger::identifier(&words.collect::<Vec<_>>().join("_"), str::is_empty)
}

/// What is left of a fact without the products, which isl cannot take, and without the limits of types.
fn affine(fact: &Fact) -> Fact {
    match fact {
        Fact::Holds(poly) if poly.is_linear() && !fact.is_type_limit() => fact.clone(),
        Fact::All(parts) => Fact::All(parts.iter().map(affine).collect()),
        Fact::Any(cases) => Fact::Any(cases.iter().map(affine).collect()),
        _ => true.into(),
    }
}
