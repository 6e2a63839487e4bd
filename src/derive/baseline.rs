//! `baseline`: the baseline record of each series, and the changes from it.

use super::Context;
use super::table::{Table, described, order};
use crate::data::{Column, Kind, Record, Variable};
use crate::diagnostic::{Diagnostic, Fallible};
use crate::number;
use crate::study::Baseline;

/// Sets `CHG` and `PCHG` in the records from `first` on, where they are after baseline.
pub fn put_changes(table: &mut Table, first: usize, is_after: &dyn Fn(usize) -> bool) {
    let (Some(value), Some(base)) = (table.find("AVAL"), table.find("BASE")) else { return };
    let each = (first..table.records).map(|at| {
        let base = if is_after(at) { base.number(at as Record) } else { f64::NAN };
        let change = number::change(value.number(at as Record), base);
        [change, if base == 0.0 { f64::NAN } else { 100.0 * change / base }]
    });
    let changes: Vec<[f64; 2]> = each.collect();
    for (which, (name, how)) in [("CHG", "AVAL - BASE"), ("PCHG", "100 * (AVAL - BASE) / BASE")].into_iter().enumerate()
    {
        let why = |table: &Table, at: usize| {
            (format!("{how}, after baseline"), table.inputs(["AVAL", "BASE"], (first + at) as Record))
        };
        table.put_numbers(name, first, |at| changes[at][which], &why);
    }
}

pub fn mark(mut table: Table, spec: &Baseline, context: &Context<'_>) -> Fallible<Table> {
    let (series, by, values) = (table.series(&spec.by, context)?, table.variables(&spec.order)?, table.values());
    if values.is_empty() {
        return Err(
            Diagnostic::error("a baseline needs AVAL or AVALC").hint("add a `set`, `stack` or `score` step first")
        );
    }
    let mut is_early = vec![false; table.records];
    table.meeting(&spec.filter, context)?.into_iter().for_each(|record| is_early[record as usize] = true);
    let (mut baselines, mut is_after): (Vec<Option<Record>>, _) =
        (vec![None; table.records], vec![false; table.records]);
    for same in table.groups(&series, 0..table.records as Record) {
        let early: Vec<Record> =
            same.iter().copied().filter(|&own| is_early[own as usize]).filter(table.has_value()).collect();
        let Some(last) = early.iter().copied().max_by(|&a, &b| order(&by, a, b)) else { continue };
        if early.iter().any(|&own| order(&by, own, last).is_eq() && order(&values, own, last).is_ne()) {
            let fault =
                Diagnostic::error(format!("two values tie for baseline: {}", described(&[series, by].concat(), last)));
            return Err(fault.hint("add a variable to `order`, or narrow the condition"));
        }
        for own in same {
            baselines[own as usize] = Some(last);
            is_after[own as usize] = !is_early[own as usize] && order(&by, own, last).is_gt();
        }
    }

    let conditions = spec.filter.iter().map(|own| own.text()).collect::<Vec<_>>().join(" and ");
    let is_baseline = baselines.iter().zip(0..).map(|(baseline, own)| if *baseline == Some(own) { "Y" } else { "" });
    let mut columns = vec![(Column::of_texts("ABLFL", is_baseline), "")];
    for (value, name) in
        values.iter().map(|value: &Variable<'_>| (value, if value.kind() == Kind::Text { "BASEC" } else { "BASE" }))
    {
        let cells = baselines.iter().map(|baseline| baseline.map(|record| (*value, record)));
        columns.push((Column::of_cells(name, value.kind(), cells), if name == "BASE" { "AVAL" } else { "AVALC" }));
    }
    for (column, source) in columns {
        table.put(table.explained(column, |record| {
            let names = [source, spec.order[0].variable.as_str()];
            let inputs = baselines[record as usize].map(|baseline| table.inputs(names, baseline));
            Some((format!("the last record with a value and {conditions}"), inputs.unwrap_or_default()))
        }));
    }
    put_changes(&mut table, 0, &|at| is_after[at]);
    Ok(table)
}
