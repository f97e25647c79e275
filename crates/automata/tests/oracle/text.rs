use forkwise_automata::{AttFile, AttOptions, Grammar, MataFile, Pair, Reading, SymbolTable, Token};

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
        ("0\t1\tice cream\tx\n1\n", "ice cream|x"),
        ("0\t1\ta b\n1\n", "a|b"),
        ("0 4000000000 a\n4000000000\n", "a|a"),
    ] {
        let words: Vec<Word> = read(text).unwrap().words(budget()).unwrap().map(Result::unwrap).collect();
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
        ("0\t1\tice cream\t0", "line 1: \"ice cream\\t0\" is two labels and a weight, or"),
        ("0 1 @P.case.up@ a", "line 1: @P.case.up@ is not supported"),
        ("0\n--\n0", "line 2: the file holds more than one"),
    ] {
        assert!(read(text).unwrap_err().starts_with(error), "{text:?}: {:?}", read(text));
    }
}

fn guesses(text: &str, options: &AttOptions) -> Vec<Reading> {
    let file = AttFile::read(text.as_bytes(), options).unwrap();
    file.choices.iter().filter(|choice| choice.is_guess).map(|choice| choice.reading).collect()
}

#[test]
fn each_guess_is_recorded_and_an_option_settles_it() {
    use Reading::*;
    let mut settled = AttOptions::default();
    (settled.epsilon, settled.transducer) = (Some("0".into()), true);
    for (text, expected) in [
        ("0 1 0 0\n1 2 1 1\n2\n", &[ZeroIsEpsilon][..]),
        ("0 1 0\n0 1 x\n1\n", &[ZeroIsLetter]),
        ("0 1 0\n0 1 <eps>\n1\n", &[]),
        ("0 1 a 2\n1\n", &[NumbersAreOutputs]),
        ("0 1 a 0\n1 0\n", &[NumbersAreWeights]),
        ("0 1 1 0\n1\n", &[NumbersAreOutputs, ZeroIsEpsilon]),
        ("0 1 1 0 0.0\n1\n", &[]),
        ("0\t1\t0\t0\t0.000000\n1\t0.000000\n", &[ZeroIsEpsilon]),
        ("0 1 1 1\n0 1 2 2\n1\n", &[]),
    ] {
        assert_eq!(guesses(text, &AttOptions::default()), expected, "{text:?}");
        assert_eq!(guesses(text, &settled), [], "{text:?}");
    }
    assert_eq!(guesses("0\t1\ta \tb\n1\n", &AttOptions::default()), [BlanksArePadding]);
}

