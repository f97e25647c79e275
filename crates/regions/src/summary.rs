//! What a function touches, and what must be assumed of its inputs to know that.
//!
//! A run that cannot show that `hi - lo` does not wrap proposes `lo <= hi` as a precondition. The next run assumes what
//! was proposed. What a recursive call does not re-establish is given up for good, and the rest become run-time guards.

use std::collections::BTreeSet;

use forkwise_memory::shape::{body_expressions, loaded_variable, parameters, result_type, without_casts};
use forkwise_program::{BinaryOp, ExprId, ExprKind, FuncId, Program, Storage, TypeId, TypeKind};

use crate::Regions;
use crate::bounds::{self, SLACK};
use crate::footprint::{Footprint, Side};
use crate::preconditions::GUESSES;
use crate::run::{LIMIT, Trace, run};
use crate::symbol::{InputId, Poly, Symbol};
use crate::value::{Input, Inputs, Source};

/// The runs that may propose new preconditions. Later ones only give some up.
const PROPOSING_RUNS: usize = 6;
/// The inputs that are tried as bounds on a result.
const MOST_BOUNDS: usize = 6;

/// The result of the analyses for one function.
pub struct Summary {
    pub inputs: Inputs,
    /// Polynomials in the inputs that must not be negative on entry. They then are not in any recursive call.
    pub assumed: BTreeSet<Poly>,
    /// Bounds on its result, which hold under those assumptions.
    pub limits: Vec<Limit>,
    pub footprint: Footprint,
    /// The run of the body, with the accesses of the recursive calls among its touches.
    pub trace: Trace,
    /// How many of the rounds of [`GUESSES`] it has been through, and what they guessed.
    pub boldness: usize,
    tried: BTreeSet<Poly>,
}

/// A bound on what a function returns, in its inputs.
#[derive(Clone)]
pub struct Limit {
    side: Side,
    pub bound: Poly,
}

impl Limit {
    /// What is not negative if a value keeps to the limit, whose bound is given in the value's own terms.
    pub fn margin(&self, value: &Poly, bound: &Poly) -> Poly {
        if self.side == Side::Lower { value - bound } else { bound - value }
    }
}

impl Summary {
    pub fn of(regions: &Regions, function: FuncId) -> Option<Summary> {
        let summary = Summary::with_limits(regions, function)?;
        tracing::debug!(
            function = regions.memory.program[function].name,
            summary = summary.text(regions, function)
        );
        Some(summary)
    }

    fn with_limits(regions: &Regions, function: FuncId) -> Option<Summary> {
        let (program, plain) = (regions.memory.program, Summary::without_limits(regions, function)?);
        let integers = plain.inputs.iter().filter(|(_, input)| program.integer(input.ty).is_some());
        let bounds: Vec<Poly> =
            integers.map(|(id, _)| Symbol::Input(id).into()).take(MOST_BOUNDS).chain([0.into()]).collect();
        if plain.trace.calls.is_empty()
            || result_type(program, function).and_then(|ty| program.integer(ty)).is_none()
        {
            return Some(plain);
        }
        let near = bounds.iter().flat_map(|bound| [-1, 0, 1].map(|shift| bound.clone() + shift));
        let limits: Vec<Limit> = near
            .flat_map(|bound| [Side::Lower, Side::Upper].map(|side| Limit { side, bound: bound.clone() }))
            .collect();
        let settle = |assumed| {
            let summary = Summary::settle(regions, function, plain.inputs.clone(), assumed, limits.clone())?;
            summary.trace.calls.iter().all(|call| call.keeps_pairs(&summary.inputs)).then_some(summary)
        };
        // More assumptions are worth their guards only if they hold the result between two inputs.
        let is_between = |it: &Summary| {
            [Side::Lower, Side::Upper].iter().all(|&side| it.limits.iter().any(|it| it.side == side))
                && it.limits.iter().any(|it| it.bound.as_constant().is_none())
        };
        let (same, guesses) = (settle(plain.assumed.clone()), &plain.assumed | &plain.natural_order(regions));
        let guessed =
            (!same.as_ref().is_some_and(is_between) && guesses != plain.assumed).then(|| settle(guesses));
        let same = same.filter(|it| is_between(it) || !it.limits.is_empty() && it.assumed == plain.assumed);
        Some(guessed.flatten().filter(is_between).or(same).unwrap_or(plain))
    }

