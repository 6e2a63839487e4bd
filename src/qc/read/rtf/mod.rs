//! RTF as pieces: what a word processor would show of its paragraphs, tables, headers and footers.

mod fonts;
mod tokens;

use std::mem::take;

use self::fonts::Fonts;
use self::tokens::{Token, Tokens};
use super::{
    Cell, MOST_COLUMNS, MOST_NESTING, MOST_PIECES, Piece, Row, append, damaged, is_page_field, rank, symbol, within,
};
use crate::diagnostic::Fallible;
use crate::qc::running::PAGE_FIELD;

/// Groups whose text is not on the page.
const UNPRINTED: [&str; 16] = [
    "fonttbl",
    "colortbl",
    "stylesheet",
    "info",
    "pict",
    "object",
    "listtable",
    "listoverridetable",
    "revtbl",
    "filetbl",
    "nonesttables",
    "nonshppict",
    "tc",
    "xe",
    "txe",
    "annotation",
];

#[derive(Clone, Copy, PartialEq)]
enum Destination {
    Page,
    Nowhere,
    FieldInstruction,
}

/// What a group inherits from the one around it.
#[derive(Clone, Copy)]
struct State {
    destination: Destination,
    /// The destination outside a `\upr` pair, which its `\ud` half returns to.
    outside_pair: Destination,
    /// How many stories are open.
    stories: usize,
    font: i32,
    /// How many characters stand in for each `\u`.
    stand_ins: usize,
    hidden: bool,
    deleted: bool,
    struck: bool,
    bold: bool,
    raised: bool,
    in_table: bool,
    /// Left and first-line.
    indents: [i32; 2],
}

#[derive(Clone, Copy, Default)]
struct Edge {
    right: i32,
    merged: bool,
}

/// One run of text: the body, or a header, footer or footnote.
#[derive(Default)]
struct Story {
    is_header: bool,
    pieces: Vec<Piece>,
    text: String,
    /// That of the first text in the cell.
    indent: Option<i32>,
    cells: Vec<Cell>,
    edges: Vec<Edge>,
    next_is_merged: bool,
    row_is_header: bool,
}

impl Story {
    fn end_paragraph(&mut self) {
        self.pieces.push(Piece::Paragraph(take(&mut self.text)));
        self.indent = None;
    }

    fn end_row(&mut self) -> Fallible<()> {
        let mut row = Row { cells: Vec::new(), is_header: self.row_is_header };
        for (index, cell) in take(&mut self.cells).into_iter().enumerate() {
            let edge = self.edges.get(index).copied().unwrap_or_default();
            row.push(Cell { right: edge.right, ..cell }, edge.merged)?;
        }
        self.pieces.push(Piece::Row(row));
        Ok(())
    }

    fn finish(mut self) -> Fallible<Vec<Piece>> {
        if !self.cells.is_empty() {
            self.end_row()?;
        }
        self.end_paragraph();
        Ok(self.pieces)
    }
}

struct Reader {
    state: State,
    outer: Vec<State>,
    story: Story,
    outer_stories: Vec<Story>,
    fonts: Fonts,
    default_font: i32,
    /// Text that is not yet decoded, since a character may take several bytes or two `\u`.
    bytes: Vec<u8>,
    units: Vec<u16>,
    /// How many stand-ins are still to be passed over.
    skip: usize,
    instruction: String,
    count: usize,
}

pub fn read(bytes: &[u8]) -> Fallible<Vec<Piece>> {
    let state = State {
        destination: Destination::Page,
        outside_pair: Destination::Nowhere,
        stories: 0,
        font: 0,
        stand_ins: 1,
        hidden: false,
        deleted: false,
        struck: false,
        bold: false,
        raised: false,
        in_table: false,
        indents: [0; 2],
    };
    let (outer, story, outer_stories, instruction) = Default::default();
    let (fonts, units) = (Fonts::new(), Vec::new());
    let mut reader = Reader {
        state,
        outer,
        story,
        outer_stories,
        fonts,
        default_font: 0,
        bytes: Vec::new(),
        units,
        skip: 0,
        instruction,
        count: 0,
    };
    let mut tokens = Tokens::new(bytes);
    let read = reader.run(&mut tokens);
    read.map_err(|fault| fault.prefixed(&format!("byte {}", tokens.at)))?;
    reader.story.finish()
}

