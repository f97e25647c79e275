use super::*;

/// An expression, with the words of at most `N` letters that it must have.
#[derive(Clone, Debug)]
struct Sample(String, Language);

const N: usize = 5;

fn power(language: &Language, exponent: usize) -> Language {
    (0..exponent).fold(Language::from([Word::new()]), |so_far, _| product(&so_far, language, N))
}

fn expression() -> impl Strategy<Value = Sample> {
    let atoms =
        [("a", "a"), ("b", "b"), ("[a-b]", "ab"), ("[]", ""), ("[b-z]", "b"), (r"\w", "ab"), (r"\d", "")];
    let atom = proptest::sample::select(atoms.to_vec()).prop_map(|(text, members)| {
        Sample(text.into(), Symbol::chars(members).into_iter().map(|it| vec![it]).collect())
    });
    atom.prop_recursive(4, 12, 2, |inner| {
        (inner.clone(), inner, 0..9, 0..3usize, 0..3usize).prop_map(
            |(Sample(x, k), Sample(y, l), shape, least, more)| {
                let between = |least, most| (least..=most).flat_map(|exponent| power(&k, exponent)).collect();
                match shape {
                    0 => Sample(format!("({x}|{y})"), &k | &l),
                    1 | 2 => Sample(format!("({x} {y})"), product(&k, &l, N)),
                    3 => Sample(format!("({x}*)"), star(&k, N)),
                    4 => Sample(format!("({x}+?)"), star(&k, N)),
                    5 => Sample(format!("({x}{{{least}}})"), power(&k, least)),
                    6 => Sample(format!("({x}{{{least},{}}})", least + more), between(least, least + more)),
                    7 => Sample(format!("({x}{{,{more}}})"), between(0, more)),
                    _ => Sample(format!("({x}{{{least},}})"), product(&power(&k, least), &star(&k, N), N)),
                }
            },
        )
    })
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn expressions_agree_with_sets(Sample(x, k) in expression(), Sample(y, l) in expression()) {
        prop_assert_eq!(&accepted(&Nfa::from_regex(&x)?, N), &k);
        let pairs = Nfa::from_pair_regex(&format!("{x}:{y}"))?;
        if !k.is_empty() && !l.is_empty() {
            prop_assert_eq!(accepted(&pairs.clone().relabel(|pair| pair.input().cloned()), N), k);
            prop_assert_eq!(accepted(&pairs.relabel(|pair| pair.output().cloned()), N), l);
        }
    }
}

#[test]
fn bad_expressions_name_their_place() {
    for (text, position, cause) in [
        ("(a", 3, "`)` is missing"),
        ("a)", 2, "closes nothing"),
        ("*a", 1, "expected a letter"),
        ("<ab", 4, "`>` is missing"),
        ("a\\", 3, "a letter is missing"),
        ("a:b", 2, "expected a letter"),
        ("a\\p", 3, "escape is not known"),
        ("[a-\\d]", 5, "escape is not known"),
        ("[z-a]", 4, "backwards"),
        ("[a b]", 3, "needs a backslash"),
        ("[<=>]", 2, "several characters"),
        ("[[:alpha:]]", 2, "needs a backslash"),
        ("[ab", 4, "`]` is missing"),
        ("a{3,2}", 6, "less than"),
        ("a{}", 3, "expected a count"),
        ("a{99999999999999999999}", 3, "too large"),
        ("ab.", 3, "outside the alphabet"),
        ("a[^b]", 2, "outside the alphabet"),
        ("a.#.", 2, "edge of a word"),
    ] {
        let message = Nfa::from_regex(text).unwrap_err().to_string();
        assert!(
            message.starts_with(&format!("character {position} ")) && message.contains(cause),
            "{text}: {message}"
        );
    }
    for (text, cause) in
        [("(a:b):c", "another pair"), ("a*:b", "a side of a pair"), ("a:b:c", "a side of a pair")]
    {
        assert!(Nfa::from_pair_regex(text).unwrap_err().to_string().contains(cause), "{text}");
    }
    assert!(Nfa::from_regex(&"(".repeat(100_000)).unwrap_err().to_string().contains("too deeply"));
    assert!(
        Nfa::from_regex(&format!("a{}", "{1}".repeat(100_000))).unwrap_err().to_string().contains("too many")
    );
    let huge = forkwise_automata::Regex::language("((){100000}){100000}").unwrap();
    assert!(huge.to_automaton(budget()).unwrap_err().to_string().contains("exceeded the budget"));
}
