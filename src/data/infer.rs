//! Types for columns that were stored as text.

use super::{Column, Kind, TextBuilder, Values};
use crate::calendar::{DateOrder, year_first};
use crate::diagnostic::{Diagnostic, Fallible};

/// Names a record as its file does, such as `line 12`.
pub type Place<'a> = &'a dyn Fn(usize) -> String;

/// Whether `text` is how SAS, R or a spreadsheet writes a missing number.
pub fn is_missing_number(text: &str) -> bool {
    matches!(text.as_bytes(), [] | [b'.'] | [b'.', b'A'..=b'Z' | b'_']) || matches!(text, "NA" | "NaN" | "#N/A")
}

/// Whether digits would be lost as a number: leading zeros, or more than a double holds.
fn is_identifier(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit()) && (text.len() > 15 || (text.len() > 1 && text.starts_with('0')))
}

/// Respells a column of dates such as 01/02/2020 with the year first. Their order must be declared.
pub fn settle_date_order(column: &mut Column, order: Option<DateOrder>, place: Place<'_>) -> Fallible<()> {
    let Values::Texts { codes, distinct } = &column.values else { return Ok(()) };
    let respelled: Vec<Option<String>> =
        distinct.iter().map(|text| year_first(text, order.unwrap_or(DateOrder::DayFirst))).collect();
    if respelled.iter().flatten().count() * 2 <= distinct.iter().filter(|text| !is_missing_number(text)).count() {
        return Ok(());
    }
    if let (None, Some(record)) = (order, codes.iter().position(|&code| respelled[code as usize].is_some())) {
        let (name, text) = (&column.name, &distinct[codes[record] as usize]);
        return Err(Diagnostic::error(format!(
            "{}: {name} is `{text}`, and such a date may have its day or its month first",
            place(record)
        ))
        .hint("set `date_order` to \"dmy\" or \"mdy\" under [data] in study.toml"));
    }
    respell(column, |text| year_first(text, order.unwrap_or(DateOrder::DayFirst)));
    Ok(())
}

/// Replaces each text for which `new` gives another.
pub fn respell(column: &mut Column, new: impl Fn(&str) -> Option<String>) {
    let Values::Texts { codes, distinct } = &column.values else { return };
    let (respelled, mut texts): (Vec<Option<String>>, _) =
        (distinct.iter().map(|text| new(text)).collect(), TextBuilder::default());
    codes.iter().for_each(|&code| texts.push(respelled[code as usize].as_deref().unwrap_or(&distinct[code as usize])));
    column.values = texts.finish();
}

/// Gives a text column the kind that most of its values have. A stray value is then an error.
pub fn infer(column: &mut Column, place: Place<'_>) -> Fallible<()> {
    let Values::Texts { codes, distinct } = &column.values else { return Ok(()) };
    if distinct.iter().all(|text| matches!(&**text, "" | ".")) {
        column.values = Values::Numbers(Kind::Blank, vec![f64::NAN; codes.len()]);
        return Ok(());
    }
    // CDISC's --DTC variables are ISO 8601 text, which may be partial.
    if column.name.to_uppercase().ends_with("DTC") || distinct.iter().any(|text| is_identifier(text)) {
        return Ok(());
    }
    let mut uses = vec![0_usize; distinct.len()];
    codes.iter().for_each(|&code| uses[code as usize] += 1);
    let present = || distinct.iter().zip(&uses).filter(|(text, _)| !is_missing_number(text));
    let total: usize = present().map(|(_, uses)| uses).sum();
    let kind = [Kind::Number, Kind::Date, Kind::DateTime, Kind::Time].into_iter().find(|kind| {
        let fitting: usize = present().filter(|(text, _)| kind.parse(text).is_some()).map(|(_, uses)| uses).sum();
        fitting * 2 > total
    });
    let Some(kind) = kind else { return Ok(()) };
    let name = column.name.clone();
    convert(column, kind, place).map_err(|fault| {
        fault.hint(format!("most values of {name} are of that kind; if it is text, set `{name} = \"text\"` under [data.types] in study.toml"))
        .hint("if that line holds units or a note, remove it; if the value means missing, list it under `missing`")
    })
}

/// Makes a column `kind`.
pub fn convert(column: &mut Column, kind: Kind, place: Place<'_>) -> Fallible<()> {
    column.values = match &column.values {
        _ if column.kind() == kind => return Ok(()),
        Values::Numbers(from, values) if kind == Kind::Text => {
            let mut texts = TextBuilder::default();
            values.iter().for_each(|&value| texts.push(&from.spell(value)));
            texts.finish()
        }
        Values::Numbers(from, _) => {
            return Err(Diagnostic::error(format!(
                "{} is {} in the file, and cannot be read as {}",
                column.name,
                from.described(),
                kind.described()
            ))
            .hint("remove its entry from `types` in study.toml, or give it that type in the file"));
        }
        Values::Texts { codes, distinct } => {
            let parsed: Vec<Option<f64>> = distinct
                .iter()
                .map(|text| if is_missing_number(text) { Some(f64::NAN) } else { kind.parse(text) })
                .collect();
            let values = codes.iter().enumerate().map(|(record, &code)| {
                parsed[code as usize].ok_or_else(|| {
                    let (name, text) = (&column.name, &distinct[code as usize]);
                    Diagnostic::error(format!(
                        "{}: {name} is `{text}`, which is not {}",
                        place(record),
                        kind.described()
                    ))
                    .hint(match kind {
                        Kind::Number => "write numbers as 1234.5, and leave a missing one empty",
                        _ => "write dates as 2020-01-05 or 05JAN2020, and times as 09:30:00",
                    })
                })
            });
            Values::Numbers(kind, values.collect::<Fallible<_>>()?)
        }
    };
    Ok(())
}
