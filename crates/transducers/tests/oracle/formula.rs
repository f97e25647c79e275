//! Formulas, held against trying all values. Each quantifier is bounded, so that trying is exact.

use std::collections::BTreeMap;

use forkwise_automata::Symbol;
use forkwise_transducers::{AnyMachine, Domain, Formula, Solution};

use super::*;

const VARIABLES: [&str; 3] = ["x", "y", "z"];
/// Quantifiers range over so many values: the least numbers, or the words of at most two letters.
const BOUND: usize = 7;

/// Multiples of two variables, and a constant.
type Term = ([(i64, usize); 2], i64);

#[derive(Clone, Debug)]
enum Tree {
    Compare(Term, &'static str, Term),
    Language(Term),
    Relation(Term, Term),
    Not(Box<Tree>),
    Connect(Box<Tree>, &'static str, Box<Tree>),
    Quantify(bool, usize, Box<Tree>),
}

fn tree(of_numbers: bool) -> impl Strategy<Value = Tree> {
    let term = move || {
        ([(1..4i64, 0..3usize), (-2..3i64, 0..3usize)], -2..5i64, any::<bool>()).prop_map(
            move |(parts, constant, plain)| {
                if of_numbers && !plain { (parts, constant) } else { ([(1, parts[0].1), (0, 0)], 0) }
            },
        )
    };
    let signs = ["=", "!=", "<", "<=", ">", ">="][..if of_numbers { 6 } else { 2 }].to_vec();
    let atom =
        (term(), proptest::sample::select(signs), term(), 0..4).prop_map(|(a, sign, b, kind)| match kind {
            0 => Tree::Language(a),
            1 => Tree::Relation(a, b),
            _ => Tree::Compare(a, sign, b),
        });
    atom.prop_recursive(3, 6, 2, |inner| {
        (inner.clone(), inner, 0..8usize, 0..3usize).prop_map(|(a, b, kind, variable)| match kind {
            0 => Tree::Not(a.into()),
            1..5 => Tree::Connect(a.into(), ["and", "or", "->", "<->"][kind - 1], b.into()),
            _ => Tree::Quantify(kind == 5, variable, a.into()),
        })
    })
}

fn spell(([(a, x), (b, y)], constant): &Term) -> String {
    let sign = |number: i64| if number < 0 { '-' } else { '+' };
    match (a, b, constant) {
        (1, 0, 0) => VARIABLES[*x].into(),
        _ => format!(
            "({a}*{} {} {}*{}) {} {}",
            VARIABLES[*x],
            sign(*b),
            VARIABLES[*y],
            b.abs(),
            sign(*constant),
            constant.abs()
        ),
    }
}

impl Tree {
    fn text(&self) -> String {
        match self {
            Self::Compare(a, sign, b) => format!("{} {sign} {}", spell(a), spell(b)),
            Self::Language(a) => format!("L({})", spell(a)),
            Self::Relation(a, b) => format!("R({}, {})", spell(a), spell(b)),
            Self::Not(a) => format!("not ({})", a.text()),
            Self::Connect(a, sign, b) => format!("({}) {sign} ({})", a.text(), b.text()),
            Self::Quantify(true, x, a) => format!("forall {0}: Small({0}) -> ({1})", VARIABLES[*x], a.text()),
            Self::Quantify(false, x, a) => {
                format!("exists {0}: Small({0}) and ({1})", VARIABLES[*x], a.text())
            }
        }
    }

    fn is_true(
        &self,
        values: [i64; 3],
        language: &dyn Fn(i64) -> bool,
        relation: &dyn Fn(i64, i64) -> bool,
    ) -> bool {
        let value = |([(a, x), (b, y)], constant): &Term| a * values[*x] + b * values[*y] + constant;
        let truth = |tree: &Self, values| tree.is_true(values, language, relation);
        match self {
            Self::Compare(a, sign, b) => match value(a).cmp(&value(b)) {
                std::cmp::Ordering::Less => ["!=", "<", "<="].contains(sign),
                std::cmp::Ordering::Equal => ["=", "<=", ">="].contains(sign),
                std::cmp::Ordering::Greater => ["!=", ">", ">="].contains(sign),
            },
            Self::Language(a) => value(a) >= 0 && language(value(a)),
            Self::Relation(a, b) => value(a) >= 0 && value(b) >= 0 && relation(value(a), value(b)),
            Self::Not(a) => !truth(a, values),
            Self::Connect(a, sign, b) => match (*sign, truth(a, values), truth(b, values)) {
                ("and", a, b) => a && b,
                ("or", a, b) => a || b,
                ("->", a, b) => !a || b,
                (_, a, b) => a == b,
            },
            &Self::Quantify(is_universal, x, ref body) => {
                let with = |new| std::array::from_fn(|index| if index == x { new } else { values[index] });
                (0..BOUND as i64).any(|new| truth(body, with(new)) != is_universal) != is_universal
            }
        }
    }
}

fn symbols(digits: impl IntoIterator<Item = impl ToString>) -> Vec<Symbol> {
    digits.into_iter().map(|digit| Symbol::new(&digit.to_string())).collect()
}

fn numeral(mut number: i64, base: i64, most_first: bool) -> Vec<Symbol> {
    let mut digits = vec![number % base];
    while number >= base {
        number /= base;
        digits.push(number % base);
    }
    if most_first {
        digits.reverse();
    }
    symbols(digits)
}

/// Compares a formula with its tree on all small values, and on a few beyond the bound.
fn check(
    tree: &Tree,
    domain: Domain,
    [language, relation]: [AnyMachine; 2],
    word: &dyn Fn(i64) -> Vec<Symbol>,
    truth: &dyn Fn([i64; 3]) -> bool,
) -> Result<(), TestCaseError> {
    let small = (0..BOUND as i64).fold(Nfa::empty(), |all, value| all.union(&Nfa::word(word(value))));
    let small = AnyMachine::Automaton(small);
    let relations = BTreeMap::from([("L", &language), ("R", &relation), ("Small", &small)]);
    let solve = |text: &str| Formula::parse(text)?.solve(domain, &relations, budget());
    let triples = |count: usize| {
        (0..count.pow(3))
            .map(move |at| [at % count, at / count % count, at / count / count].map(|it| it as i64))
    };

    // Words range over the letters of the relations that are named, so one is named in any case.
    let text = format!("({}) and exists w: Small(w)", tree.text());
    match solve(&text)? {
        Solution::Answer { holds, .. } => prop_assert_eq!(holds, truth([0; 3])),
        Solution::Machine { variables, machine } => {
            let places: Vec<usize> =
                (0..3).filter(|&place| variables.iter().any(|name| name == VARIABLES[place])).collect();
            let pairs = machine.to_transducer().unwrap();
            for values in
                triples(9).filter(|values| (0..3).all(|place| places.contains(&place) || values[place] == 0))
            {
                let words: Vec<Vec<Symbol>> = places.iter().map(|&place| word(values[place])).collect();
                let length = words.iter().map(Vec::len).max().unwrap();
                let column = |at: usize| {
                    let is_mirrored = matches!(domain, Domain::MostSignificantFirst(_));
                    let place = |word: &[Symbol]| {
                        if is_mirrored { (at + word.len()).wrapping_sub(length) } else { at }
                    };
                    Vec::from_iter(words.iter().map(|word| word.get(place(word)).map_or("_", Symbol::as_str)))
                        .join(",")
                };
                let found = match &words[..] {
                    [input, output] => pairs.contains(input, output),
                    _ => pairs.domain().accepts(&symbols((0..length).map(column))),
                };
                prop_assert_eq!(found, truth(values), "{} at {:?}", text, values);
            }
            // A result can be named in a formula in its turn.
            let again = format!("forall x, y, z: M({}) <-> ({text})", variables.join(", "));
            let relations = relations.clone().into_iter().chain([("M", &machine)]).collect();
            let same = Formula::parse(&again)?.solve(domain, &relations, budget())?;
            prop_assert!(matches!(same, Solution::Answer { holds: true, .. }), "{}", again);
        }
    }
    let claim = format!("forall x, y, z: Small(x) and Small(y) and Small(z) -> ({})", tree.text());
    let Solution::Answer { holds, witness } = solve(&claim)? else { panic!("{claim} has a free variable") };
    prop_assert_eq!(holds, triples(BOUND).all(truth), "{}", claim);
    if !holds {
        let values = std::array::from_fn(|place| {
            (0..BOUND as i64).find(|&value| word(value) == witness[place].word).unwrap()
        });
        prop_assert!(!truth(values));
        prop_assert!(domain == Domain::Words || witness[1].number == Some(values[1].to_string()));
    }
    Ok(())
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn formulas_on_numbers_agree_with_trying(tree in tree(true), base in 2..5i64, most_first in any::<bool>()) {
        let domain = if most_first { Domain::MostSignificantFirst } else { Domain::LeastSignificantFirst }(base as u32);
        let word = |number| numeral(number, base, most_first);
        // An odd number of ones, and the same digits with one more at the low end.
        let others = format!("[0{}]*", "234"[..base as usize - 2].to_owned());
        let odd = Nfa::from_regex(&format!("{others} 1 {others} (1 {others} 1 {others})*"))?;
        let shift = Transducer::from_regex(&format!("():1 [0-{}]*", base - 1))?;
        let machines = [AnyMachine::Automaton(odd), AnyMachine::Transducer(if most_first { shift.reverse() } else { shift })];
        let language = |number| word(number).iter().filter(|digit| digit.as_str() == "1").count() % 2 == 1;
        check(&tree, domain, machines, &word, &|values| tree.is_true(values, &language, &|x, y| y == base * x + 1))?;
    }

    #[test]
    fn formulas_on_words_agree_with_trying(tree in tree(false), a in plain(), b in plain()) {
        let words: Vec<Word> = all_words(3).collect();
        let name = |letter: &u8| Some(Symbol::new(&letter.to_string()));
        let (inputs, pairs) = (a.relation(3, 12), b.relation(3, 3));
        let relation = b.transducer().relabel(name, name);
        prop_assume!(relation.is_resynchronizable());
        let machines = [AnyMachine::Automaton(a.transducer().domain().relabel(name)), AnyMachine::Transducer(relation)];
        let inputs: BTreeSet<Word> = inputs.into_iter().map(|pair| pair.0).collect();
        let language = |x: i64| inputs.contains(&words[x as usize]);
        let related = |x: i64, y: i64| pairs.contains(&(words[x as usize].clone(), words[y as usize].clone()));
        check(&tree, Domain::Words, machines, &|x| symbols(&words[x as usize]), &|values| tree.is_true(values, &language, &related))?;
    }
}

fn answer(text: &str, domain: Domain) -> String {
    let loose = AnyMachine::Transducer(Transducer::from_regex("(1:() | ():1)*").unwrap());
    let letters = AnyMachine::Automaton(Nfa::from_regex("a|2").unwrap());
    let relations = BTreeMap::from([("Loose", &loose), ("Letters", &letters)]);
    match Formula::parse(text).and_then(|formula| formula.solve(domain, &relations, budget())) {
        Ok(Solution::Answer { holds, witness }) => {
            witness.into_iter().fold(holds.to_string(), |text, it| text + " " + &it.number.unwrap())
        }
        Ok(Solution::Machine { machine, .. }) => machine.class().into(),
        Err(error) => error.to_string(),
    }
}

#[test]
fn unbounded_quantifiers_give_known_answers() {
    for domain in
        [Domain::MostSignificantFirst(2), Domain::LeastSignificantFirst(3), Domain::MostSignificantFirst(12)]
    {
        for (text, expected) in [
            ("forall x: exists y: y > x", "true"),
            ("exists y: forall x: y > x", "false"),
            ("∀ x: ∃ y: x = 2*y ∨ x = 2*y + 1", "true"),
            ("forall x: exists y: x = y + 1", "false 0"),
            ("exists x: x = 9223372036854775807 and exists y: y = 1000*x", "true 9223372036854775807"),
            (
                "exists y, x: x = 9223372036854775807 and y = 10*x",
                "true 92233720368547758070 9223372036854775807",
            ),
            (
                "exists n: (not exists a, b: n = 3*a + 5*b) and forall m: m > n -> exists a, b: m = 3*a + 5*b",
                "true 7",
            ),
            ("1 + 1 = 3", "false"),
        ] {
            assert_eq!(answer(text, domain), expected, "{text} in {domain:?}");
        }
    }
}

#[test]
fn bad_formulas_name_their_cause() {
    let binary = Domain::LeastSignificantFirst(2);
    for (text, domain, expected) in [
        ("x * y = 4", binary, "character 5 of the expression: two variables"),
        ("exists x x = 1", binary, "character 10 of the expression: expected `,` or `:`"),
        ("x < y < z", binary, "character 7 of the expression: expected a connective"),
        ("2x = 4", binary, "character 1 of the expression: expected a number"),
        ("x % 2 = 0", binary, "character 3 of the expression: this character"),
        ("x", binary, "character 2 of the expression: expected a comparison"),
        ("9223372036854775807 * 2 = x", binary, "exceeds 2^63"),
        (&"(".repeat(5000), binary, "nested too deeply"),
        ("Absent(x)", binary, "a machine named Absent"),
        ("Loose(x, y)", binary, "left-synchronous relation, and the rates of Loose"),
        ("Loose(x)", binary, "a finite automaton for Loose"),
        ("Letters(x)", binary, "digits below 2 in Letters, and not the letter 2"),
        ("Letters(x, y, z)", Domain::Words, "letters of 3 parts"),
        ("x < y", Domain::Words, "a base for its numbers"),
        ("x = 1", Domain::LeastSignificantFirst(1), "a base of at least 2"),
        ("x + y = z", Domain::LeastSignificantFirst(1000), "exceeded the budget"),
    ] {
        let message = answer(text, domain);
        assert!(message.contains(expected), "{text}: {message}");
    }
}