impl Reader {
    fn run(&mut self, tokens: &mut Tokens<'_>) -> Fallible<()> {
        let mut is_optional = false;
        while let Some(token) = tokens.take()? {
            if self.skip > 0
                && !matches!(token, Token::Open | Token::Close | Token::Word(b"cell" | b"row" | b"par" | b"u", _))
            {
                self.skip -= 1;
                continue;
            }
            self.skip = 0;
            match token {
                Token::Byte(byte) if self.units.is_empty() => self.bytes.push(byte),
                Token::Word(b"u", Some(unit)) => {
                    if !self.bytes.is_empty() {
                        self.flush()?;
                    }
                    self.units.push(unit as u16);
                    self.skip = self.state.stand_ins;
                }
                _ => {
                    self.flush()?;
                    self.act(token, is_optional)?;
                }
            }
            is_optional = token == Token::Symbol(b'*');
            if self.outer.is_empty() {
                // A stray closing brace would hide the rest of the table from a word processor too.
                let is_end = tokens.rest().iter().all(|byte| matches!(byte, 0..=b' ' | b'}'));
                return if is_end { Ok(()) } else { Err(damaged("there is more after its closing brace")) };
            }
        }
        Err(damaged("it ends before its closing brace, so it may be cut off"))
    }

    fn act(&mut self, token: Token<'_>, is_optional: bool) -> Fallible<()> {
        match token {
            Token::Open => {
                self.outer.push(self.state);
                within(self.outer.len(), MOST_NESTING, "levels of nesting")?;
            }
            Token::Close => {
                let was_instruction = self.state.destination == Destination::FieldInstruction;
                self.state = self.outer.pop().unwrap_or(self.state);
                // A page field may have no result at all, so it is written where its instruction ends.
                if was_instruction && self.state.destination == Destination::Page && is_page_field(&self.instruction) {
                    self.write(&PAGE_FIELD.to_string());
                }
                for outer in self.outer_stories.split_off(self.state.stories).into_iter().rev() {
                    let inner = std::mem::replace(&mut self.story, outer);
                    let wrap = if inner.is_header { Piece::Header } else { Piece::Footer };
                    self.story.pieces.push(wrap(inner.finish()?));
                }
            }
            Token::Byte(byte) => self.bytes.push(byte),
            Token::Symbol(b'~') => self.write(" "),
            Token::Symbol(b'_') => self.write("-"),
            Token::Symbol(b'\n' | b'\r') => self.word(b"par", None, false)?,
            Token::Symbol(_) => {}
            Token::Word(name, number) => self.word(name, number, is_optional)?,
        }
        Ok(())
    }

    fn flush(&mut self) -> Fallible<()> {
        let (bytes, units) = (take(&mut self.bytes), take(&mut self.units));
        if self.state.destination != Destination::Nowhere && !(bytes.is_empty() && units.is_empty()) {
            // Word writes the Symbol font's codes in the private area.
            let shown = |c: char| if ('\u{F020}'..='\u{F0FF}').contains(&c) { symbol(c as u8) } else { c };
            let wide: String = String::from_utf16_lossy(&units).chars().map(shown).collect();
            self.write(&(self.fonts.decode(&bytes, self.state.font)? + &wide));
        }
        Ok(())
    }

    fn write(&mut self, text: &str) {
        let State { destination, hidden, deleted, struck, bold, raised, indents: [left, first], .. } = self.state;
        match destination {
            Destination::FieldInstruction => self.instruction.push_str(text),
            Destination::Page if !(hidden || deleted || struck) => {
                if !text.trim().is_empty() {
                    self.story.indent.get_or_insert(rank(left.saturating_add(first), bold));
                }
                append(&mut self.story.text, text, raised);
            }
            _ => {}
        }
    }

    fn word(&mut self, name: &[u8], number: Option<i32>, is_optional: bool) -> Fallible<()> {
        let (state, is_on, value) = (&mut self.state, number != Some(0), number.unwrap_or(0));
        self.fonts.declare(name, value, state.font);
        match name {
            b"f" => state.font = value,
            b"deff" => (state.font, self.default_font) = (value, value),
            b"uc" => state.stand_ins = value.clamp(0, 8) as usize,
            b"ud" if state.destination == Destination::Nowhere => state.destination = state.outside_pair,
            b"ud" => {}
            b"shptxt" | b"dptxbxtext" => self.open_story(false)?,
            _ if state.destination == Destination::Nowhere => {}
            b"upr" => (state.outside_pair, state.destination) = (state.destination, Destination::Nowhere),
            b"field" => self.instruction.clear(),
            b"fldinst" => state.destination = Destination::FieldInstruction,
            b"fldrslt" if is_page_field(&self.instruction) => state.destination = Destination::Nowhere,
            b"chpgn" => self.write(&PAGE_FIELD.to_string()),
            b"header" | b"headerl" | b"headerr" | b"headerf" => self.open_story(true)?,
            b"footer" | b"footerl" | b"footerr" | b"footerf" | b"footnote" => self.open_story(false)?,
            _ if is_optional || UNPRINTED.iter().any(|known| known.as_bytes() == name) => {
                (state.destination, state.outside_pair) = (Destination::Nowhere, Destination::Nowhere);
            }
            b"plain" => {
                (state.hidden, state.deleted, state.struck, state.bold, state.raised) = Default::default();
                state.font = self.default_font;
            }
            b"b" => state.bold = is_on,
            b"strike" | b"striked" => state.struck = is_on,
            b"v" => state.hidden = is_on,
            b"deleted" => state.deleted = is_on,
            b"super" | b"up" => state.raised = is_on,
            b"nosupersub" | b"sub" => state.raised = false,
            b"pard" => (state.in_table, state.indents) = (false, [0; 2]),
            b"intbl" => state.in_table = true,
            b"li" => state.indents[0] = value,
            b"fi" => state.indents[1] = value,
            b"line" | b"nestrow" => self.write("\n"),
            b"tab" | b"pmartabql" | b"pmartabqc" | b"pmartabqr" => self.write("\t"),
            b"nestcell" | b"emspace" | b"enspace" | b"qmspace" => self.write(" "),
            b"endash" => self.write("–"),
            b"emdash" => self.write("—"),
            b"bullet" => self.write("•"),
            b"lquote" | b"rquote" => self.write("'"),
            b"ldblquote" | b"rdblquote" => self.write("\""),
            _ => self.structure(name, number)?,
        }
        Ok(())
    }

