//! Reads the preprocessor's output: tokens, line markers, macro definitions and pragmas.

use crate::lex::{self, Kind};
use crate::macros::{Author, FileLine, Macros};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    /// Its spelling ends here in [`Unit::spellings`], and starts where that of the last token ends.
    end: u32,
    pub kind: Kind,
    pub spaced: bool,
    pub place: FileLine,
}

/// A stretch of the output that comes from one file.
#[derive(Clone, Debug)]
pub(crate) struct File {
    /// Its name as a string literal.
    pub literal: String,
    pub origin: Origin,
    /// For a header, the line of the main file that leads to it; 0 if the command line does.
    pub included_at: u32,
    /// The same for all stretches of one inclusion of a header, and 0 for those of the main file.
    pub inclusion: u32,
    first_line: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Main,
    Header,
    System,
}

impl File {
    pub fn path(&self) -> String {
        self.literal.trim_matches('"').replace("\\\"", "\"").replace("\\\\", "\\")
    }
}

#[derive(Debug)]
pub(crate) struct RawPragma {
    pub text: String,
    pub before: u32,
    pub place: FileLine,
}

/// A preprocessed translation unit.
#[derive(Debug, Default)]
pub(crate) struct Unit {
    spellings: String,
    pub tokens: Vec<Token>,
    pub files: Vec<File>,
    pub pragmas: Vec<RawPragma>,
    pub macros: Macros,
    /// The lines of the main file that left any trace in the output, in order.
    pub live_lines: Vec<u32>,
}

impl Unit {
    pub fn new(output: &str) -> Unit {
        let mut reader = Reader {
            unit: Unit::default(),
            place: FileLine { file: 0, line: 1 },
            includes: Vec::new(),
            first_included: 0,
            definitions: Vec::new(),
        };
        let (literal, origin) = (String::new(), Origin::System);
        reader.unit.files.push(File { literal, origin, included_at: 0, inclusion: 0, first_line: 0 });
        output.lines().for_each(|line| reader.line(line));
        let Reader { mut unit, definitions, .. } = reader;
        for (place, text, defines) in definitions {
            let line = unit.main_line(place);
            let author = match (unit.file(place).literal.as_str(), unit.file(place).origin) {
                ("\"<built-in>\"", _) => Author::Compiler,
                ("\"<command-line>\"" | "\"<command line>\"", _) => Author::Options,
                (_, Origin::System) => Author::System,
                _ if line == 0 => Author::Options,
                _ => Author::User,
            };
            unit.macros.record(text, defines, line, place, author);
        }
        unit.live_lines.sort_unstable();
        unit
    }

    pub fn spelling(&self, index: u32) -> &str {
        let start = index.checked_sub(1).map_or(0, |last| self.tokens[last as usize].end);
        &self.spellings[start as usize..self.tokens[index as usize].end as usize]
    }

    pub fn file(&self, place: FileLine) -> &File {
        &self.files[place.file as usize]
    }

    pub fn origin(&self, index: u32) -> Option<Origin> {
        self.tokens.get(index as usize).map(|token| self.file(token.place).origin)
    }

    /// The line of the main file that is being read at this place.
    pub fn main_line(&self, place: FileLine) -> u32 {
        let file = self.file(place);
        if file.origin == Origin::Main { place.line } else { file.included_at }
    }

    /// The place of a line in one inclusion of a file of the user's.
    pub fn place_in(&self, inclusion: u32, line: u32) -> FileLine {
        let has_it =
            |it: &File| it.inclusion == inclusion && it.origin != Origin::System && it.first_line <= line;
        FileLine { file: self.files.iter().rposition(has_it).unwrap_or(0) as u32, line }
    }

    /// Takes the spellings of a unit with as many tokens.
    pub fn respell(&mut self, other: &Unit) {
        self.spellings.clone_from(&other.spellings);
        for (token, other) in self.tokens.iter_mut().zip(&other.tokens) {
            *token = Token { place: token.place, ..*other };
        }
    }
}

struct Reader<'a> {
    unit: Unit,
    place: FileLine,
    /// The headers that are open. A marker's own "system" flag will not do: gcc also sets it on the
    /// expansions of a system header's macros.
    includes: Vec<(Origin, u32)>,
    /// The first file entry made since the main file was left.
    first_included: usize,
    definitions: Vec<(FileLine, &'a str, bool)>,
}

impl<'a> Reader<'a> {
    fn line(&mut self, line: &'a str) {
        if let Some(directive) = line.strip_prefix('#') {
            let (name, rest) = directive.trim_start().split_once(' ').unwrap_or_default();
            if let Ok(number) = name.parse() {
                return self.marker(number, rest);
            }
            match name {
                "define" | "undef" => self.definitions.push((self.place, rest, name == "define")),
                "pragma" => {
                    let before = self.unit.tokens.len() as u32;
                    self.unit.pragmas.push(RawPragma { text: rest.trim().into(), before, place: self.place });
                }
                _ => {}
            }
        } else {
            for (index, lexeme) in lex::tokens(line).enumerate() {
                self.unit.spellings.push_str(&lex::spelling(lexeme.kind, &line[lexeme.range]));
                let end = self.unit.spellings.len() as u32;
                let spaced = lexeme.spaced || index == 0;
                self.unit.tokens.push(Token { end, kind: lexeme.kind, spaced, place: self.place });
            }
        }
        if self.unit.file(self.place).origin == Origin::Main && !line.trim().is_empty() {
            self.unit.live_lines.push(self.place.line);
        }
        self.place.line = self.place.line.saturating_add(1);
    }

    /// Follows `# line "file" flags`, where flag 1 enters a file, 2 returns to one, and 3 marks the system's.
    fn marker(&mut self, line: u32, rest: &str) {
        let (literal, flags) = rest.split_at(rest.rfind('"').map_or(0, |quote| quote + 1));
        if flags.contains('1') {
            if self.includes.is_empty() {
                self.first_included = self.unit.files.len();
            }
            let origin = if flags.contains('3') { Origin::System } else { Origin::Header };
            self.includes.push((origin, self.unit.files.len() as u32));
        } else if flags.contains('2') && self.includes.pop().is_some() && self.includes.is_empty() {
            let included_at = line.saturating_sub(1);
            self.unit.live_lines.push(included_at);
            self.unit.files[self.first_included..].iter_mut().for_each(|file| file.included_at = included_at);
        }
        let is_preamble = matches!(literal, "\"<built-in>\"" | "\"<command-line>\"");
        let outermost = if is_preamble { Origin::System } else { Origin::Main };
        let (origin, inclusion) = self.includes.last().copied().unwrap_or((outermost, 0));
        let current = self.unit.file(self.place);
        if current.literal != literal || (current.origin, current.inclusion) != (origin, inclusion) {
            self.unit.files.push(File {
                literal: literal.into(),
                origin,
                included_at: 0,
                inclusion,
                first_line: line,
            });
        }
        self.place = FileLine { file: self.unit.files.len() as u32 - 1, line };
    }
}
