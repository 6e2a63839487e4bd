//! SAS transport files, versions 5 and 8.

use sas_xport::sas::SasVariableType;
use sas_xport::sas::xport::{XportDataset, XportError, XportReader, XportValue, XportVariable};

use super::sas::{self, ENCODING, cut_off};
use super::{Column, Contents, Request, TextBuilder};
use crate::diagnostic::{Diagnostic, Fallible};

/// A transport file is a sequence of 80-byte cards.
const CARD: usize = 80;

pub fn read(bytes: Vec<u8>, request: &Request<'_>) -> Fallible<Contents> {
    if bytes.starts_with(b"**COMPRESSED**") {
        return Err(Diagnostic::error("this file was written by PROC CPORT, whose format is not public")
            .hint("write it with LIBNAME XPORT or %LOC2XPT"));
    }
    if !bytes.starts_with(b"HEADER RECORD*******LIB") {
        return Err(Diagnostic::error("this is not a SAS transport file")
            .hint("check the file's extension, or export it again"));
    }
    if !bytes.len().is_multiple_of(CARD) {
        return Err(cut_off());
    }
    let mut options = XportReader::options();
    options.encoding(request.options.encoding.unwrap_or(encoding_rs::UTF_8));
    let mut next = options.from_reader(&bytes[..]).and_then(XportReader::next_dataset).map_err(unreadable)?;
    let mut members: Vec<(String, Contents)> = Vec::new();
    while let Some(mut member) = next {
        let width: usize =
            member.schema().variables().iter().map(|variable| usize::from(variable.value_length())).sum();
        let contents = read_member(&mut member, request)?;
        let name = member.schema().dataset_name().to_owned();
        next = member.next_dataset().map_err(unreadable)?;
        if next.is_none() && !ends_whole(&bytes, width * contents.records) {
            return Err(cut_off());
        }
        members.push((name, contents));
    }
    let chosen = members.iter().position(|(name, _)| members.len() == 1 || name.eq_ignore_ascii_case(request.dataset));
    match chosen {
        Some(index) => Ok(members.swap_remove(index).1),
        None => Err(Diagnostic::error(format!("the file holds no dataset {}", request.dataset))
            .suggest(request.dataset, members.iter().map(|(name, _)| name))),
    }
}

fn read_member(member: &mut XportDataset<&[u8]>, request: &Request<'_>) -> Fallible<Contents> {
    let variables = member.schema().variables().to_vec();
    let fits = |variable: &XportVariable| match variable.value_type() {
        SasVariableType::Numeric => (2..=8).contains(&variable.value_length()),
        SasVariableType::Character => variable.value_length() > 0,
    };
    if variables.is_empty() || !variables.iter().all(fits) {
        return Err(Diagnostic::error("the descriptions of the variables are damaged").hint("export the file again"));
    }
    let names: Vec<String> = variables.iter().map(|variable| variable.full_name().trim().to_owned()).collect();
    let mut builders: Vec<(usize, Vec<f64>, TextBuilder)> =
        request.select(&names)?.into_iter().map(|index| (index, Vec::new(), TextBuilder::default())).collect();
    let mut records = 0;
    while let Some(record) = member.next_lazy_record().map_err(unreadable)? {
        records += 1;
        for (index, numbers, texts) in &mut builders {
            // Every SAS missing value, `.A` to `.Z` and `._` too, arrives as a NaN.
            match record.get(*index) {
                Some(Ok(XportValue::Number(value))) => numbers.push(value),
                Some(Ok(XportValue::Character(text))) => texts.push(&text),
                _ => {
                    return Err(Diagnostic::error(format!(
                        "record {records}: the text of {} does not decode",
                        names[*index]
                    ))
                    .hint(ENCODING));
                }
            }
        }
    }
    if member.schema().record_count().is_some_and(|declared| declared > records as u64) {
        return Err(cut_off());
    }
    let columns = builders.into_iter().map(|(index, numbers, texts)| {
        let variable = &variables[index];
        let values = match variable.value_type() {
            SasVariableType::Character => texts.finish(),
            SasVariableType::Numeric => sas::numbers(variable.full_format(), numbers),
        };
        Column { name: names[index].clone(), label: variable.full_label().trim().to_owned(), values }
    });
    let columns = columns.collect();
    Ok(Contents { names, columns, records })
}

/// Whether only padding follows the `length` bytes of the last member's records.
///
/// The format stores no record count in version 5, so part of a record is the only sign of a cut.
fn ends_whole(bytes: &[u8], length: usize) -> bool {
    let header = bytes.chunks(CARD).rposition(|card| card.starts_with(b"HEADER RECORD*******OBS"));
    let rest = header.and_then(|card| bytes.get((card + 1) * CARD + length..));
    rest.is_some_and(|rest| rest.iter().all(|&byte| byte == b' ' || byte == 0))
}

fn unreadable(error: XportError) -> Diagnostic {
    Diagnostic::error(format!("not a readable SAS transport file: {error}"))
        .hint("export the file again")
        .hint(ENCODING)
}
