//! A preprocessed file, and questions about its tokens and names.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::ops::Bound;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::align::{Alignment, Written};

use crate::lex::{self, Kind};
use crate::macros::END;
use crate::preprocess::{as_text, read_file};
use crate::text::{Joined, Text, line_breaks};
use crate::unit::{File, Origin, Token, Unit};
use crate::user_files::UserFiles;
use crate::{Error, Excerpt, Location, Preprocessor, Span, c_library, options, significant_options};

/// A `#pragma` or `_Pragma` that the preprocessor passed on.
#[derive(Clone, Debug)]
pub struct Pragma {
    /// What follows the word `pragma`.
    pub text: String,
    /// The next token.
    pub before: u32,
    /// Whether a system header has it.
    pub is_of_system: bool,
    /// Where it stands.
    pub location: Location,
    /// Its line.
    pub excerpt: Excerpt,
}

/// A C file: the user's text, the tokens that the preprocessor made of it, and the map between them.
#[derive(Debug)]
pub struct SourceFile {
    path: PathBuf,
    pub(crate) preprocessor: Preprocessor,
    pub(crate) text: Text,
    preprocessed: Vec<u8>,
    pub(crate) trigraphs: bool,
    /// Its lines are the main file's physical ones.
    pub(crate) unit: Unit,
    /// If the main file has `#line` directives, the same tokens with the lines and names that those give.
    pub(crate) presumed: Option<Unit>,
    pub(crate) alignment: Alignment,
    pragmas: Vec<Pragma>,
    names: OnceLock<BTreeSet<Box<str>>>,
    pub(crate) user_files: OnceLock<UserFiles>,
    pub(crate) guards: OnceLock<Option<Guards>>,
    /// The macros that are undefined for the text that is added at the end.
    pub(crate) masking: Vec<String>,
}

/// The directives that tie an output to its macros, for its top and its end.
#[derive(Clone, Debug)]
pub(crate) struct Guards {
    pub top: String,
    pub end: String,
}

impl SourceFile {
    /// Reads and preprocesses a file.
    pub fn read(path: &Path, preprocessor: &Preprocessor) -> Result<SourceFile, Error> {
        SourceFile::new(path, preprocessor, read_file(path)?, preprocessor.expand(path)?)
    }

    /// The same for a file whose contents and `cc -E -dD` output are at hand.
    pub fn from_output(
        path: &Path,
        preprocessor: &Preprocessor,
        contents: Vec<u8>,
        output: Vec<u8>,
    ) -> Result<SourceFile, Error> {
        SourceFile::new(path, preprocessor, as_text(path, contents)?, output)
    }

    fn new(
        path: &Path,
        preprocessor: &Preprocessor,
        text: Text,
        preprocessed: Vec<u8>,
    ) -> Result<SourceFile, Error> {
        let mut unit = Unit::new(&text.encoding.decode(preprocessed.clone()));
        let has_markers = unit.files.iter().any(|file| file.origin == Origin::Main);
        if !has_markers || unit.macros.definition("__CHAR_BIT__", 1).is_none() {
            let compiler = preprocessor.command()[0].display().to_string();
            return Err(Error::in_file(
                path,
                format!("`{compiler}` does not preprocess as gcc and clang do"),
            ));
        }
        let trigraphs = unit.macros.ever_defined("__STRICT_ANSI__") && standard(&unit) < C23;
        let joined = Joined::new(&text.string[text.start()..], trigraphs);
        let written = Written::new(&joined, text.start());

        // The user's `#line` hides where tokens stand, so a second run, without it, finds that out.
        let mut presumed = None;
        let mut has_true_lines = true;
        if let Some(plain) = without_line_directives(&text, &written) {
            let output = preprocessor.expand_instead(path, &text.encoding.encode(&plain));
            match output.map(|output| Unit::new(&text.encoding.decode(output))) {
                Ok(mut physical) if physical.tokens.len() == unit.tokens.len() => {
                    physical.respell(&unit);
                    presumed = Some(std::mem::replace(&mut unit, physical));
                }
                _ => has_true_lines = false,
            }
        }
        unit.macros.distrust_restored(&joined.text);
        let alignment = if has_true_lines {
            Alignment::new(written, &text, &unit)
        } else {
            Alignment { positional: true, ..Alignment::default() }
        };
        let mut source = SourceFile {
            path: path.into(),
            preprocessor: preprocessor.clone(),
            text,
            preprocessed,
            trigraphs,
            unit,
            presumed,
            alignment,
            pragmas: Vec::new(),
            names: OnceLock::new(),
            user_files: OnceLock::new(),
            guards: OnceLock::new(),
            masking: Vec::new(),
        };
        source.masking = source.masking_macros();
        source.masking.iter().for_each(|name| source.unit.macros.end(name));
        source.pragmas = source.locate_pragmas();
        Ok(source)
    }

