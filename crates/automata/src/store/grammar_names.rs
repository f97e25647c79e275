//! Tells a letter of a written grammar from a slip, such as `aSb` for `a S b`.

use std::collections::BTreeSet;

/// What people write for the empty word.
const EMPTY_WORDS: [&str; 7] = ["eps", "epsilon", "<eps>", "%empty", "λ", "Λ", "ϵ"];
/// A longer word is not taken apart.
const LONGEST: usize = 64;

/// The names that a grammar uses.
pub(super) struct Names {
    pub variables: BTreeSet<String>,
    pub letters: BTreeSet<String>,
}

/// Whether two neighbours read as parts of one name, as in `ELSE` and `subexpr`, and unlike in `aS` or `S)`.
fn belong_together(first: Option<char>, second: Option<char>) -> bool {
    first.zip(second).is_some_and(|(first, second)| {
        first.is_uppercase() && second.is_uppercase() || first.is_lowercase() && second.is_lowercase()
    })
}

impl Names {
    /// What a bare letter looks like instead, and how to say that.
    pub fn doubt(&self, word: &str) -> Option<&'static str> {
        if EMPTY_WORDS.contains(&word) {
            Some("looks like the empty word; write _ for that")
        } else if word.len() <= LONGEST && (self.holds_variable(word) || self.is_run_of_names(word)) {
            Some("looks like several symbols; part them by blanks")
        } else if self.looks_like_variable(word) {
            Some("looks like a variable; give it a rule")
        } else {
            None
        }
    }

    fn holds_variable(&self, word: &str) -> bool {
        let is_cut = |&at: &usize| {
            word.is_char_boundary(at)
                && !belong_together(word[..at].chars().next_back(), word[at..].chars().next())
        };
        let cuts: Vec<usize> = (0..=word.len()).filter(is_cut).collect();
        cuts.iter()
            .any(|&start| cuts.iter().any(|&end| start < end && self.variables.contains(&word[start..end])))
    }

    /// Operators such as `<=` are left alone, though `<` and `=` may be letters too.
    fn is_run_of_names(&self, word: &str) -> bool {
        let is_name =
            |part: &str| part != word && (self.variables.contains(part) || self.letters.contains(part));
        let mut cuts = vec![0];
        for end in (1..=word.len()).filter(|&end| word.is_char_boundary(end)) {
            if cuts.iter().any(|&start| is_name(&word[start..end])) {
                cuts.push(end);
            }
        }
        word.contains(char::is_alphanumeric) && cuts.last() == Some(&word.len())
    }

    /// Whether it is one capital, where variables start with one and some letter is in lower case.
    fn looks_like_variable(&self, word: &str) -> bool {
        let mut stem = word.trim_end_matches(|c: char| c.is_ascii_digit() || c == '\'').chars();
        stem.next().is_some_and(char::is_uppercase)
            && stem.next().is_none()
            && self.variables.iter().all(|name| name.starts_with(char::is_uppercase))
            && self.letters.iter().any(|name| name.starts_with(char::is_lowercase))
    }
}
