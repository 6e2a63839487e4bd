//! The cells of a workbook's sheets, as text.
//!
//! The calamine crate would do this, but it cannot be held to our limits on what a small file unpacks to.

use std::collections::HashMap;

use super::package::{Package, Step, attribute};
use crate::calendar::{DateFormat, SECONDS_PER_DAY};
use crate::diagnostic::Fallible;
use crate::limits::{MOST_PIECES, damaged, within};
use crate::number;

#[derive(Default)]
pub struct Sheet {
    pub name: String,
    pub is_hidden: bool,
    /// Those that have a value, each with its number. Dates and times are in ISO 8601.
    pub rows: Vec<(u64, Vec<String>)>,
    /// The lowest range of merged cells that spans rows, with its last row.
    pub merged: Option<(u64, String)>,
    /// A cell whose formula has never been worked out.
    pub unworked: Option<String>,
}

/// A cell or a shared string as it is stored.
#[derive(Default)]
struct Item {
    place: String,
    kind: String,
    style: usize,
    text: String,
    has_formula: bool,
}

enum Found {
    Row(Option<u64>),
    Item(Item),
    Merged(String),
}

/// Visits each element called `item`, with its text but no formula or phonetic guide.
fn items(
    package: &mut Package<'_>,
    part: &str,
    item: &str,
    visit: &mut dyn FnMut(Found) -> Fallible<()>,
) -> Fallible<()> {
    let (mut own, mut is_text, mut is_guide) = (Item::default(), false, false);
    package.walk(part, &mut |step| {
        match step {
            Step::Open(element) => match element.local_name().as_ref() {
                name if name == item => {
                    let [place, kind, style] = ["r", "t", "s"].map(|name| attribute(element, name).unwrap_or_default());
                    own = Item { place, kind, style: style.parse().unwrap_or(0), ..Item::default() };
                }
                "row" => visit(Found::Row(attribute(element, "r").and_then(|row| row.parse().ok())))?,
                "mergeCell" => visit(Found::Merged(attribute(element, "ref").unwrap_or_default()))?,
                "f" => own.has_formula = true,
                "rPh" => is_guide = true,
                name => is_text = matches!(name, "t" | "v") && !is_guide,
            },
            Step::Text(text) if is_text => own.text.push_str(text),
            Step::Close(name) if name == item => visit(Found::Item(std::mem::take(&mut own)))?,
            Step::Close(name) => (is_text, is_guide) = (false, is_guide && name != "rPh"),
            Step::Text(_) => {}
        }
        Ok(())
    })
}

/// Whether a number format shows a date, and whether it shows a time (ECMA-376, 18.8.30 and 18.8.31).
fn shows(id: u32, code: Option<&String>) -> [bool; 2] {
    let Some(code) = code else {
        return [matches!(id, 14..=17 | 22 | 27..=31 | 36 | 50..=58), matches!(id, 18..=22 | 32..=35 | 45 | 47)];
    };
    let (mut letters, mut rest) = (String::new(), code.chars());
    while let Some(c) = rest.next() {
        match c {
            '"' => drop(rest.find(|own| *own == '"')),
            '[' => drop(rest.find(|own| *own == ']')),
            '\\' | '_' | '*' => drop(rest.next()),
            _ => letters.push(c.to_ascii_lowercase()),
        }
    }
    // Elapsed time, as in [h]:mm, can pass a day, so it stays a number.
    let (is_time, is_elapsed) = (letters.contains(['h', 's']), code.to_lowercase().contains("[h"));
    [letters.contains(['y', 'd']) || (letters.contains('m') && !is_time), is_time].map(|shown| shown && !is_elapsed)
}

/// What each style of cell shows.
fn styles(package: &mut Package<'_>, part: &str) -> Fallible<Vec<[bool; 2]>> {
    let (mut codes, mut ids, mut is_of_cells) = (HashMap::new(), Vec::new(), false);
    package.walk(part, &mut |step| {
        if let Step::Open(element) = step {
            let id = attribute(element, "numFmtId").and_then(|id| id.parse::<u32>().ok()).unwrap_or(0);
            match element.local_name().as_ref() {
                "numFmt" if ids.is_empty() => {
                    drop(codes.insert(id, attribute(element, "formatCode").unwrap_or_default()))
                }
                "cellXfs" | "cellStyleXfs" => is_of_cells = element.local_name().as_ref() == "cellXfs",
                "xf" if is_of_cells => ids.push(id),
                _ => {}
            }
        }
        Ok(())
    })?;
    Ok(ids.iter().map(|id| shows(*id, codes.get(id))).collect())
}