    /// The path of the main file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// An option of the compiler or of a pragma, such as `-fwrapv`, that may define what ISO C leaves undefined.
    pub fn extension(&self) -> Option<String> {
        let given = self.preprocessor.name_and_options().1;
        let given =
            significant_options(&given).unwrap_or(given).into_iter().map(|it| it.display().to_string());
        let pragmas = self.pragmas.iter().filter_map(|it| it.text.strip_prefix("GCC optimize"));
        // What a pragma takes back, it takes back only for some functions.
        let mut lists = pragmas.map(|it| options::of_optimize(it).collect()).chain([Vec::from_iter(given)]);
        lists.find_map(|list| {
            options::extension(&Vec::from_iter(list.iter().map(String::as_str))).map(String::from)
        })
    }

    /// Whether an option may give types other sizes than the compiler's macros say.
    pub fn may_have_other_layout(&self) -> bool {
        let (name, options) = self.preprocessor.name_and_options();
        let is_plain = |option: &std::ffi::OsString| {
            ["-D", "-U", "-I", "-O", "-std=", "-fopenmp"]
                .iter()
                .any(|it| option.as_encoded_bytes().starts_with(it.as_bytes()))
        };
        name != ["cc"] || !options.iter().all(is_plain)
    }

    /// The compiler and its options, for a message.
    pub fn command_line(&self) -> String {
        let (name, options) = self.preprocessor.name_and_options();
        [name, options].concat().join(OsStr::new(" ")).display().to_string()
    }

    /// Those of the options that define macros.
    pub fn macro_options(&self) -> Vec<String> {
        let all = self.preprocessor.arguments.iter().filter_map(|option| option.to_str());
        let defines = |option: &&str| ["-D", "-U", "-std="].iter().any(|start| option.starts_with(start));
        all.filter(defines).map(String::from).collect()
    }

    /// Whether a [stand-in](Preprocessor::options_for_stand_in) with its text gives the same tokens now, apart from the
    /// date and the time.
    pub fn is_current(&self) -> bool {
        let is_timestamp = |token: &str| match token.as_bytes() {
            [b'"', _, _, b':', _, _, b':', _, _, b'"'] => true,
            [b'"', _, _, _, b' ', _, _, b' ', year @ .., b'"'] => year.len() == 4,
            _ => false,
        };
        let pragmas =
            |unit: &Unit| Vec::from_iter(unit.pragmas.iter().map(|it| (it.before, it.text.clone())));
        let text =
            self.encode(&format!("#line 1 {}\n{}", self.main_name(), &self.text()[self.text.start()..]));
        let beside = self.preprocessor.options_for_stand_in(&self.path);
        let Ok(output) = self.preprocessor.run_stand_in(&["-E"], &beside, &self.path, &text) else {
            return false;
        };
        let now = Unit::new(&self.text.encoding.decode(output));
        let agree = |token: u32| {
            let (old, new) = (self.token(token), now.spelling(token));
            old == new || is_timestamp(old) && is_timestamp(new)
        };
        now.tokens.len() == self.unit.tokens.len()
            && pragmas(&now) == pragmas(&self.unit)
            && (0..self.token_count()).all(agree)
    }

    /// Has the compiler check some other C, with this file's options.
    pub fn compile(&self, text: &str) -> Result<(), Error> {
        let beside = &self.preprocessor.options_for_stand_in(&self.path)[..2];
        self.preprocessor.run_stand_in(&["-fsyntax-only"], beside, &self.path, text.as_bytes()).map(drop)
    }

    /// The main file. If it is not UTF-8, each byte is one character.
    pub fn text(&self) -> &str {
        &self.text.string
    }

    /// All that the preprocessor made of the file: its tokens with their places, its pragmas and its macros.
    pub fn preprocessed(&self) -> &[u8] {
        &self.preprocessed
    }

    /// The headers that it includes, other than the system's.
    pub fn headers(&self) -> BTreeSet<PathBuf> {
        self.unit
            .files
            .iter()
            .filter(|file| file.origin == Origin::Header)
            .map(|it| self.path_of(it))
            .collect()
    }

    /// Every file that the preprocessor read for it.
    pub fn files_read(&self) -> BTreeSet<PathBuf> {
        self.unit.files.iter().map(|file| self.path_of(file)).collect()
    }

    pub(crate) fn path_of(&self, file: &File) -> PathBuf {
        match file.origin {
            Origin::Main => self.path.clone(),
            _ => self.preprocessor.folder().join(OsStr::from_bytes(&self.encode(&file.path()))),
        }
    }

    pub(crate) fn user_files(&self) -> &UserFiles {
        self.user_files
            .get_or_init(|| UserFiles::of(&self.unit, &self.text, self.trigraphs, |file| self.path_of(file)))
    }

