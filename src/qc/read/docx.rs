//! DOCX as pieces: the main part, and its headers, footers and footnotes.

use std::mem::take;

use quick_xml::events::BytesStart;

use super::{Cell, MOST_COLUMNS, Piece, Row, append, damaged, is_page_field, rank, symbol, within};
use crate::diagnostic::Fallible;
use crate::office::package::{Package, Step, attribute, number};
use crate::qc::running::PAGE_FIELD;

fn is_on(element: &BytesStart<'_>) -> bool {
    !matches!(attribute(element, "val").as_deref(), Some("0" | "false" | "off"))
}

fn story(package: &mut Package<'_>, part: &str) -> Fallible<Story> {
    let mut story = Story::default();
    package.walk(part, &mut |step| story.take(step))?;
    Ok(story)
}

pub fn read(bytes: &[u8]) -> Fallible<Vec<Piece>> {
    let mut package = Package::open(bytes)?;
    let main = package.main("word/document.xml")?;
    let (related, Story { pieces: body, references, .. }) =
        (package.relationships(&main)?, story(&mut package, &main)?);

    let (mut pieces, mut references) = (Vec::new(), references.into_iter().peekable());
    for (index, piece) in body.into_iter().enumerate() {
        while let Some((_, id)) = references.next_if(|(start, _)| *start <= index) {
            let (kind, part) =
                related.get(&id).ok_or_else(|| damaged(format!("it lacks the header or footer `{id}`")))?;
            let wrap = if kind == "header" { Piece::Header } else { Piece::Footer };
            pieces.push(wrap(story(&mut package, part)?.pieces));
        }
        pieces.push(piece);
    }
    if let Some((_, part)) = related.values().find(|(kind, _)| kind == "footnotes") {
        pieces.push(Piece::Footer(story(&mut package, part)?.pieces));
    }
    Ok(pieces)
}

#[derive(Default, PartialEq)]
enum Reading {
    #[default]
    Nothing,
    Text,
    Instruction,
}

#[derive(Default)]
struct Story {
    pieces: Vec<Piece>,
    /// Each header and footer, with the piece at which its section starts.
    references: Vec<(usize, String)>,
    section_start: usize,
    ends_section: bool,
    /// How many tables are open. The cells of an inner one are text in the outer.
    tables: usize,
    /// How many elements are open within one whose text is not shown.
    unshown: usize,
    /// The right edge of each grid column.
    edges: Vec<i32>,
    row: Row,
    column: usize,
    span: usize,
    merged: bool,
    text: String,
    indent: i32,
    reading: Reading,
    hidden: bool,
    bold: bool,
    raised: bool,
    instruction: String,
}

impl Story {
    fn take(&mut self, step: Step<'_>) -> Fallible<()> {
        match step {
            Step::Open(_) if self.unshown > 0 => self.unshown += 1,
            Step::Close(_) if self.unshown > 0 => self.unshown -= 1,
            Step::Open(element) => self.open(element)?,
            Step::Close(name) => self.close(name)?,
            Step::Text(text) if self.reading == Reading::Text => self.write(text),
            Step::Text(text) if self.reading == Reading::Instruction => self.instruction.push_str(text),
            Step::Text(_) => {}
        }
        Ok(())
    }

    fn write(&mut self, text: &str) {
        if !self.hidden && !is_page_field(&self.instruction) {
            self.indent = rank(self.indent, self.bold && self.text.trim().is_empty() && !text.trim().is_empty());
            append(&mut self.text, text, self.raised);
        }
    }

