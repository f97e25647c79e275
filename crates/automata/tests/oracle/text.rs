use forkwise_automata::{AttOptions, Token};

use super::*;

fn read(text: &str) -> Result<Nfa<Symbol>, String> {
    let pairs =
        Nfa::read_pair_att(text.as_bytes(), &AttOptions::default()).map_err(|error| error.to_string())?;
    Ok(pairs.relabel(|pair| Some(Symbol::new(&pair.to_string()))))
}

#[test]
fn att_dialects_are_read() {
    for (text, word) in [
        ("0 1 a\n1\n", "a|a"),
        ("\u{feff}0\t1\ta\tb\r\n\r\n1\r\n", "a|b"),
        ("  7   3  1 0 \n3 4 0 0\n4 0", "1|ε"),
        ("0\t1\t0\t@0@\t0.000000\n1\t0.000000\n", "0|ε"),
        ("0 1 <eps> x\n1 2 @_EPSILON_SYMBOL_@ @0@\n2\n3\tInfinity", "ε|x"),
        ("0\t1\t \t@_SPACE_@\n1\n", " | "),
        ("0 1 a 0.0\n1\n", "a|a"),
        ("0 4000000000 a\n4000000000\n", "a|a"),
    ] {
        let words: Vec<Word> = read(text).unwrap().words(budget()).unwrap().collect();
        assert_eq!(words, [[Symbol::new(word)]], "{text:?}");
    }
}

#[test]
fn bad_att_names_line_and_cause() {
    for (text, error) in [
        ("0 1 a a\n0 1 a a 0.5", "line 2: the weight 0.5"),
        ("0 1 a 0.5\n1", "line 1: the weight 0.5"),
        ("0 1 a\n0 1 b 2\n", "line 2: the weight 2"),
        ("0 1 a\n1 3", "line 2: the weight 3"),
        ("0 1 a\n0 1 a b", "line 2: found 4 columns"),
        ("0 x a", "line 1: expected a state number"),
        ("-1 0 a", "line 1: expected a state number"),
        ("99999999999999999999999 0 a", "line 1: expected a state number"),
        ("0 1 a a\r1\r", "line 1: lines must end with LF"),
        ("0 1 @_IDENTITY_SYMBOL_@ a", "line 1: @_IDENTITY_SYMBOL_@ is not supported"),
        ("0\n--\n0", "line 2: the file holds more than one"),
    ] {
        assert!(read(text).unwrap_err().starts_with(error), "{text:?}: {:?}", read(text));
    }
}

#[test]
fn a_letter_that_would_be_read_as_epsilon_is_not_written() {
    let (binary, mut options, mut text) = (Nfa::from_regex("01").unwrap(), AttOptions::default(), Vec::new());
    assert!(binary.write_att(&mut text, &options).is_err());
    options.epsilon = Some("@0@".into());
    binary.write_att(&mut text, &options).unwrap();
    assert!(Nfa::read_att(&text[..], &options).unwrap().accepts(&Symbol::chars("01")));
}

#[test]
fn output_letters_that_would_be_read_as_weights_are_not_written() {
    let writes = |text: &str| {
        let machine = Nfa::read_pair_att(text.as_bytes(), &AttOptions::default()).unwrap();
        machine.write_pair_att(Vec::new(), &AttOptions::default()).is_ok()
    };
    assert_eq!(
        ["0 1 a 0.0 0\n1", "0 1 a 1.5 0\n0 1 a b 0\n1", "0 1 1.5\n1"].map(writes),
        [false, true, true]
    );
}

#[test]
fn bad_expressions_name_their_place() {
    for (text, position) in
        [("(a", 3), ("a)", 2), ("*a", 1), ("<ab", 4), ("a\\", 3), ("a:b", 2), ("[a-z]", 1)]
    {
        assert!(
            Nfa::from_regex(text).unwrap_err().to_string().starts_with(&format!("character {position} ")),
            "{text}"
        );
    }
    assert!(Nfa::from_regex(&"(".repeat(100_000)).unwrap_err().to_string().contains("too deeply"));
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn att_round_trips(a in sketch(letter())) {
        let mut text = Vec::new();
        a.nfa().write_att(&mut text, &AttOptions::default())?;
        prop_assert_eq!(accepted(&Nfa::read_att(&text[..], &AttOptions::default())?, 5), a.language(5));
    }

    #[test]
    fn any_name_survives_as_text(name in "[a_ε<>\\\\\"#;| \n*(-]{0,3}") {
        let symbol = Symbol::new(&name);
        let tokens = Token::split(&Token::spell(&name), 1)?;
        prop_assert_eq!(tokens.iter().map(Token::name).collect::<Vec<_>>(), [Some(symbol.clone())]);
        prop_assert!(Nfa::from_regex(&Nfa::word([symbol.clone()]).to_regex(budget())?)?.accepts(&[symbol]));
    }

    #[test]
    fn garbage_is_read_or_refused_with_a_place(text in "[01a \t\n.@()|*<>:\\\\é]{0,24}") {
        prop_assert!(read(&text).err().is_none_or(|error| error.starts_with("line ")));
        prop_assert!(Nfa::from_pair_regex(&text).err().is_none_or(|error| error.to_string().starts_with("character ")));
    }
}

#[test]
fn long_files_are_read_alike_with_and_without_padding() {
    let names = [0, 7, 42, 905, 1234, 56_789, 100_000, 7_654_321, 87_654_321];
    let labels = ["1", "22", "abc", "sevenly", "eight_ly"];
    let lines = |pad: &str| -> String {
        let line = |at: usize| format!("{pad}{}\t{} {}\n", names[at % 9], names[at / 9 % 9], labels[at % 5]);
        (0..400).map(line).collect()
    };
    let machine = read(&lines("")).unwrap();
    assert_eq!((machine.state_count(), machine.transition_count()), (9, 400));
    assert_eq!(machine, read(&lines("  ")).unwrap());
    assert!(read(&(lines("") + "0 x 1\n")).unwrap_err().starts_with("line 401: "));

    let mut written = Vec::new();
    machine.write_att(&mut written, &AttOptions::default()).unwrap();
    assert_eq!(Nfa::read_att(&written[..], &AttOptions::default()).unwrap().transition_count(), 400);
}
