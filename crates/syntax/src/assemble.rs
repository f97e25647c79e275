//! Puts an output together, so that the user's macros and what is added leave each other alone.

use std::collections::BTreeSet;

use crate::macros::END;
use crate::user_files::words_of;
use crate::{Edits, KEYWORDS, Position, SourceFile, Span, Unwritable};

/// What is added to the user's text.
#[derive(Default)]
pub struct Additions {
    /// The comment that opens the output.
    pub heading: String,
    /// What stands above the user's text. It has no plain names but keywords.
    pub support: String,
    /// Text to go before some top-level declarations. It uses none of the user's macros.
    pub declarations: Vec<(Span, String)>,
    /// What follows the user's text.
    pub functions: String,
    /// Whether debuggers are to show the user's text under its old file name and lines.
    pub keeps_lines: bool,
}

impl SourceFile {
    /// The main file with edits and additions. Its build stops if the macros give other tokens than they did here.
    ///
    /// If it `needs_openmp`, it is the original file wherever that is off.
    pub(crate) fn assemble(
        &self,
        edits: &Edits,
        additions: &Additions,
        needs_openmp: bool,
    ) -> Result<String, Unwritable> {
        let guards = self.guards()?;
        self.check_edits(edits)?;
        let mut blocks = Vec::new();
        for (before, text) in &additions.declarations {
            self.check_poison(*before, text)?;
            blocks.push((Position::Before(*before), self.shielded(text, self.line_before(before.start))));
        }
        self.check_poison(Span::of(self.token_count() - 1), &additions.functions)?;

        let (mut top, mut end) = (additions.heading.clone(), String::new());
        top += if needs_openmp { "#ifdef _OPENMP\n" } else { "" };
        top += &guards.top;
        top += &self.shielded(&additions.support, 1);
        top += "/* End of forkwise's run-time support. */\n\n";
        end += &guards.end;
        if !additions.functions.is_empty() {
            end.extend(self.masking.iter().map(|name| format!("#undef {name}\n")));
            end += &additions.functions;
        }
        if needs_openmp {
            let name = self.main_name();
            end += &format!("#else\n#line 1 {name}\n{}\n\n#endif\n", &self.text()[self.text.start()..]);
        }
        blocks.push((Position::Top, top));
        blocks.extend((!end.is_empty()).then(|| (Position::End, format!("\n{end}"))));
        self.rewrite(edits, &blocks, additions.keeps_lines)
    }

    /// Some text, with the macros that would change its words at a line set aside.
    fn shielded(&self, text: &str, line: u32) -> String {
        let captures = |word: &&str| !word.starts_with('_') && self.unit.macros.captures(word, line, true);
        let names = BTreeSet::from_iter(words_of(text).filter(captures));
        let before = names.iter().map(|name| format!("#pragma push_macro(\"{name}\")\n#undef {name}\n"));
        let after = names.iter().map(|name| format!("#pragma pop_macro(\"{name}\")\n"));
        before.chain([text.to_owned()]).chain(after).collect()
    }

    /// An edit stays on its line, so no macro can be set aside for it.
    fn check_edits(&self, edits: &Edits) -> Result<(), Unwritable> {
        let macros = &self.unit.macros;
        for change in edits.within(Span { start: 0, end: END })? {
            let line = self.line_before(change.anchor().start);
            if let Some(word) =
                words_of(&change.text).find(|it| KEYWORDS.contains(it) && macros.captures(it, line, true))
            {
                return Err(Unwritable::new(change.anchor(), format!("`{word}` is a macro here")));
            }
            self.check_poison(change.anchor(), &change.text)?;
        }
        Ok(())
    }

    pub(crate) fn check_poison(&self, at: Span, text: &str) -> Result<(), Unwritable> {
        let poisoned = &self.user_files().poisoned;
        match words_of(if poisoned.is_empty() { "" } else { text }).find(|word| poisoned.contains(*word)) {
            Some(word) => Err(Unwritable::new(at, format!("a pragma poisons `{word}`"))),
            None => Ok(()),
        }
    }
}