    fn without_limits(regions: &Regions, function: FuncId) -> Option<Summary> {
        let program = regions.memory.program;
        let settle = |paired| {
            Summary::settle(regions, function, inputs(program, function, paired), BTreeSet::new(), Vec::new())
        };
        let mut plain = settle(true)?;
        if !plain.trace.calls.iter().all(|call| call.keeps_pairs(&plain.inputs)) {
            plain = settle(false)?;
        }
        // More assumptions are worth their guards only if they give more bounds. An array that is only read gets one round.
        let rounds = |it: &Summary| match it
            .footprint
            .iter()
            .any(|(base, writes, _)| writes && it.footprint.is_open(base))
        {
            true => GUESSES.len(),
            false => it.footprint.open_sides().min(1),
        };
        let (mut best, mut last) = (plain, None::<Summary>);
        regions.solver.sparingly(|| {
            while let Some(next) = last.as_ref().unwrap_or(&best).bolder(regions, function, rounds(&best)) {
                last = None;
                match next.footprint.open_sides() < best.footprint.open_sides() {
                    true => best = next,
                    false => last = Some(next),
                }
            }
        });
        Some(best)
    }

    /// The next summary that assumes more, and has other regions for it, within so many rounds of guesses.
    pub fn bolder(&self, regions: &Regions, function: FuncId, rounds: usize) -> Option<Summary> {
        let mut tried = self.tried.clone();
        for (level, guess) in GUESSES.iter().enumerate().take(rounds).skip(self.boldness) {
            let guesses = guess(self, regions);
            if guesses.is_subset(&tried) || self.trace.calls.is_empty() {
                continue;
            }
            tried.extend(guesses);
            let (inputs, assumed) = (self.inputs.clone(), &self.assumed | &tried);
            let next = Summary::settle(regions, function, inputs, assumed, self.limits.clone())?;
            if next.footprint != self.footprint
                && next.trace.calls.iter().all(|call| call.keeps_pairs(&next.inputs))
            {
                return Some(Summary { boldness: level + 1, tried, ..next });
            }
        }
        None
    }

    fn settle(
        regions: &Regions,
        function: FuncId,
        mut inputs: Inputs,
        mut assumed: BTreeSet<Poly>,
        mut limits: Vec<Limit>,
    ) -> Option<Summary> {
        let mut tried = assumed.clone();
        let mut runs = 0;
        loop {
            runs += 1;
            let known = inputs.iter().count();
            let mut trace = run(regions, function, &mut inputs, &assumed, &limits)?;
            let proposed = &trace.proposed - &tried;
            let missed_inputs = known < inputs.iter().count() && !trace.calls.is_empty();
            if runs < PROPOSING_RUNS && (!proposed.is_empty() || missed_inputs) {
                tried.extend(proposed.iter().cloned());
                assumed.extend(proposed);
                continue;
            }
            let count = assumed.len();
            for call in &trace.calls {
                let mut prover = regions.solver.goals(&call.site.facts);
                assumed.retain(|poly| call.translate(poly).is_some_and(|goal| prover.proves(&goal)));
            }
            let has_settled = assumed.len() == count && trace.kept.len() == limits.len();
            limits = std::mem::take(&mut trace.kept);
            if has_settled {
                // Arithmetic on data, such as a hash, proposes limits that would fail for no reason.
                let indices = trace.index_inputs(&inputs);
                let is_index = |symbol| {
                    indices.contains(&symbol)
                        || limits.iter().any(|it| it.bound.atoms().any(|own| own == symbol))
                };
                assumed.retain(|it| it.constant < LIMIT || regions.detailed || it.atoms().any(is_index));
                if assumed.len() < count {
                    runs = PROPOSING_RUNS;
                    continue;
                }
                let all = assumed.clone();
                assumed
                    .retain(|a| !all.iter().any(|b| b.varying() == a.varying() && b.constant < a.constant));
                let footprint = bounds::find(regions, &inputs, &indices, &assumed, &mut trace);
                let summary = Summary {
                    inputs,
                    assumed,
                    limits,
                    footprint,
                    trace,
                    boldness: 0,
                    tried: BTreeSet::new(),
                };
                return Some(summary);
            }
        }
    }