    fn open(&mut self, element: &BytesStart<'_>) -> Fallible<()> {
        let is_outer = self.tables == 1;
        match element.local_name().as_ref() {
            "del" | "moveFrom" | "Fallback" | "tabs" | "rPrChange" | "pPrChange" | "tcPrChange" | "tblGridChange" => {
                self.unshown = 1
            }
            "fldSimple" if is_page_field(&attribute(element, "instr").unwrap_or_default()) => {
                self.text.push(PAGE_FIELD);
                self.unshown = 1;
            }
            "fldChar" if attribute(element, "fldCharType").as_deref() != Some("separate") => {
                let instruction = take(&mut self.instruction);
                self.text.extend(is_page_field(&instruction).then_some(PAGE_FIELD));
            }
            "instrText" => self.reading = Reading::Instruction,
            "t" => self.reading = Reading::Text,
            "r" => (self.hidden, self.bold, self.raised) = (false, false, false),
            "vanish" | "strike" | "dstrike" => self.hidden |= is_on(element),
            "b" => self.bold = is_on(element),
            "vertAlign" => self.raised = attribute(element, "val").as_deref() == Some("superscript"),
            "tab" | "ptab" => self.write("\t"),
            "noBreakHyphen" => self.write("-"),
            "sym" => {
                let code = attribute(element, "char").and_then(|code| u16::from_str_radix(&code, 16).ok());
                self.write(&String::from_iter(code.map(|code| symbol(code as u8))));
            }
            "br" if attribute(element, "type").as_deref() == Some("page") && self.tables == 0 => {
                self.pieces.extend([Piece::Paragraph(take(&mut self.text)), Piece::PageBreak]);
            }
            "br" | "cr" => self.write("\n"),
            "pageBreakBefore" if is_on(element) && self.row.cells.is_empty() => self.pieces.push(Piece::PageBreak),
            "ind" if self.text.trim().is_empty() => {
                let [left, start, first, hanging] =
                    ["left", "start", "firstLine", "hanging"].map(|name| number(element, name));
                self.indent = left.max(start).saturating_add(first).saturating_sub(hanging);
            }
            "headerReference" | "footerReference" => {
                self.references.extend(attribute(element, "id").map(|id| (self.section_start, id)));
            }
            "sectPr" => self.ends_section = true,
            "tbl" => {
                self.tables += 1;
                if self.tables == 1 {
                    self.edges.clear();
                }
            }
            "gridCol" if is_outer => {
                self.edges.push(self.edges.last().unwrap_or(&0).saturating_add(number(element, "w").max(1)));
                within(self.edges.len(), 4 * MOST_COLUMNS, "grid columns")?;
            }
            "tr" if is_outer => self.column = 0,
            "tblHeader" if is_outer => self.row.is_header = is_on(element),
            "gridBefore" if is_outer => {
                self.span = number(element, "val").max(1) as usize;
                self.end_cell()?;
            }
            "tc" if is_outer => (self.span, self.merged, self.indent) = (1, false, 0),
            "gridSpan" if is_outer => self.span = number(element, "val").max(1) as usize,
            "hMerge" if is_outer => self.merged = attribute(element, "val").as_deref() != Some("restart"),
            _ => {}
        }
        Ok(())
    }

    fn end_cell(&mut self) -> Fallible<()> {
        self.column = self.column.saturating_add(self.span.max(1));
        // With no grid, the columns count as equally wide.
        let right = self.edges.get(self.column - 1).copied().unwrap_or(1000 * self.column.min(MOST_COLUMNS) as i32);
        self.row.push(Cell { text: take(&mut self.text), indent: self.indent, right }, take(&mut self.merged))
    }

    fn close(&mut self, name: &str) -> Fallible<()> {
        match name {
            "t" | "instrText" => self.reading = Reading::Nothing,
            "p" if self.tables > 0 => self.text.push('\n'),
            "p" => {
                self.pieces.push(Piece::Paragraph(take(&mut self.text)));
                if take(&mut self.ends_section) {
                    self.pieces.push(Piece::PageBreak);
                    self.section_start = self.pieces.len();
                }
            }
            "tc" if self.tables == 1 => self.end_cell()?,
            "tr" if self.tables == 1 => self.pieces.push(Piece::Row(take(&mut self.row))),
            "tbl" => self.tables = self.tables.saturating_sub(1),
            _ => {}
        }
        Ok(())
    }
}