#[test]
fn symbol_tables_give_names() {
    let mut options = AttOptions::default();
    options.input_symbols = Some(SymbolTable::from_text("\u{feff}eps 0\r\ncat\t1\r\n\r\ndog 2\r\n").unwrap());
    options.output_symbols = Some(SymbolTable::from_text("- 0\n0 1\n1 2\n").unwrap());
    let read =
        |text: &str| Nfa::read_pair_att(text.as_bytes(), &options).map(|it| format!("{:?}", it.is_empty()));
    assert_eq!(read("0 1 1 2\n1 2 0 1\n2 3 2 0\n3").unwrap(), r#"No(["cat"|"1", ε|"0", "dog"|ε])"#);
    assert_eq!(read("0 1 cat 1\n1 2 eps 0\n2 3 dog -\n3").unwrap(), r#"No(["cat"|"1", ε|"0", "dog"|ε])"#);
    assert_eq!(guesses("0 1 cat 1\n1", &options), [Reading::LabelsAreNames]);
    assert_eq!(read("0 1 1 2\n0 1 3 2").unwrap_err().to_string(), "line 2: the symbol table has no number 3");
    assert_eq!(
        read("0 1 cat 2\n0 1 cow 2").unwrap_err().to_string(),
        "line 2: the symbol table has no name cow"
    );
    for (text, error) in [
        ("a 1\nb 1", "line 2: the number 1"),
        ("a 1\na 2", "line 2: the name a"),
        ("a 1\rb 2", "line 1: lines must end"),
    ] {
        assert!(SymbolTable::from_text(text).unwrap_err().to_string().starts_with(error), "{text:?}");
    }
}

#[test]
fn mata_files_are_read_or_refused() {
    let read = |body: &str| match MataFile::from_text(&format!("# made by hand\r\n@NFA-explicit\r\n{body}")) {
        Ok(file) => format!(
            "{:?}",
            Vec::from_iter(file.automaton.words(budget()).unwrap().map(Result::unwrap).take(3))
        ),
        Err(error) => error.to_string(),
    };
    for (body, expected) in [
        ("%Alphabet-auto\n%Initial p | q\n%Final r\np a r\nq \"b c\" \\\n r", r#"[["a"], ["b c"]]"#),
        ("%Initial p\n%Final !p&!q\np 0 q\nq 1 r", r#"[["0", "1"]]"#),
        ("%Epsilon e\n%Initial p\n%Final q\n%Final r\np e q\nq # r", r##"[[], ["#"]]"##),
        ("%Alphabet-enum a\np b q", "line 4: %Alphabet-enum does not list the letter b"),
        ("%Initial p & q", "line 3: expected a list of states"),
        ("%Final \\true", "line 3: \\true is not supported"),
        ("p [a-z] q", "line 3: expected a transition"),
        ("p a q\rq a p", "line 3: the line holds a control character"),
        ("%Alias a b", "line 3: the key %Alias is not supported"),
        ("@NFA-explicit", "line 3: the file holds more than one machine"),
    ] {
        assert!(read(body).starts_with(expected), "{body:?}: {}", read(body));
    }
    assert!(MataFile::from_text("@NFA-bits\n").unwrap_err().to_string().contains("only @NFA-explicit"));
}

#[test]
fn a_grammar_symbol_that_looks_like_a_slip_is_refused() {
    for (text, word) in [
        ("S -> aSb | _", "aSb"),
        ("S -> a S b | ab", "ab"),
        ("S -> SS | a", "SS"),
        ("E -> (E) | x", "(E)"),
        ("S -> 0S1 | _", "0S1"),
        ("S -> a T", "T"),
        ("S -> a S | eps", "eps"),
    ] {
        let message = Grammar::from_text(text).unwrap_err().to_string();
        assert!(message.starts_with(&format!("line 1: {word} looks like")), "{text}: {message}");
        let (grammar, _) = Grammar::from_text_with_doubt(text).unwrap();
        assert_eq!(Grammar::from_text(&grammar.to_string()).unwrap(), grammar, "written, it has quotes");
    }
    for text in ["E -> E PLUS E | ELSE | id", "expr -> subexpr <= expr | < | =", "S -> A S | B"] {
        assert!(Grammar::from_text(text).is_ok(), "{text}");
    }
}

fn awkward_label() -> impl Strategy<Value = Option<Symbol>> {
    let names = ["0", "0", "1", "2", "0.0", "1.5", "inf", "a", "a b", " ", "-0"];
    proptest::option::weighted(0.85, proptest::sample::select(names.to_vec()).prop_map(Symbol::new))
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
    fn what_is_written_is_read_back_with_no_option_and_no_guess(
        labels in vec((awkward_label(), awkward_label()), 2),
        a in sketch(0..2usize),
        epsilon in proptest::sample::select(vec![None, Some("0"), Some("<eps>"), Some("a")]),
    ) {
        let machine = a.build(|&index| Pair::new(labels[index].0.clone(), labels[index].1.clone()));
        let (mut text, mut options) = (Vec::new(), AttOptions::default());
        options.epsilon = epsilon.map(String::from);
        machine.write_pair_att(&mut text, &options)?;
        let file = AttFile::read(&text[..], &AttOptions::default())?;
        prop_assert_eq!(file.machine.is_equivalent(&machine, budget())?.witness(), None);
        prop_assert!(file.choices.iter().all(|choice| !choice.is_guess), "{}", String::from_utf8(text)?);
    }

    #[test]
    fn mata_round_trips(names in vec("[a#%@ \"\\\\&!]{0,2}", 2), a in sketch(proptest::option::of(0..2usize))) {
        let nfa = a.build(|index| index.map(|index| Symbol::new(&names[index])));
        let read = MataFile::from_text(&nfa.to_mata(budget())?)?.automaton;
        prop_assert!(read.is_equivalent(&nfa, budget())?.holds() && read.alphabet() == nfa.alphabet());
    }

    #[test]
    fn any_name_survives_as_text(name in "[a_ε<>\\\\\"#;| \n*(-]{0,3}") {
        let symbol = Symbol::new(&name);
        let tokens = Token::split(&Token::spell(&name), 1)?;
        prop_assert_eq!(tokens.iter().map(Token::name).collect::<Vec<_>>(), [Some(symbol.clone())]);
        prop_assert!(Nfa::from_regex(&Nfa::word([symbol.clone()]).to_regex(budget())?)?.accepts(&[symbol]));
    }

    #[test]
    fn garbage_is_read_or_refused_with_a_place(text in "[01a \t\n.@()|*<>:\\\\é\\[\\]{},^-]{0,24}") {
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