    /// Turns text back into bytes, in the way of the main file. Characters that it cannot hold become UTF-8.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        self.text.encoding.encode(text)
    }

    /// The line break that the main file mostly uses.
    pub fn newline(&self) -> &'static str {
        let pairs = self.text().matches("\r\n").count();
        if 2 * pairs > self.text().matches('\n').count() { "\r\n" } else { "\n" }
    }

    /// The number of tokens.
    pub fn token_count(&self) -> u32 {
        self.unit.tokens.len() as u32
    }

    /// The spelling of a token; empty past the last.
    pub fn token(&self, index: u32) -> &str {
        if index < self.token_count() { self.unit.spelling(index) } else { "" }
    }

    /// Whether a token is an identifier or a keyword.
    pub fn is_identifier(&self, index: u32) -> bool {
        self.unit.tokens.get(index as usize).is_some_and(|token| token.kind == Kind::Identifier)
    }

    /// Whether the name is an identifier of the unit, a word anywhere in the main file, or a macro.
    pub fn uses_name(&self, name: &str) -> bool {
        self.names().contains(name)
    }

    /// Whether [`SourceFile::uses_name`] holds for a name that starts so.
    pub fn uses_prefix(&self, prefix: &str) -> bool {
        let mut later = self.names().range::<str, _>((Bound::Included(prefix), Bound::Unbounded));
        later.next().is_some_and(|name| name.starts_with(prefix))
    }

    fn names(&self) -> &BTreeSet<Box<str>> {
        self.names.get_or_init(|| {
            let identifiers =
                (0..self.token_count()).filter(|&it| self.is_identifier(it)).map(|it| self.token(it));
            let words = self.text().split(|c: char| c.is_ascii() && !lex::is_word_byte(c as u8));
            let names: hashbrown::HashSet<&str> =
                identifiers.chain(words).chain(self.unit.macros.names()).collect();
            names.into_iter().filter(|name| !name.is_empty()).map(Box::from).collect()
        })
    }

    /// Whether the name is a macro at any point.
    pub fn is_macro(&self, name: &str) -> bool {
        self.unit.macros.ever_defined(name)
    }

    /// Whether the word, if no `(` follows it, could be replaced just after token `at - 1` or just before `at`.
    pub fn is_macro_at(&self, word: &str, at: u32) -> bool {
        [self.line_after(at), self.line_before(at)]
            .iter()
            .any(|&line| self.unit.macros.captures(word, line, false))
    }

    /// The replacement of a macro that the compiler or the command line defines.
    pub fn predefined(&self, name: &str) -> Option<&str> {
        self.unit.macros.definition(name, 1).map(str::trim)
    }

    /// The value of `__STDC_VERSION__`, or 0 for C89.
    pub fn standard(&self) -> u32 {
        standard(&self.unit)
    }

    /// Whether the span starts and ends in the main file.
    pub fn in_main_file(&self, span: Span) -> bool {
        [span.start, span.end.saturating_sub(1).max(span.start)]
            .iter()
            .all(|&token| self.unit.origin(token) == Some(Origin::Main))
    }

    /// Whether the span's text starts in a system header, wherever its macros were defined.
    pub fn in_system_header(&self, span: Span) -> bool {
        self.unit.origin(span.start) == Some(Origin::System)
    }

    /// Whether the span's text starts in a header of the C library, other than those that look symbols up by name.
    pub fn in_c_library(&self, span: Span) -> bool {
        let is_listed = |token: &Token| c_library::has_header(&self.path_of(self.unit.file(token.place)));
        self.in_system_header(span) && self.unit.tokens.get(span.start as usize).is_some_and(is_listed)
    }

    /// The pragmas of the whole unit, in order.
    pub fn pragmas(&self) -> &[Pragma] {
        &self.pragmas
    }

    /// The line of the main file whose macros hold just before a token.
    pub(crate) fn line_before(&self, token: u32) -> u32 {
        match (self.alignment.piece_of(token), self.unit.tokens.get(token as usize)) {
            (Some(piece), _) => self.text.line_of(piece.bytes.start),
            (None, Some(token)) => self.unit.main_line(token.place),
            (None, None) => END,
        }
    }

    /// The line whose macros hold just after token `at - 1`; if a header has that, just before `at`. Past the last
    /// token it is the end of the file.
    pub(crate) fn line_after(&self, at: u32) -> u32 {
        let last = at
            .checked_sub(1)
            .filter(|_| at < self.token_count())
            .and_then(|last| self.alignment.piece_of(last));
        last.map_or_else(|| self.line_before(at), |piece| self.text.line_of(piece.bytes.end))
    }
}

/// The value of `__STDC_VERSION__` in C23.
pub(crate) const C23: u32 = 202_311;

fn standard(unit: &Unit) -> u32 {
    let version = unit.macros.definition("__STDC_VERSION__", 1);
    version.and_then(|version| version.trim().trim_end_matches('L').parse().ok()).unwrap_or(0)
}

/// The text with blank lines for its `#line` directives, if it has any.
fn without_line_directives(text: &Text, written: &Written) -> Option<String> {
    let (mut plain, mut done) = (String::new(), 0);
    for directive in &written.directives {
        if directive.name == "line" || directive.name.starts_with(|c: char| c.is_ascii_digit()) {
            plain.push_str(&text.string[done..directive.bytes.start]);
            plain.extend(line_breaks(&text.string[directive.bytes.clone()]).map(|_| " \n"));
            done = directive.bytes.end;
        }
    }
    (done > 0).then(|| plain + &text.string[done..])
}
