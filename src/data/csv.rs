//! Delimited text.

use csv::{ReaderBuilder, StringRecord};

use super::{Column, Contents, Inference, Kind, Request, TextBuilder, infer};
use crate::decode;
use crate::diagnostic::{Diagnostic, Fallible};

/// Follows the last line. If it does not come back as a record, an open quote swallowed it.
const END: &str = "\u{FDEF}";

pub fn read(bytes: Vec<u8>, request: &Request<'_>) -> Fallible<Contents> {
    let text = decode::text(&bytes, request.options.encoding).map_err(|line| {
        let encoding = request.options.encoding.map_or("UTF-8", |encoding| encoding.name());
        let setting = ", or set `encoding` under [data] in study.toml, such as \"windows-1252\"";
        Diagnostic::error(format!("line {line} is not valid {encoding}")).hint(format!(
            "save the file as UTF-8{}",
            if request.options.inference == Inference::Strict { setting } else { "" }
        ))
    })?;
    let ending = format!("\n{END}");
    let input = std::io::Read::chain(text.as_bytes(), ending.as_bytes());
    let mut reader =
        ReaderBuilder::new().delimiter(delimiter(&text)).has_headers(false).flexible(true).from_reader(input);

    let mut names: Vec<String> = Vec::new();
    let mut builders: Vec<(usize, TextBuilder)> = Vec::new();
    let mut lines: Vec<u64> = Vec::new();
    let mut record = StringRecord::new();
    while reader.read_record(&mut record).map_err(|error| Diagnostic::error(error.to_string()))? {
        let line = line_of(&record, &text);
        if record.iter().next_back().is_some_and(|field| field.ends_with(END)) {
            if &record[0] == END {
                break;
            }
            return Err(Diagnostic::error(format!("line {line}: a quote is never closed"))
                .hint("the file may be cut off; write a quote inside a value as \"\""));
        }
        if record.iter().all(|field| field.trim().is_empty()) || (names.is_empty() && record[0].starts_with("sep=")) {
            continue;
        }
        if names.is_empty() {
            names = record.iter().map(|name| name.trim().to_owned()).collect();
            if request.options.names_rows && names[0].is_empty() {
                names[0] = "ROWNAME".into();
            }
            builders = request.select(&names)?.into_iter().map(|index| (index, TextBuilder::default())).collect();
            continue;
        }
        if record.len() < names.len() || record.iter().skip(names.len()).any(|field| !field.trim().is_empty()) {
            return Err(Diagnostic::error(format!(
                "line {line} has {} values, but the header has {}",
                record.len(),
                names.len()
            ))
            .hint("the first line must name the variables, and a value that holds the delimiter must be in quotes"));
        }
        for (index, builder) in &mut builders {
            let field = record[*index].trim();
            builder.push(if request.options.missing.iter().any(|mark| mark == field) { "" } else { field });
        }
        lines.push(line);
    }
    if names.is_empty() {
        return Err(Diagnostic::error("the file is empty").hint("its first line must name the variables"));
    }

    let place = |record: usize| format!("line {}", lines[record]);
    let columns = builders.into_iter().map(|(index, builder)| {
        let mut column = Column { name: names[index].clone(), label: String::new(), values: builder.finish() };
        let declared = request.options.types.get(&column.name.to_uppercase());
        if request.options.inference != Inference::Strict {
            // A column that fits no type is left as it was.
            let _ = (request.options.inference == Inference::Lenient).then(|| infer::infer(&mut column, &place));
            return Ok(column);
        }
        if declared != Some(&Kind::Text) {
            infer::settle_date_order(&mut column, request.options.date_order, &place)?;
        }
        match declared {
            Some(&kind) => infer::convert(&mut column, kind, &place)?,
            None => infer::infer(&mut column, &place)?,
        }
        Ok(column)
    });
    let columns = columns.collect::<Fallible<_>>()?;
    Ok(Contents { names, columns, records: lines.len() })
}

/// The line that a record starts on. The reader's position is before any empty lines that it skipped.
fn line_of(record: &StringRecord, text: &str) -> u64 {
    record.position().map_or(1, |position| {
        let rest = text.as_bytes().get(position.byte() as usize..).unwrap_or_default();
        position.line() + rest.iter().take_while(|&&byte| byte == b'\n').count() as u64
    })
}

/// The candidate that the first line uses most. Variable names hold none of them.
fn delimiter(text: &str) -> u8 {
    let header = text.lines().find(|line| !line.trim().is_empty()).unwrap_or("");
    b"|\t;,"
        .iter()
        .copied()
        .max_by_key(|&candidate| header.bytes().filter(|&byte| byte == candidate).count())
        .unwrap_or(b',')
}
