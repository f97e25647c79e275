//! Wildcards and rewrite rules.

use forkwise_automata::Symbol;
use forkwise_transducers::{Application, Context, OpenTransducer};

use super::*;

/// More letters that no expression names than there are samples.
const LETTERS: &str = "abvwxyz";

fn open_expression() -> impl Strategy<Value = String> {
    let atoms = ["a", "b", ".", "[^a]", ".:.", ".:()", "():.", "a:.", "[^b]:a", "[^a]:[^b]", "b:()"];
    proptest::sample::select(atoms.to_vec()).prop_map(String::from).prop_recursive(3, 6, 2, |inner| {
        (inner.clone(), inner, 0..4).prop_map(|(x, y, shape)| match shape {
            0 => format!("({x}|{y})"),
            1 => format!("({x})*"),
            _ => format!("{x} {y}"),
        })
    })
}

/// The same expression with each wildcard replaced by its letters.
fn spelled_out(text: &str) -> Transducer<Symbol, Symbol> {
    let closed = text.replace("[^a]", "[bv-z]").replace("[^b]", "[av-z]").replace('.', "[abv-z]");
    Transducer::from_regex(&closed).unwrap()
}

/// The outputs of one rule for one input, by trying every way to cut the input.
fn rewritten(
    input: &Word,
    change: &Relation,
    fits: &dyn Fn(usize, usize) -> bool,
    application: Application,
) -> BTreeSet<Word> {
    let inserts = change.iter().any(|pair| pair.0.is_empty());
    let replacements = |start: usize, end: usize| {
        change.iter().filter(move |pair| pair.0 == input[start..end] && fits(start, end)).map(|pair| &pair.1)
    };
    // Where the copied stretch starts, whether a change ends there, and the output so far.
    let (mut pending, mut outputs) = (vec![(0, false, Word::new())], BTreeSet::new());
    while let Some((from, after_change, output)) = pending.pop() {
        let misses = |to: usize, before_change: bool| {
            let is_taken = |at| inserts && (at == from && after_change || at == to && before_change);
            let mut spans = (from..=to).flat_map(|start| (start..=to).map(move |end| (start, end)));
            application == Application::Obligatory
                && spans.any(|(start, end)| !is_taken(start) && replacements(start, end).next().is_some())
        };
        if !misses(input.len(), false) {
            outputs.insert([&output, &input[from..]].concat());
        }
        for start in
            (from + usize::from(inserts && after_change)..=input.len()).filter(|&start| !misses(start, true))
        {
            for end in start..=input.len() {
                pending.extend(
                    replacements(start, end)
                        .map(|new| (end, true, [&output, &input[from..start], new].concat())),
                );
            }
        }
    }
    outputs
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn wildcards_agree_with_their_letters(x in open_expression(), y in open_expression(), word in "[abvwxy]{0,4}") {
        let (letters, word) = (Symbol::chars(LETTERS), Symbol::chars(&word));
        let [first, second] = [&x, &y].map(|text| OpenTransducer::from_regex(text, budget()).unwrap());
        let both = first.compose(&second, budget())?;
        let truth = spelled_out(&x).compose(&spelled_out(&y), budget())?.apply(&word, budget())?;
        let written = OpenTransducer::from_regex(&first.to_regex(budget())?, budget())?.compose(&second, budget())?;
        for outputs in [
            both.close(&letters, budget())?.apply(&word, budget())?,
            both.apply(&word, budget())?.close(&letters, budget())?.range(),
            written.close(&letters, budget())?.apply(&word, budget())?,
        ] {
            prop_assert_eq!(outputs.is_equivalent(&truth, budget())?.witness(), None);
        }
    }

    #[test]
    fn rules_agree_with_every_way_to_cut_a_word(
        change in vec((vec(0..2u8, 1..3), vec(0..2u8, 0..3)), 1..3),
        sides in vec([plain(), plain()], 1..3),
        (inserts, optional) in (proptest::bool::weighted(0.25), any::<bool>()),
    ) {
        let change: Relation = change.into_iter().map(|(u, v)| (if inserts { vec![] } else { u }, v)).collect();
        let anywhere = Nfa::universal([0, 1]);
        let context = |[before, after]: &[Sketch<()>; 2]| Context {
            before: before.transducer().domain().union(&anywhere.concat(&Nfa::word([1]))),
            after: after.transducer().domain(),
        };
        let contexts: Vec<Context<u8>> = sides.iter().map(context).collect();
        let application = if optional { Application::Optional } else { Application::Obligatory };
        let machine = change.iter().fold(Transducer::default(), |all, (u, v)| all.union(&Transducer::single(u, v)));
        let rule = machine.rewrite(&contexts, &[0, 1], application, budget())?;
        for input in all_words(4) {
            let fits = |start, end| contexts.iter().any(|it| it.before.accepts(&input[..start]) && it.after.accepts(&input[end..]));
            let outputs: BTreeSet<Word> = rule.apply(&input, budget())?.words(budget())?.take(10_000).collect::<Result<_, _>>()?;
            prop_assert_eq!(outputs, rewritten(&input, &change, &fits, application), "{:?}", input);
        }
    }
}

#[test]
fn bad_rules_name_their_place() {
    for (text, expected) in [
        ("a", "character 2 of the expression: expected `->`"),
        ("a @-> b", "character 3 of the expression: expected `->`"),
        ("a -> b // c _", "character 8 of the expression: expected `||`"),
        ("a -> b, b -> a", "character 7 of the expression: expected `||`"),
        ("a -> b || c", "character 12 of the expression: expected `_`"),
        ("a -> b || c _ d _", "character 17 of the expression: expected `,`"),
        ("a -> ", "character 5 of the expression: expected an expression"),
        ("a -> b || (c _", "character 14 of the expression: a `)` is missing"),
        ("a .#. -> b", "character 3 of the expression: `.#.` is the edge"),
        ("a* -> b", "a rewrite rule needs a target"),
    ] {
        let message = OpenTransducer::from_rule(text, budget()).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{text}: {message}");
    }
    let marks = OpenTransducer::from_rule(r"[_,]{1,2} -> <a->\_", budget()).unwrap();
    let outputs = marks.apply(&Symbol::chars("x,"), budget()).unwrap().spelling().range();
    assert!(outputs.accepts(&["x", "a-", "_"].map(Symbol::new)));
}
