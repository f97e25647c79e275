//! The operators against the machine's, and the polynomials and the solver against plain evaluation.

use BinaryOp::*;
use fastrand::Rng;
use forkwise_program::{BinaryOp, Integer, Program};
use forkwise_symbolic::integer::{self, Meaning, Test};
use forkwise_symbolic::{Formula, Poly, Solver, Unknown};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct X(usize);

impl Unknown for X {
    const DEGREE: usize = 3;
    const COEFFICIENT: u128 = 1 << 64;
    const WEIGHT: usize = 24;
}

fn at(poly: &Poly<X>, point: &[i128]) -> i128 {
    let product = |(factors, c): (&[X], i128)| factors.iter().fold(c, |c, x| c.wrapping_mul(point[x.0]));
    poly.terms().map(product).fold(0, i128::wrapping_add)
}

fn type_named(name: &str) -> Integer {
    let program = Program::from_text(&format!("{name} x;")).unwrap();
    program.integer(program.variables().next().unwrap().1.ty).unwrap()
}

/// What the machine computes, unless C leaves that undefined.
macro_rules! native {
    ($ty:ty) => {
        |op: BinaryOp, a: i128, b: i128| {
            let (a, b, signed) = (a as $ty, b as $ty, <$ty>::MIN != 0);
            let ring = |checked: Option<$ty>, wrapped: $ty| if signed { checked } else { Some(wrapped) };
            let result = match op {
                Add => ring(a.checked_add(b), a.wrapping_add(b)),
                Subtract => ring(a.checked_sub(b), a.wrapping_sub(b)),
                Multiply => ring(a.checked_mul(b), a.wrapping_mul(b)),
                Divide => a.checked_div(b),
                Remainder => a.checked_rem(b),
                ShiftLeft => a.checked_shl(u32::try_from(b).ok()?),
                ShiftRight => a.checked_shr(u32::try_from(b).ok()?),
                BitAnd => Some(a & b),
                BitOr => Some(a | b),
                _ => Some(a ^ b),
            };
            result.map(i128::from)
        }
    };
}

/// Checks every operator on two values, each given as a constant and as an unknown. Returns how many claims it checked.
fn check(ty: Integer, native: impl Fn(BinaryOp, i128, i128) -> Option<i128>, [a, b]: [i128; 2]) -> usize {
    let (mut claims, range, point) = (0, integer::range(ty), [a, b]);
    for op in [Add, Subtract, Multiply, Divide, Remainder, ShiftLeft, ShiftRight, BitAnd, BitOr, BitXor] {
        let Some(wanted) = native(op, a, b) else { continue };
        for (x, y) in [(X(0).into(), X(1).into()), (X(0).into(), b.into()), (a.into(), b.into())] {
            let (low, high) = integer::bounds(op, (a, a), Poly::<X>::as_constant(&y), ty);
            assert!((low..=high).contains(&wanted), "{a} {op:?} {b} is not in {low}..={high}");
            let got = match integer::arith(op, &x, &y, ty) {
                Meaning::Exact(poly) => at(&poly, &point),
                Meaning::Wrapped(poly) => integer::wrap(at(&poly, &point).rem_euclid(1 << 64), range),
                Meaning::Division { divisor, truncates, keeps_rest } if at(&divisor, &point) > 0 => {
                    let divisor = at(&divisor, &point);
                    let quotient = if truncates { a / divisor } else { a.div_euclid(divisor) };
                    if keeps_rest { a - quotient * divisor } else { quotient }
                }
                _ => continue,
            };
            assert_eq!(got, wanted, "{a} {op:?} {b} as {x:?} and {y:?} in {ty:?}");
            claims += 1;
        }
        if integer::is_modular(op, ty) {
            assert_eq!(native(op, a + range.1 + 1, b - range.1 - 1), Some(wanted));
        }
    }
    for (op, wanted) in [
        (Less, a < b),
        (LessEqual, a <= b),
        (Greater, a > b),
        (GreaterEqual, a >= b),
        (Equal, a == b),
        (NotEqual, a != b),
    ] {
        let got = match integer::compare(op, Poly::from(X(0)) - X(1)) {
            Test::Holds(poly) => at(&poly, &point) >= 0,
            Test::IsZero(poly, truth) => (at(&poly, &point) == 0) == truth,
        };
        assert_eq!(got, wanted, "{a} {op:?} {b}");
    }
    claims
}

#[test]
fn operators_on_all_values_of_8_bits() {
    let (signed, unsigned, mut claims) = (type_named("signed char"), type_named("unsigned char"), 0);
    for (a, b) in (0..256).flat_map(|a| (0..256).map(move |b| (a, b))) {
        claims += check(signed, native!(i8), [a - 128, b - 128]) + check(unsigned, native!(u8), [a, b]);
    }
    assert!(claims > 1_500_000, "{claims}");
}

