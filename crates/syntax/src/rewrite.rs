//! Writes the main file again, with edits made in place and blocks of lines added.

use std::ops::Range;

use crate::align::{Aside, AsideKind, Form, Piece};
use crate::copy::{Purpose, Writer};
use crate::edits::{Action, Change};
use crate::lex::one_line;
use crate::locate::with_plain_line_breaks;
use crate::text::line_breaks;
use crate::unit::Origin;
use crate::{Edits, SourceFile, Span, Unwritable, lex};

/// A line of a block, after which the block's lines count as what they are: lines of the output.
pub const OWN_LINES: &str = "#line __LINE__ __BASE_FILE__";

/// Where a block of lines goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Position {
    /// At the start of the file, after its byte-order mark.
    Top,
    /// Above a top-level declaration, and above the comment and forkwise pragmas that lead it.
    Before(Span),
    /// At the end of the file.
    End,
}

/// What takes the place of some bytes of the main file.
enum Splice<'a> {
    Block(Position, &'a str),
    Edit(String),
}

impl SourceFile {
    /// Whether [`SourceFile::rewrite`] can replace this span: it lies in the main file, and any macro use that it
    /// cuts can be expanded safely.
    pub fn can_edit(&self, span: Span) -> bool {
        let mut edits = Edits::default();
        // No argument can take a directive, so this asks for the worst case.
        edits.replace(span, "_Pragma");
        self.edit_splices(&edits).is_ok()
    }

    /// Whether [`SourceFile::rewrite`] can put a block just before this top-level declaration.
    pub fn can_insert_before(&self, declaration: Span) -> bool {
        self.offset_before(declaration).is_some()
    }

    /// The main file with the edits made in place, which never changes the number of lines, and with blocks of
    /// whole lines added. Blocks at one place keep their order. All else stays byte for byte.
    ///
    /// If it `keeps_lines`, or a macro use depends on `__LINE__` or `__FILE__` as `assert` does, `#line` directives give
    /// the user's text its old lines and file name, and each block other than [`Position::Top`] its true ones.
    pub fn rewrite(
        &self,
        edits: &Edits,
        blocks: &[(Position, String)],
        keeps_lines: bool,
    ) -> Result<String, Unwritable> {
        let keeps_lines = keeps_lines || self.alignment.positional;
        let mut splices = self.edit_splices(edits)?;
        for (position, block) in blocks {
            let refuse = |span| Unwritable::new(span, "it starts in a macro use or a header");
            let offset = match *position {
                Position::Top => self.text.start(),
                Position::Before(span) => self.offset_before(span).ok_or_else(|| refuse(span))?,
                Position::End => self.text().len(),
            };
            splices.push((offset..offset, Splice::Block(*position, block)));
        }
        splices.sort_by_key(|(bytes, splice)| {
            let rank = match splice {
                Splice::Block(Position::Top, _) => 0,
                Splice::Block(Position::Before(_), _) => 1,
                Splice::Edit(_) => 2,
                Splice::Block(Position::End, _) => 3,
            };
            (bytes.start, rank)
        });

        let newline = self.newline();
        let (mut output, mut done) = (self.text()[..self.text.start()].to_string(), self.text.start());
        let (mut splices, mut counted) = (splices.into_iter().peekable(), (0, 0));
        while let Some((bytes, splice)) = splices.next() {
            self.append_text(&mut output, &self.text()[done..bytes.start]);
            done = bytes.end;
            match splice {
                Splice::Edit(text) => self.append_text(&mut output, &text),
                Splice::Block(position, block) => {
                    let is_after_users = keeps_lines && position != Position::Top;
                    let lines = is_after_users.then_some(OWN_LINES).into_iter();
                    let block = with_plain_line_breaks(block);
                    self.write_block(&mut output, &mut counted, lines.chain(block.lines()), newline);
                    let is_last =
                        !matches!(splices.peek(), Some((next, Splice::Block(..))) if next.start == done);
                    if let Some(directive) = self.line_directive(done).filter(|_| is_last && keeps_lines) {
                        output += &(directive + newline);
                    }
                }
            }
        }
        self.append_text(&mut output, &self.text()[done..]);
        if done > self.text.start() && !self.text().ends_with(['\r', '\n']) && output.ends_with(newline) {
            output.truncate(output.len() - newline.len());
        }
        Ok(output)
    }