    /// Of several bounds that all hold, the one that is likely the tightest: a tiny constant upper bound, or else the
    /// shortest that follows the recursion.
    pub fn best<'a>(&self, bounds: &'a [Poly], side: Side) -> Option<&'a Poly> {
        let varies = |symbol| matches!(symbol, Symbol::Input(id) if self.trace.calls.iter().any(|call| !call.passes_on(id)));
        let weight = |bound: &Poly| bound.varying().iter().map(|term| term.1.abs()).sum::<i128>();
        let is_beyond = |bound: &Poly, other: &Poly| {
            let margin = if side == Side::Upper { bound - other } else { other - bound };
            let adds_lengths = side == Side::Upper
                && [other, &margin].iter().all(|it| it.as_constant().is_none())
                && margin.varying().iter().all(|term| term.1 > 0);
            adds_lengths
                || self
                    .assumed
                    .iter()
                    .any(|it| it.varying() == margin.varying() && it.constant <= margin.constant)
        };
        let is_needless = |bound: &Poly| {
            bound.constant == SLACK && !bound.varying().is_empty()
                || bounds.iter().any(|other| is_beyond(bound, other))
        };
        let constant = bounds
            .iter()
            .find(|bound| side == Side::Upper && bound.as_constant().is_some_and(|it| it <= SLACK));
        constant.or(bounds.iter().min_by_key(|bound| {
            (
                is_needless(bound),
                !bound.atoms().any(varies),
                bound.varying().is_empty(),
                weight(bound),
                bound.constant.abs(),
            )
        }))
    }
}

/// The integers and pointers among the parameters and their fields. With `paired`, a pointer that the function
/// orders against an earlier one, or subtracts from it, counts from that one.
pub fn inputs(program: &Program, function: FuncId, paired: bool) -> Inputs {
    let is_input =
        |ty: TypeId| program.integer(ty).is_some_and(|it| it.bits <= 64) || program.pointee(ty).is_some();
    let pairs = if paired { ordered_pairs(program, function) } else { Vec::new() };
    let (mut inputs, mut ids) = (Inputs::default(), Vec::<Option<InputId>>::new());
    for (position, &parameter) in parameters(program, function).iter().enumerate() {
        let ty = program[parameter].ty;
        let size = program.pointee(ty).and_then(|element| program.size_of(element));
        let earlier = pairs.iter().find(|pair| pair.1 == position).and_then(|pair| ids[pair.0]);
        let first = earlier.map(|id| inputs[id].after.map_or(id, |after| after.0));
        let after = first.zip(size.filter(|size| (1..1 << 32).contains(size)).map(i128::from));
        ids.push(
            is_input(ty).then(|| inputs.add(Input { source: Source::Parameter(position, None), ty, after })),
        );
        if let TypeKind::Record(record) = program[ty].kind
            && !program[record].is_union
        {
            for &field in program[record]
                .fields
                .iter()
                .filter(|&&f| program[f].width.is_none() && is_input(program[f].ty))
            {
                let source = Source::Parameter(position, Some(field));
                inputs.add(Input { source, ty: program[field].ty, after: None });
            }
        }
    }
    inputs
}

/// The positions of the pointer parameters that are subtracted or ordered, the lesser position first.
fn ordered_pairs(program: &Program, function: FuncId) -> Vec<(usize, usize)> {
    use BinaryOp::{Greater, GreaterEqual, Less, LessEqual};
    let position = |mut operand: ExprId| {
        while let ExprKind::Offset { pointer, .. } = program[without_casts(program, operand)].kind {
            operand = pointer;
        }
        let variable = &program[loaded_variable(program, without_casts(program, operand))?];
        match variable.storage {
            Storage::Parameter(position) if program.pointee(variable.ty).is_some() => Some(position),
            _ => None,
        }
    };

    let operands = body_expressions(program, function).filter_map(|expr| match program[expr].kind {
        ExprKind::Difference(a, b) | ExprKind::Binary(Less | LessEqual | Greater | GreaterEqual, a, b) => {
            position(a).zip(position(b))
        }
        _ => None,
    });
    operands.filter(|(a, b)| a != b).map(|(a, b)| (a.min(b), a.max(b))).collect()
}