    /// Starts a header, or else a footer, a footnote or a text box.
    fn open_story(&mut self, is_header: bool) -> Fallible<()> {
        self.outer_stories.push(std::mem::replace(&mut self.story, Story { is_header, ..Story::default() }));
        self.state =
            State { destination: Destination::Page, stories: self.outer_stories.len(), in_table: false, ..self.state };
        within(self.state.stories, MOST_NESTING, "levels of nesting")
    }

    /// The words that make paragraphs, rows and pages.
    fn structure(&mut self, name: &[u8], number: Option<i32>) -> Fallible<()> {
        let story = &mut self.story;
        match name {
            b"par" if self.state.in_table || !story.cells.is_empty() => story.text.push('\n'),
            b"par" => story.end_paragraph(),
            b"page" | b"sect" | b"pagebb" if number != Some(0) && story.cells.is_empty() => {
                if name != b"pagebb" && !story.text.is_empty() {
                    story.end_paragraph();
                }
                story.pieces.push(Piece::PageBreak);
            }
            b"trowd" => {
                if story.cells.is_empty() && !self.state.in_table && !story.text.trim().is_empty() {
                    story.end_paragraph();
                }
                (story.edges, story.next_is_merged, story.row_is_header) = Default::default();
            }
            b"trhdr" => story.row_is_header = true,
            b"clmrg" => story.next_is_merged = true,
            b"cellx" => story.edges.push(Edge { right: number.unwrap_or(0), merged: take(&mut story.next_is_merged) }),
            b"cell" => story.cells.push(Cell {
                text: take(&mut story.text),
                indent: story.indent.take().unwrap_or(0),
                right: 0,
            }),
            b"row" => {
                story.end_row()?;
                story.text.truncate(story.text.trim_end().len());
                self.state.in_table = false;
            }
            _ => return Ok(()),
        }
        self.count += usize::from(name != b"cellx");
        within(story.cells.len().max(story.edges.len()), MOST_COLUMNS, "cells in a row")?;
        within(self.count, MOST_PIECES, "cells and paragraphs")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(body: &str) -> String {
        let fonts =
            r"{\fonttbl{\f0 Arial;}{\f1\fcharset204 Arial;}{\f2\fcharset128 MS Mincho;}{\f3\fcharset2 Symbol;}}";
        match &read(format!(r"{{\rtf1\ansi\ansicpg1252{fonts}\f0 {body}}}").as_bytes()).unwrap()[0] {
            Piece::Paragraph(text) => text.clone(),
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn bytes_are_read_in_the_code_page_of_their_font() {
        assert_eq!(text(r"\'b5g \'96 {\f1 \'c4\'e0} {\f2 \'93\'fa\'96\'7b} {\f3 \'b3m}"), "µg – Да 日本 ≥μ");
    }

    #[test]
    fn unicode_drops_its_stand_ins() {
        assert_eq!(text(r"\u8805?65 {\uc2\u8804\'3c=}5 {\uc0\u178 }1 \u-10187?\u-9216? \u-3917?"), "≥65 ≤5 ²1 𝐀 ≥");
        assert_eq!(text(r"{\upr{>=}{\*\ud{\u8805?}}}65"), "≥65");
    }

    #[test]
    fn what_is_not_shown_is_not_read() {
        assert_eq!(
            text(r"1{\v 2}{\deleted 3}{\*\bkmkstart 4}{\pict\bin2 }}}{\field{\*\fldinst PAGE}{\fldrslt 5}}6"),
            "1\u{FDD0}6"
        );
        assert_eq!(text(r"{\field{\*\fldinst REF x}{\fldrslt 5}}{\super a}{\super ,b}\{\}"), "5^{a,b}{}");
    }
}