    /// Appends to the output, whose byte-order mark is no part of a word.
    fn append_text(&self, output: &mut String, text: &str) {
        if output.len() == self.text.start() { output.push_str(text) } else { lex::append(output, text) }
    }

    /// `counted` is how far the output has been searched for line breaks, and how many there were.
    fn write_block<'a>(
        &self,
        output: &mut String,
        counted: &mut (usize, usize),
        lines: impl Iterator<Item = &'a str>,
        newline: &str,
    ) {
        if output.len() > self.text.start() && !output.ends_with(['\r', '\n']) {
            output.push_str(newline);
        }
        // The number and the file name that the last directive of the block gives the next line.
        let mut presumed: Option<(u32, &str)> = None;
        for line in lines {
            let directive = line.strip_prefix("#line ").and_then(|rest| rest.split_once(' '));
            let given = directive.and_then(|(number, file)| Some((number.parse().ok()?, file)));
            if line == OWN_LINES {
                *counted = (output.len(), counted.1 + line_breaks(&output[counted.0..]).count());
                output.push_str(&format!("#line {} __BASE_FILE__{newline}", counted.1 + 2));
                presumed = None;
            } else if given.is_none() || given != presumed {
                output.extend([line, newline]);
                presumed = given.or(presumed.map(|(number, file)| (number.saturating_add(1), file)));
            }
        }
    }

    /// The `#line` directive that says that the next line is that of a token.
    pub fn line_of(&self, token: u32) -> String {
        let unit = self.presumed.as_ref().unwrap_or(&self.unit);
        let place = unit.tokens[token as usize].place;
        format!("#line {} {}\n", place.line.max(1), unit.file(place).literal)
    }

    /// The main file's name, as a string literal.
    pub(crate) fn main_name(&self) -> &str {
        let unit = self.presumed.as_ref().unwrap_or(&self.unit);
        unit.files.iter().find(|file| file.origin == Origin::Main).map_or("", |file| &file.literal)
    }

    /// The directive that gives the text at `offset` the line and file name it had.
    fn line_directive(&self, offset: usize) -> Option<String> {
        if offset == self.text().len() {
            return None;
        }
        let mut line = i64::from(self.text.line_of(offset));
        let unit = self.presumed.as_ref().unwrap_or(&self.unit);
        let mut file = self.main_name();
        // What the user's own directives do to the next token's line, they do to this one, or they come between.
        let pieces = &self.alignment.pieces;
        let next = pieces.get(pieces.partition_point(|piece| piece.bytes.start < offset));
        if let Some(next) = next.filter(|_| offset > self.text.start()) {
            let [presumed, physical] =
                [unit, &self.unit].map(|it| it.tokens[next.tokens.start as usize].place);
            line += i64::from(presumed.line) - i64::from(physical.line);
            file = &unit.file(presumed).literal;
        }
        Some(format!("#line {} {file}", line.max(1)))
    }

    fn sure_piece(&self, token: u32) -> Option<&Piece> {
        self.alignment.piece_of(token).filter(|piece| !matches!(piece.form, Form::Unsure))
    }

    fn offset_before(&self, declaration: Span) -> Option<usize> {
        let piece = self.sure_piece(declaration.start).filter(|it| it.tokens.start == declaration.start)?;
        let mut start = piece.bytes.start;
        let mut line_start = self.text.opens_line(start);
        for aside in
            self.alignment.asides_in(self.alignment.gap_before(declaration.start, &self.text)).iter().rev()
        {
            let is_directive = aside.kind == AsideKind::Directive;
            let breaks =
                line_breaks(&self.text()[aside.bytes.end..start]).count() + usize::from(is_directive);
            let leads = self.is_forkwise_pragma(aside) || !is_directive && breaks <= 1;
            if !leads {
                break;
            }
            start = aside.bytes.start;
            line_start = self.text.opens_line(start).or(line_start);
        }
        Some(line_start.unwrap_or(piece.bytes.start))
    }

    fn is_forkwise_pragma(&self, aside: &Aside) -> bool {
        let text = &self.text()[aside.bytes.clone()];
        lex::tokens(text).skip(1).take(2).map(|lexeme| &text[lexeme.range]).eq(["pragma", "forkwise"])
    }

    /// Groups the changes that share a piece, and writes the pieces of each group anew.
    fn edit_splices(&self, edits: &Edits) -> Result<Vec<(Range<usize>, Splice<'static>)>, Unwritable> {
        let mut groups: Vec<(Span, Vec<Change>)> = Vec::new();
        for mut change in edits.within(Span { start: 0, end: u32::MAX })? {
            let span = self.widen(&change)?;
            change.text = on_one_line(&change.text)
                .ok_or_else(|| Unwritable::new(span, "an edit holds a directive"))?;
            match groups.last_mut() {
                Some((group, changes)) if span.start < group.end => {
                    group.end = group.end.max(span.end);
                    changes.push(change);
                }
                _ => groups.push((span, vec![change])),
            }
        }
        groups.iter().map(|(span, changes)| self.rewrite_group(*span, changes)).collect()
    }

    /// The whole pieces that a change touches.
    fn widen(&self, change: &Change) -> Result<Span, Unwritable> {
        let mut span = change.anchor();
        for token in change.anchor().tokens() {
            let refuse = |why| Unwritable::new(Span::of(token), why);
            let piece =
                self.sure_piece(token).ok_or_else(|| refuse("it has no text of its own in the main file"))?;
            let is_at_edge = change.action != Action::Replace
                && [piece.tokens.start, piece.tokens.end].contains(&change.span().start);
            if matches!(piece.form, Form::Use(traits) if traits.acts) && !is_at_edge {
                return Err(refuse("it comes from a macro that uses `_Pragma` or `__COUNTER__`"));
            }
            span = Span { start: span.start.min(piece.tokens.start), end: span.end.max(piece.tokens.end) };
        }
        Ok(span)
    }

    fn rewrite_group(
        &self,
        span: Span,
        changes: &[Change],
    ) -> Result<(Range<usize>, Splice<'static>), Unwritable> {
        let bytes = self.alignment.gap_before(span.start, &self.text).end
            ..self.alignment.gap_before(span.end, &self.text).start;
        let writer = Writer { source: self, line: self.text.line_of(bytes.start), purpose: Purpose::InPlace };
        let mut text = writer.write(span, changes)?;

        // The directives and line breaks of the old text follow the new.
        let mut written = line_breaks(&text).count();
        let mut pad = |text: &mut String, old: &str| {
            let mut start = 0;
            for end in line_breaks(old) {
                match written.checked_sub(1) {
                    Some(fewer) => written = fewer,
                    None => {
                        text.push_str(&old[start + old[start..end].trim_end_matches(['\r', '\n']).len()..end])
                    }
                }
                start = end;
            }
        };
        let mut done = bytes.start;
        for aside in
            self.alignment.asides_in(bytes.clone()).iter().filter(|it| it.kind == AsideKind::Directive)
        {
            pad(&mut text, &self.text()[done..aside.bytes.start.max(done)]);
            lex::append(&mut text, &self.text()[aside.bytes.start.max(done)..aside.bytes.end]);
            done = aside.bytes.end;
        }
        pad(&mut text, &self.text()[done..bytes.end]);
        Ok((bytes, Splice::Edit(text)))
    }
}

/// The text without line breaks or line comments; nothing if it holds a directive.
fn on_one_line(text: &str) -> Option<String> {
    if lex::tokens(text).any(|lexeme| &text[lexeme.range] == "#") {
        return None;
    }
    let is_flat = !text.contains(['\r', '\n']) && !text.contains("//");
    Some(if is_flat { text.into() } else { one_line(&crate::text::Joined::new(text, false).text) })
}
