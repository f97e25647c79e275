//! Decides what the columns after the two states mean, and records each choice.

use super::{
    AttOptions, BLANKS, Choice, EPSILONS, MARK, Reading, SymbolTable, check_weight, could_end_in_weights,
    fault, is_flag,
};
use crate::{Error, Pair, Result, Symbol, letter::is_numeral};

pub(super) struct Labels {
    /// The pair of each text, and after those the letters that only a symbol table has.
    pub pairs: Vec<Option<Pair<Symbol, Symbol>>>,
    pub choices: Vec<Choice>,
}

/// The columns of a text, and the first line that has it.
struct Row<'a> {
    columns: Vec<&'a str>,
    line: usize,
}

struct Interpreter<'a> {
    rows: Vec<Row<'a>>,
    options: &'a AttOptions,
    choices: Vec<Choice>,
}

pub(super) fn interpret(
    texts: &[(String, usize)],
    has_final_weight: bool,
    options: &AttOptions,
) -> Result<Labels> {
    let mut interpreter = Interpreter { rows: Vec::new(), options, choices: Vec::new() };
    for (text, line) in texts {
        let columns = interpreter.columns(text, *line)?;
        interpreter.rows.push(Row { columns, line: *line });
    }
    let tapes = interpreter.count_tapes(has_final_weight);
    interpreter.check_rest(tapes)?;
    let epsilon = interpreter.epsilon(tapes);
    let inputs = interpreter.letters(0, epsilon)?;
    let outputs = if tapes == 2 { interpreter.letters(1, epsilon)? } else { inputs.clone() };

    let (identity, unknown) = (Some(Symbol::identity()), Some(Symbol::unknown()));
    let has_wildcards = inputs.iter().chain(&outputs).flatten().any(Symbol::is_wildcard);
    let is_acceptor = inputs == outputs;
    let mut pairs = Vec::new();
    for ((input, output), row) in inputs.into_iter().zip(outputs).zip(&interpreter.rows) {
        if (input == identity) != (output == identity) {
            return fault(row.line, format!("{} must stand on both tapes", Symbol::identity()));
        }
        let is_any = tapes == 1 && input == unknown;
        pairs.push(if is_any {
            Pair::new(identity.clone(), identity.clone())
        } else {
            Pair::new(input, output)
        });
    }
    // A wildcard stands for what the transitions do not name, so a table must not take letters from it.
    if !has_wildcards {
        let listed = |tape| interpreter.table(tape).into_iter().flat_map(SymbolTable::letters).map(Some);
        pairs.extend(listed(0).map(|letter| Pair::new(letter.clone(), letter.filter(|_| is_acceptor))));
        pairs.extend(listed(1).filter(|_| !is_acceptor).map(|letter| Pair::new(None, letter)));
    }
    Ok(Labels { pairs, choices: interpreter.choices })
}

impl<'a> Interpreter<'a> {
    fn choose(&mut self, reading: Reading, line: usize, is_guess: bool) {
        if self.choices.iter().all(|choice| choice.reading != reading) {
            self.choices.push(Choice { reading, line, is_guess });
        }
    }

