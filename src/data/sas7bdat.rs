//! SAS datasets. The crate finds and unpacks the records, and their values are decoded here, as strictly as in the
//! other formats.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use encoding_rs::Encoding;
use sas7bdat::{ColumnMeta, Dataset, Endianness};

use super::{Column, Contents, Request, TextBuilder, sas};
use crate::diagnostic::{Diagnostic, Fallible};
use crate::limits::{MOST_RECORDS, within};

const MOST_RECORD_BYTES: usize = 64 << 20;

fn unreadable(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("not a readable SAS dataset: {cause}"))
        .hint("it may be cut off or damaged; copy or export it again")
}

pub fn read(bytes: Vec<u8>, request: &Request<'_>) -> Fallible<Contents> {
    catch_unwind(AssertUnwindSafe(|| decode(bytes, request))).unwrap_or_else(|_| Err(unreadable("a page is damaged")))
}

/// A short number has lost its last digits. Every missing value, `.A` to `.Z` too, is a NaN.
fn number(bytes: &[u8], order: Endianness) -> Option<f64> {
    let mut whole = [0; 8];
    whole.get_mut(..bytes.len())?.copy_from_slice(bytes);
    if order == Endianness::Little {
        whole[..bytes.len()].reverse();
    }
    Some(f64::from_be_bytes(whole)).map(|value| if value.is_nan() { f64::NAN } else { value })
}

/// In an encoding that is not known here, only ASCII is read.
fn text<'a>(bytes: &'a [u8], encoding: Option<&'static Encoding>) -> Option<std::borrow::Cow<'a, str>> {
    let bytes = &bytes[..bytes.iter().rposition(|byte| !matches!(byte, 0 | b' ')).map_or(0, |last| last + 1)];
    encoding
        .or(bytes.is_ascii().then_some(encoding_rs::UTF_8))?
        .decode_without_bom_handling_and_without_replacement(bytes)
}

/// By SAS's name for it, or the standard one.
fn encoding(name: &str) -> Option<&'static Encoding> {
    let label = match name {
        "CP932" | "CP942" => "shift_jis",
        "CP936" | "EUC-CN" => "gbk",
        "CP949" => "euc-kr",
        "CP950" | "BIG-5" => "big5",
        "CP874" => "windows-874",
        other => other,
    };
    Encoding::for_label(label.as_bytes())
}

fn decode(bytes: Vec<u8>, request: &Request<'_>) -> Fallible<Contents> {
    let size = bytes.len() as u64;
    let dataset = Dataset::from_bytes(bytes).map_err(unreadable)?;
    let (file, variables) = (dataset.metadata(), dataset.columns());
    if file.page_count.saturating_mul(file.page_size.into()) >= size {
        return Err(sas::cut_off());
    }
    within(usize::try_from(file.row_count).unwrap_or(usize::MAX), MOST_RECORDS, "records")?;
    within(file.row_len as usize, MOST_RECORD_BYTES, "bytes in a record")?;
    let declared = file.encoding.as_deref().unwrap_or("an unknown encoding");
    // The study's setting serves other files too, so it yields to the file's own word unless that does not decode.
    let encodings = [encoding(declared), request.options.encoding];
    let names: Vec<String> = variables.iter().map(|variable| variable.name.trim().to_owned()).collect();
    let mut builders: Vec<(&ColumnMeta, Vec<f64>, TextBuilder)> = request
        .select(&names)?
        .into_iter()
        .map(|index| (&variables[index], Vec::new(), TextBuilder::default()))
        .collect();
    let (mut records, mut fault) = (0, None);
    let mut take = |row: &[u8]| {
        records += 1;
        builders.iter_mut().try_for_each(|(variable, numbers, texts)| {
            let outside = || unreadable(format!("{} lies outside its record", variable.name));
            let bytes = row
                .get(variable.offset as usize..)
                .and_then(|rest| rest.get(..variable.physical_width as usize))
                .ok_or_else(outside)?;
            if variable.logical_type.is_numeric() {
                numbers.push(number(bytes, file.endianness).ok_or_else(outside)?);
                return Ok(());
            }
            texts.push(&encodings.iter().find_map(|own| text(bytes, *own)).ok_or_else(|| {
                Diagnostic::error(format!("record {records}: the text of {} is not {declared}", variable.name))
                    .hint(sas::ENCODING)
            })?);
            Ok(())
        })
    };
    let visited = dataset.visit_raw_rows(|row| {
        fault = take(row.bytes).err();
        Ok(if fault.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    });
    fault.map_or(visited.map_err(unreadable), Err)?;
    let expected = file.row_count.saturating_sub(file.deleted_row_count);
    if records as u64 != expected {
        return Err(unreadable(format!("it declares {expected} records and holds {records}")));
    }
    let column = |(variable, numbers, texts): (&ColumnMeta, Vec<f64>, TextBuilder)| {
        let [format, label] = [&variable.format, &variable.label].map(|own| own.as_deref().unwrap_or_default().trim());
        let values = if variable.logical_type.is_numeric() { sas::numbers(format, numbers) } else { texts.finish() };
        Column { name: variable.name.trim().to_owned(), label: label.to_owned(), values }
    };
    Ok(Contents { columns: builders.into_iter().map(column).collect(), names, records })
}
