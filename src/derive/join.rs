//! `join`: variables from another dataset. It never adds or removes a record.

use std::collections::HashMap;

use super::Context;
use super::table::{Field, Table, described, order};
use crate::data::{Column, Kind, Record, Variable};
use crate::diagnostic::{Diagnostic, Fallible};
use crate::expr::Name;
use crate::stats::{Sample, trapezoid};
use crate::study::{Aggregate, Join};

/// A missing value matches nothing.
fn key(variables: &[Variable<'_>], record: Record) -> Option<Vec<String>> {
    variables.iter().map(|own| (!own.is_missing(record)).then(|| own.spelled(record).into_owned())).collect()
}

pub fn join(mut table: Table, spec: &Join, context: &Context<'_>) -> Fallible<Table> {
    let other = context.table(&spec.dataset);
    let subject = Name { span: spec.dataset.span.clone(), ..context.id.clone() };
    let (ours, theirs): (Vec<Name>, Vec<Name>) =
        if spec.by.is_empty() { (vec![subject.clone()], vec![subject]) } else { spec.by.iter().cloned().unzip() };
    let (our_keys, their_keys) = (table.variables(&ours)?, other.variables(&theirs)?);
    let mut index: HashMap<Vec<String>, Vec<Record>> = HashMap::new();
    for record in other.meeting(&spec.filter, context)? {
        key(&their_keys, record).into_iter().for_each(|key| index.entry(key).or_default().push(record));
    }
    if let Some((name, is_last)) = &spec.keep {
        let by = [other.variable(name)?];
        for same in index.values_mut() {
            let dated = same.iter().copied().filter(|&record| !by[0].is_missing(record));
            let end = if *is_last {
                dated.max_by(|&a, &b| order(&by, a, b))
            } else {
                dated.min_by(|&a, &b| order(&by, a, b))
            };
            same.retain(|&record| end.is_none_or(|end| order(&by, record, end).is_eq()));
        }
    }
    let found = |record: Record| key(&our_keys, record).and_then(|key| index.get(&key)).map_or(&[][..], Vec::as_slice);
    let matches: Vec<&[Record]> = (0..table.records as Record).map(found).collect();
    if spec.filter.is_empty() && other.records > 0 && table.records > 0 && matches.iter().all(|found| found.is_empty())
    {
        let warning = Diagnostic::warning(format!("no record of {} matches one of {}", table.name, other.name));
        context
            .notes
            .borrow_mut()
            .push(warning.at(&spec.dataset.span).hint("are the keys written the same way in both?"));
    }

    let mut fields = Vec::new();
    let takes_all = spec.take.is_empty() && spec.flag.is_none();
    let new = other.fields.iter().filter(|field| takes_all && table.field(&field.column.name).is_none());
    for field in new.filter(|field| theirs.iter().all(|key| key.variable != field.column.name)) {
        fields.push(taken(&field.column.name, field, &matches, other, &their_keys)?);
    }
    for (name, source, aggregate) in &spec.take {
        if table.field(&name.variable).is_some() {
            let fault = Diagnostic::error(format!("{} already has {}", table.name, name.variable)).at(&name.span);
            return Err(fault.hint(format!(
                "give it another name, as in `{{ OTHER = \"{}\" }}`, or drop it first",
                source.variable
            )));
        }
        let Some(aggregate) = aggregate else {
            fields.push(taken(&name.variable, other.named(source)?, &matches, other, &their_keys)?);
            continue;
        };
        let variable = if *aggregate == Aggregate::Count { other.variable(source)? } else { other.number(source)? };
        let kind = if matches!(aggregate, Aggregate::Min | Aggregate::Max) { variable.kind() } else { Kind::Number };
        let times =
            spec.over.as_ref().filter(|_| *aggregate == Aggregate::Area).map(|name| other.number(name)).transpose()?;
        let value = |found: &&[Record]| match times {
            Some(times) => area(variable, times, found, &their_keys),
            None => Ok(summarised(*aggregate, variable, found).unwrap_or(f64::NAN)),
        };
        let values = matches.iter().map(value).collect::<Fallible<_>>()?;
        let why = |record: Record| {
            let inputs = matches[record as usize].iter().flat_map(|&own| other.inputs([source.variable.as_str()], own));
            Some((
                format!("{} of {}.{}", format!("{aggregate:?}").to_lowercase(), other.name, source.variable),
                inputs.collect(),
            ))
        };
        fields.push(table.explained(Column::of_numbers(&name.variable, kind, values), why));
    }
    if let Some(flag) = &spec.flag {
        let flags =
            Column::of_texts(&flag.variable, matches.iter().map(|found| if found.is_empty() { "N" } else { "Y" }));
        let conditions: String = spec.filter.iter().map(|condition| format!(", {}", condition.text())).collect();
        let names =
            || theirs.iter().chain(spec.filter.iter().flat_map(|own| own.names())).map(|name| name.variable.as_str());
        fields.push(table.explained(flags, |record| {
            let inputs = matches[record as usize].iter().flat_map(|&own| other.inputs(names(), own));
            Some((format!("whether {} has a record{conditions}", other.name), inputs.collect()))
        }));
    }
    fields.into_iter().for_each(|field| table.put(field));
    Ok(table)
}

/// Several matches that agree on the value are as good as one.
fn taken(name: &str, field: &Field, matches: &[&[Record]], other: &Table, keys: &[Variable<'_>]) -> Fallible<Field> {
    let variable = field.variable();
    let differ =
        |found: &&&[Record]| found.iter().any(|&record| variable.identity(record) != variable.identity(found[0]));
    if let Some(found) = matches.iter().find(differ) {
        let (count, place) = (found.len(), described(keys, found[0]));
        return Err(Diagnostic::error(format!(
            "{} has {count} records with {place}, which differ in {}",
            other.name, field.column.name
        ))
        .hint("narrow them with `by`, `where` or `keep`, or summarise them with `min`, `max`, `mean`, `sum` or `n`"));
    }
    let cells: Vec<_> = matches.iter().map(|found| found.first().map(|&record| (field, record))).collect();
    let mut taken = Field::of_cells(name, variable.kind(), &cells);
    taken.column.label.clone_from(&field.column.label);
    Ok(taken)
}

fn summarised(aggregate: Aggregate, variable: Variable<'_>, records: &[Record]) -> Option<f64> {
    let sample = Sample::new(records.iter().map(|&record| variable.number(record)));
    match aggregate {
        Aggregate::Count => Some(records.iter().filter(|&&record| !variable.is_missing(record)).count() as f64),
        Aggregate::Min => sample.min(),
        Aggregate::Max => sample.max(),
        Aggregate::Sum => sample.sum(),
        Aggregate::Mean | Aggregate::Area => sample.mean(),
    }
}

/// The mean height of the line through the records that have a value and a time. It needs two.
fn area(variable: Variable<'_>, times: Variable<'_>, records: &[Record], keys: &[Variable<'_>]) -> Fallible<f64> {
    let mut records: Vec<Record> =
        records.iter().copied().filter(|&own| !variable.is_missing(own) && !times.is_missing(own)).collect();
    records.sort_by(|&a, &b| order(&[times], a, b));
    if let Some(pair) = records.windows(2).find(|pair| order(&[times], pair[0], pair[1]).is_eq()) {
        let fault = Diagnostic::error(format!("two values have {}", described(&[keys, &[times]].concat(), pair[0])));
        return Err(fault.hint("narrow them with `by` or `where`"));
    }
    let weights = trapezoid(&records.iter().map(|&own| times.number(own)).collect::<Vec<_>>());
    Ok(weights.map_or(f64::NAN, |weights| {
        weights.iter().zip(&records).map(|(weight, &own)| weight * variable.number(own)).sum()
    }))
}