/// `epoch` is the serial number of 1 January 1970.
fn spelled(value: f64, shown: [bool; 2], epoch: f64) -> String {
    // Excel takes 1900 for a leap year.
    let value = value + f64::from(shown[0] && epoch > 25_000.0 && value < 60.0);
    let seconds = ((value - epoch) * SECONDS_PER_DAY).round();
    match shown {
        _ if !(0.0..2_958_466.0).contains(&value) => value.to_string(),
        [true, false] => DateFormat::iso_date().moment(seconds),
        [false, true] if value < 1.0 => DateFormat::iso_time().moment(seconds),
        [_, true] => DateFormat::iso_date().then('T', &DateFormat::iso_time()).moment(seconds),
        _ => value.to_string(),
    }
}

/// Numbers are spelled with the decimal `mark`.
pub fn sheets(bytes: &[u8], mark: char) -> Fallible<Vec<Sheet>> {
    let mut package = Package::open(bytes)?;
    let main = package.main("xl/workbook.xml")?;
    let (related, mut listed, mut epoch) = (package.relationships(&main)?, Vec::new(), 25_569.0);
    package.walk(&main, &mut |step| {
        if let Step::Open(element) = step {
            let [id, name, state, old] =
                ["id", "name", "state", "date1904"].map(|name| attribute(element, name).unwrap_or_default());
            match element.local_name().as_ref() {
                "sheet" => listed.push((id, Sheet { name, is_hidden: state.ends_with("idden"), ..Sheet::default() })),
                "workbookPr" if matches!(&*old, "1" | "true") => epoch = 24_107.0,
                _ => {}
            }
        }
        Ok(())
    })?;
    let part_of = |wanted: &str| related.values().filter(|(kind, _)| kind == wanted).map(|(_, part)| part).min();
    let styles = part_of("styles").map(|part| styles(&mut package, part)).transpose()?.unwrap_or_default();
    let mut shared = Vec::new();
    if let Some(part) = part_of("sharedStrings") {
        items(&mut package, part, "si", &mut |found| {
            shared.extend(if let Found::Item(item) = found { Some(item.text) } else { None });
            Ok(())
        })?;
    }
    // Empty cells and shared strings take memory too.
    let mut held = 0;
    for (id, sheet) in &mut listed {
        let (_, part) = related.get(id).ok_or_else(|| damaged(format!("the sheet {} is not there", sheet.name)))?;
        items(&mut package, part, "c", &mut |found| {
            match found {
                Found::Row(number) => {
                    let number = number.unwrap_or(sheet.rows.last().map_or(1, |last| last.0.saturating_add(1)));
                    sheet.rows.pop_if(|last| last.1.is_empty());
                    sheet.rows.push((number, Vec::new()));
                }
                Found::Merged(range) => {
                    let mut rows =
                        range.split(':').filter_map(|end| end.trim_start_matches(char::is_alphabetic).parse().ok());
                    let last: Option<u64> =
                        rows.next().zip(rows.next()).filter(|(first, last)| first < last).map(|own| own.1);
                    sheet.merged = sheet.merged.take().max(last.map(|last| (last, range)));
                }
                Found::Item(Item { place, kind, style, text, has_formula }) => {
                    let odd = || damaged(format!("cell {place} has no value of its type"));
                    let text = match kind.as_str() {
                        _ if text.is_empty() => text,
                        "s" => text.parse().ok().and_then(|index: usize| shared.get(index)).ok_or_else(odd)?.clone(),
                        "b" => if text == "0" { "FALSE" } else { "TRUE" }.into(),
                        "" | "n" => spelled(
                            number::parse(text.trim()).ok_or_else(odd)?,
                            styles.get(style).copied().unwrap_or_default(),
                            epoch,
                        )
                        .replace('.', mark.encode_utf8(&mut [0; 4])),
                        _ => text,
                    };
                    let letters = place.bytes().take_while(u8::is_ascii_uppercase).take(3);
                    let column = letters.fold(0, |column, letter| 26 * column + usize::from(letter - b'A') + 1);
                    if has_formula && text.is_empty() && kind != "str" {
                        sheet.unworked.get_or_insert(place);
                    } else if let Some((_, row)) = sheet.rows.last_mut().filter(|_| !text.is_empty() || column == 0) {
                        held += column.saturating_sub(row.len()).max(1) + text.len() / 64;
                        within(held, 2 * MOST_PIECES, "cells")?;
                        row.resize(column.saturating_sub(1).max(row.len()), String::new());
                        row.push(text.replace("_x000D_", ""));
                    }
                }
            }
            Ok(())
        })?;
        sheet.rows.retain(|(_, cells)| cells.iter().any(|cell| !cell.trim().is_empty()));
    }
    Ok(listed.into_iter().map(|(_, sheet)| sheet).collect())
}