#[test]
fn operators_on_samples_of_64_bits() {
    let (signed, unsigned, mut rng) =
        (type_named("long long"), type_named("unsigned long long"), Rng::with_seed(1));
    for _ in 0..10_000 {
        let sample = |()| match rng.u8(..4) {
            0 => rng.u64(..70),
            1 => (1u64 << rng.u32(..64)).wrapping_add_signed(rng.i64(-2..3)),
            2 => rng.u64(..70).wrapping_neg(),
            _ => rng.u64(..),
        };
        let values = [(); 2].map(sample);
        assert!(check(signed, native!(i64), values.map(|it| (it as i64).into())) > 0);
        assert!(check(unsigned, native!(u64), values.map(i128::from)) > 0);
    }
}

#[test]
fn conversions_keep_or_wrap() {
    let types = ["signed char", "unsigned char", "short", "unsigned short"].map(type_named);
    let casts: [fn(i128) -> i128; 4] =
        [|it| (it as i8).into(), |it| (it as u8).into(), |it| (it as i16).into(), |it| (it as u16).into()];
    for (from, (to, cast)) in
        types.into_iter().flat_map(|from| types.into_iter().zip(casts).map(move |to| (from, to)))
    {
        let mut values = from.min()..=from.max();
        assert!(values.clone().all(|it| integer::wrap(it, integer::range(to)) == cast(it)));
        assert_eq!(integer::keeps_all(from, to), values.all(|it| cast(it) == it));
    }
}

fn random_poly(rng: &mut Rng, degree: usize) -> Poly<X> {
    let term =
        |_| ((0..rng.usize(..=degree)).map(|_| X(rng.usize(..3))).collect::<Vec<_>>(), rng.i128(-3..4));
    Poly::of((0..4).map(term))
}

#[test]
fn polynomials_compute_as_their_values_do() {
    for seed in 0..2000 {
        let rng = &mut Rng::with_seed(seed);
        let (a, b, point) = (random_poly(rng, 2), random_poly(rng, 1), [(); 3].map(|()| rng.i128(-9..10)));
        let (x, y) = (at(&a, &point), at(&b, &point));
        assert_eq!(
            [&a + &b, &a - &b, a.clone() * &b, a.complement()].map(|it| at(&it, &point)),
            [x + y, x - y, x * y, !x]
        );
        for (quotient, rest) in [a.divide(&b), a.split(&b)] {
            assert_eq!(quotient * &b + rest, a, "seed {seed}");
        }
        assert_eq!(at(&a.with(X(0), &b), &point), at(&a, &[y, point[1], point[2]]));
        assert_eq!(at(&a.reduced(), &point) < 0, x < 0);
        let [low, high] = a.sides();
        assert!(&high - &low == a && low.terms().chain(high.terms()).all(|term| term.1 > 0));
    }
}

fn random_formula(rng: &mut Rng, depth: u32, degree: usize) -> Formula<X> {
    match rng.u8(..if depth == 0 { 3 } else { 6 }) {
        0 => Formula::Zero(random_poly(rng, degree).into()),
        1 | 2 => Formula::holds(random_poly(rng, degree)),
        3 => Formula::all([(); 2].map(|()| random_formula(rng, depth - 1, degree))),
        4 => Formula::any([(); 2].map(|()| random_formula(rng, depth - 1, degree))),
        _ => random_formula(rng, depth - 1, degree).not(),
    }
}

fn holds(formula: &Formula<X>, point: &[i128]) -> bool {
    match formula {
        Formula::Holds(poly) => at(poly, point) >= 0,
        Formula::Zero(poly) => at(poly, point) == 0,
        Formula::All(parts) => parts.iter().all(|it| holds(it, point)),
        Formula::Any(parts) => parts.iter().any(|it| holds(it, point)),
    }
}

/// On linear formulas in a box it is exact. With products it may fail to refute, and never refutes wrongly.
#[test]
fn the_solver_agrees_with_trying_every_point() {
    let (solver, mut refuted) = (Solver::default(), 0);
    for seed in 0..1500 {
        let (rng, degree) = (&mut Rng::with_seed(seed), 1 + seed as usize % 2);
        let mut claims: Vec<_> = (0..3).map(|_| random_formula(rng, 2, degree)).collect();
        claims.extend((0..3).map(|it| Formula::below(&(Poly::from(X(it)) + 3), &7.into())));
        let mut points = (0..343).map(|it| [it % 7 - 3, it / 7 % 7 - 3, it / 49 - 3]);
        let is_possible = points.any(|point| claims.iter().all(|it| holds(it, &point)));
        let is_refuted = solver.excludes(&[], &claims);
        assert!(
            if degree == 1 { is_refuted != is_possible } else { !(is_refuted && is_possible) },
            "seed {seed}"
        );
        assert!(!(is_possible && solver.excludes(&claims[1..], &claims[..1])), "seed {seed}");
        refuted += usize::from(is_refuted);
    }
    assert!(refuted > 200, "{refuted}");
}