    fn table(&self, tape: usize) -> Option<&'a SymbolTable> {
        [&self.options.input_symbols, &self.options.output_symbols][tape].as_ref()
    }

    /// Between tabs, a label may be a space or hold some: foma writes it so.
    fn columns(&mut self, text: &'a str, line: usize) -> Result<Vec<&'a str>> {
        let words: Vec<&str> = text.split_ascii_whitespace().collect();
        let fields: Vec<&str> = text.split('\t').filter(|field| !field.is_empty()).collect();
        if fields.len() < 2 {
            return Ok(words);
        }
        if let ([first, _], [_, _, last]) = (&fields[..], &words[..])
            && last.parse() == Ok(0.0)
        {
            let place =
                if first.trim().contains(' ') { "a tab comes before the 0" } else { "a space does too" };
            return fault(
                line,
                format!(
                    "{text:?} is two labels and a weight, or two labels of which one has a space, since {place}; \
                     part all columns alike, or write the space as @_SPACE_@"
                ),
            );
        }
        let mut columns = Vec::new();
        for (index, field) in fields.into_iter().enumerate() {
            let label = if field == " " && index < 2 { field } else { field.trim_matches(' ') };
            if label != field && index < 2 {
                self.choose(Reading::BlanksArePadding, line, true);
            }
            columns.extend(Some(label).filter(|label| !label.is_empty()));
        }
        Ok(columns)
    }

    /// How many columns hold labels.
    fn count_tapes(&mut self, has_final_weight: bool) -> usize {
        let widths = || self.rows.iter().map(|row| row.columns.len());
        if self.options.acceptor || self.options.transducer {
            return if self.options.acceptor || widths().all(|width| width == 1) { 1 } else { 2 };
        }
        if widths().any(|width| width == 1) {
            return 1;
        }
        let ends = self.rows.iter().map(|row| [row.columns[0], row.columns[1]]);
        if self.table(1).is_some() || widths().any(|width| width != 2) || !could_end_in_weights(ends.clone())
        {
            return 2;
        }
        // OpenFst prints the weight 0 of a final state only when it prints every weight.
        let all_printed =
            has_final_weight && ends.clone().all(|[label, last]| last == "0" && !is_numeral(label));
        let are_weights =
            all_printed || ends.clone().any(|[label, last]| last.contains('.') && label != last);
        let reading = if are_weights { Reading::NumbersAreWeights } else { Reading::NumbersAreOutputs };
        self.choose(reading, self.rows[0].line, true);
        if are_weights { 1 } else { 2 }
    }

    /// Checks that at most a weight of zero follows the labels.
    fn check_rest(&self, tapes: usize) -> Result<()> {
        let is_guess = self.choices.iter().any(|choice| choice.reading == Reading::NumbersAreWeights);
        for Row { columns, line } in &self.rows {
            match columns.get(tapes..) {
                Some([]) => {}
                Some([weight]) if tapes == 2 || weight.parse::<f64>().is_ok() => {
                    check_weight(weight, *line).map_err(|error| match error {
                        Error::Syntax { line, cause } if is_guess => Error::Syntax {
                            line,
                            cause: cause + "; if it is an output, use the option `transducer`",
                        },
                        other => other,
                    })?;
                }
                _ => {
                    let kind = ["an acceptor's lines have 3", "a transducer's lines have 4"][tapes - 1];
                    return fault(
                        *line,
                        format!("found {} columns, but {kind} and perhaps a weight", columns.len() + 2),
                    );
                }
            }
        }
        Ok(())
    }

    /// The label of ε on the tapes that have no table, besides the names that always mean it.
    fn epsilon(&mut self, tapes: usize) -> Option<&'a str> {
        let bare: Vec<usize> = (0..tapes).filter(|&tape| self.table(tape).is_none()).collect();
        let labels =
            || self.rows.iter().flat_map(|row| bare.iter().map(|&tape| (row.columns[tape], row.line)));
        let is_numeric = labels().all(|(label, _)| is_numeral(label));
        let epsilon = self.options.epsilon.as_deref().or(is_numeric.then_some("0"));
        let is_settled = self.options.epsilon.is_some()
            || labels().any(|(label, _)| EPSILONS.contains(&label))
            || is_numeric && self.rows.first().is_some_and(|row| row.columns.get(2) == Some(&MARK));
        let zero = labels().find(|&(label, _)| label == "0");
        if let Some((_, line)) = zero {
            let reading = if epsilon == Some("0") { Reading::ZeroIsEpsilon } else { Reading::ZeroIsLetter };
            self.choose(reading, line, !is_settled);
        }
        epsilon
    }

    /// The letter of each row on one tape.
    fn letters(&mut self, tape: usize, epsilon: Option<&str>) -> Result<Vec<Option<Symbol>>> {
        let mut labels: Vec<(&str, usize)> =
            self.rows.iter().map(|row| (row.columns[tape], row.line)).collect();
        let mut epsilon = epsilon;
        if let Some(table) = self.table(tape) {
            epsilon = table.epsilon();
            self.look_up(table, &mut labels)?;
        }
        let letter = |(label, line): (&str, usize)| {
            let decode = |name: String, (code, blank): &(&str, &str)| name.replace(code, blank);
            let symbol = match label.contains('@') {
                true => Symbol::new(&BLANKS.iter().fold(label.to_owned(), decode)),
                false => Symbol::new(label),
            };
            if is_flag(label) || symbol.is_wildcard() && !self.options.wildcards {
                return fault(
                    line,
                    format!("{label} is not supported: write out the letters that it stands for"),
                );
            }
            Ok((Some(label) != epsilon && !EPSILONS.contains(&label)).then_some(symbol))
        };
        labels.into_iter().map(letter).collect()
    }

    /// Makes sure that the labels are names of the table, by replacing them if they are its numbers.
    fn look_up(&mut self, table: &'a SymbolTable, labels: &mut [(&'a str, usize)]) -> Result<()> {
        let by_number =
            |label: &str| table.name(label.parse().ok()?).or((label == "0").then_some(EPSILONS[0]));
        let no_number = labels.iter().position(|(label, _)| by_number(label).is_none());
        let no_name = labels.iter().position(|(label, _)| !table.has(label) && !EPSILONS.contains(label));
        match (no_name, no_number) {
            (None, Some(_)) => {}
            (None, None) => {
                if let Some(&(_, line)) = labels.iter().find(|(label, _)| by_number(label) != Some(label)) {
                    self.choose(Reading::LabelsAreNames, line, true);
                }
            }
            (Some(_), None) => {
                labels.iter_mut().for_each(|(label, _)| *label = by_number(label).unwrap_or(label))
            }
            (Some(first), Some(second)) => {
                let (label, line) = labels[first.max(second)];
                let kind = if first >= second { "name" } else { "number" };
                return fault(line, format!("the symbol table has no {kind} {label}"));
            }
        }
        Ok(())
    }
}
