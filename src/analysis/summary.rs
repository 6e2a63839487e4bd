//! Summaries of a number.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::builder::Builder;
use super::columns::Picker;
use super::frames::{PARAMETER_VARIABLES, View};
use super::methods;
use super::origin::Origin;
use super::results::Cell;
use super::scope::Scope;
use crate::data::{Kind, Record, Variable};
use crate::diagnostic::{Diagnostic, Fallible};
use crate::expr::Lookup;
use crate::stats::{Sample, one_sample};
use crate::study::{Block, Collected, Conventions, Pattern, Statistic, Summary, SummaryForm, Unit};
use crate::text::Text;

/// What one column has to summarise.
struct Values<'a> {
    variable: Variable<'a>,
    sample: Sample,
    records: usize,
    origin: Option<Arc<Origin>>,
    subjects: usize,
    decimals: u8,
}

impl Values<'_> {
    fn statistic(&self, statistic: Statistic, conventions: &Conventions) -> Option<f64> {
        let sample = &self.sample;
        let percentile = |percent: u8| sample.percentile(percent, conventions.quantiles);
        match statistic {
            Statistic::Count => Some(sample.n() as f64),
            Statistic::Subjects => Some(self.subjects as f64),
            Statistic::Missing => Some((self.records - sample.n()) as f64),
            Statistic::Mean => sample.mean(),
            Statistic::MeanLower | Statistic::MeanUpper => {
                Some(statistic.pick(one_sample(sample)?.interval(conventions.intervals.confidence)))
            }
            Statistic::Sd => sample.sd(),
            Statistic::Se => sample.se(),
            Statistic::Variance => sample.sd().map(|sd| sd * sd),
            Statistic::Median => percentile(50),
            Statistic::Q1 => percentile(25),
            Statistic::Q3 => percentile(75),
            Statistic::Percentile(percent) => percentile(percent),
            Statistic::Iqr => sample.snap(percentile(75)? - percentile(25)?),
            Statistic::Min => sample.snap(sample.min()?),
            Statistic::Max => sample.snap(sample.max()?),
            Statistic::Range => sample.snap(sample.max()? - sample.min()?),
            Statistic::Sum => sample.sum(),
            Statistic::Cv => sample.cv(),
            Statistic::GeometricMean => sample.geometric_mean(),
            Statistic::GeometricCv => sample.geometric_cv(),
            _ => None,
        }
    }
}

impl<'a> Builder<'a, '_> {
    pub fn summary(&mut self, block: &'a Block, summary: &'a Summary, scope: &Scope<'a>) -> Fallible<()> {
        let view = scope.view;
        let picker = Picker::new(self.columns, scope)?;
        let dealt = picker.deal(&scope.records);
        let mut columns: Vec<Values<'a>> = Vec::new();
        for (index, (column, records)) in self.columns.iter().zip(dealt).enumerate() {
            let name = column.across.and_then(|across| across.variable.as_ref()).unwrap_or(&summary.variable);
            let variable = view.number(name)?;
            if summary.unit == Unit::Subject {
                self.one_each(view, &column.described(), &records)?;
            }
            let alike = scope.records.iter().copied().filter(|&record| picker.suits(index, record));
            let decimals = self.precision.decimals(&summary.collected, variable, view, alike)?;
            let sample = Sample::new(records.iter().map(|&record| variable.number(record)));
            columns.push(Values {
                variable,
                sample,
                records: records.len(),
                origin: view.trace(|| Origin::new(scope, &[column], String::new(), &records, Some(variable))),
                subjects: column.subjects.and(&scope.subgroup).count(),
                decimals,
            });
        }

        // A change has no place beside the value at baseline.
        let has_values = |variable: Variable<'a>| scope.records.iter().any(|&record| !variable.is_missing(record));
        let own_has_values = has_values(view.number(&summary.variable)?);
        let cell = |values: &Values<'a>, pattern: &Arc<Pattern>| {
            if own_has_values && !has_values(values.variable) {
                return None;
            }
            let (name, value) = (values.variable.column.name.to_uppercase(), |statistic| {
                values.statistic(statistic, &block.conventions)
            });
            let method = || methods::summary(&name, pattern, &block.conventions);
            let origin = values.origin.as_deref().map(|origin| Arc::new(Origin { method: method(), ..origin.clone() }));
            pattern
                .fits(Statistic::OF_SUMMARY)
                .then(|| Cell::new(pattern, &name, Some(values.decimals), block, origin, value))
        };
        let across: Option<Vec<&Arc<Pattern>>> =
            self.columns.iter().map(|column| column.across?.cell.as_ref()).collect();
        let variable = view.number(&summary.variable)?;
        let title = Text::literal(variable.column.title());
        let all_with = |pattern: &Arc<Pattern>| columns.iter().map(|values| cell(values, pattern)).collect();
        let first = match (across, &summary.form) {
            (Some(patterns), _) => self.beside_heading(
                block,
                &title,
                columns.iter().zip(patterns).map(|(values, pattern)| cell(values, pattern)).collect(),
            ),
            (None, SummaryForm::Cell(pattern)) => self.beside_heading(block, &title, all_with(pattern)),
            (None, SummaryForm::Lines(lines)) => {
                lines.iter().enumerate().for_each(|(index, line)| {
                    self.push(block, &line.label, line.id.as_ref(), all_with(&line.cell), index > 0)
                });
                self.rows.len() - lines.len()
            }
        };
        let precision = self.precision;
        self.compare_numbers(block, variable, scope, first, &|records| {
            precision.decimals(&summary.collected, variable, view, records.iter().copied())
        })
    }
}

/// The decimals of one variable for each parameter, by the parameter's identity.
type ByParameter = Rc<HashMap<u64, u8>>;

/// Finds the decimals that data were collected with, and remembers those that it had to infer.
#[derive(Default)]
pub struct Precision {
    /// By dataset, variable and parameter variable.
    inferred: RefCell<HashMap<[String; 3], ByParameter>>,
}

impl Precision {
    /// The most decimals of any parameter among `records`.
    pub fn decimals(
        &self,
        collected: &Collected,
        variable: Variable<'_>,
        view: View<'_>,
        records: impl Iterator<Item = Record>,
    ) -> Fallible<u8> {
        let parameters: Vec<Variable<'_>> = match &collected.parameter {
            Some(name) => vec![view.variable(name)?],
            None => {
                PARAMETER_VARIABLES.iter().filter_map(|name| view.dataset().column(name)).map(Variable::of).collect()
            }
        };
        warn_of_unknown_keys(collected, &parameters, view);
        let declared = &collected.decimals;
        if let Some(decimals) = declared.of(&variable.column.name) {
            return Ok(decimals);
        }
        let parameter = parameters.first().copied();
        let examples: HashMap<u64, Record> = records.map(|record| (identity(parameter, record), record)).collect();
        let each = examples.into_iter().map(|(identity, record)| {
            let named = parameters.iter().find_map(|parameter| declared.of(&parameter.spelled(record)));
            named
                .or(declared.default)
                .unwrap_or_else(|| self.inferred(variable, parameter, view).get(&identity).copied().unwrap_or(0))
        });
        Ok(each.max().or(declared.default).unwrap_or(0))
    }

    /// Looks at the whole dataset, so that a parameter has one precision in every table.
    fn inferred(&self, variable: Variable<'_>, parameter: Option<Variable<'_>>, view: View<'_>) -> ByParameter {
        let key = [
            view.dataset().name.clone(),
            variable.column.name.clone(),
            parameter.map(|parameter| parameter.column.name.clone()).unwrap_or_default(),
        ];
        let infer = || {
            let mut values: HashMap<u64, Vec<f64>> = HashMap::new();
            for record in (0..view.dataset().records as Record).filter(|&record| !variable.is_missing(record)) {
                values.entry(identity(parameter, record)).or_default().push(variable.number(record));
            }
            Rc::new(values.into_iter().map(|(identity, values)| (identity, infer_decimals(&values))).collect())
        };
        self.inferred.borrow_mut().entry(key).or_insert_with(infer).clone()
    }
}

fn identity(parameter: Option<Variable<'_>>, record: Record) -> u64 {
    parameter.map_or(0, |parameter| parameter.identity(record))
}

fn warn_of_unknown_keys(collected: &Collected, parameters: &[Variable<'_>], view: View<'_>) {
    let values = parameters.iter().flat_map(|parameter| parameter.column.distinct_texts()).map(|value| &**value);
    let known = || {
        values.clone().chain(view.dataset().names.iter().chain(&view.of_subjects().dataset().names).map(String::as_str))
    };
    for (key, span) in
        collected.decimal_keys.iter().filter(|_| parameters.iter().all(|parameter| parameter.kind() == Kind::Text))
    {
        if !known().any(|name| name.eq_ignore_ascii_case(key.trim())) {
            view.report(
                Diagnostic::warning(format!("`{key}` is no parameter or variable, so these decimals are not used"))
                    .at(span)
                    .suggest(key, known().filter(|name| !name.is_empty())),
            );
        }
    }
}

/// The fewest decimals, up to six, that hold every value.
///
/// Values that need more were computed and not collected. They get three digits of the largest.
fn infer_decimals(values: &[f64]) -> u8 {
    const POWERS: [f64; 7] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6];
    let largest = values.iter().fold(0.0_f64, |largest, value| largest.max(value.abs()));
    let holds = |power: &f64| {
        values.iter().all(|value| (value * power - (value * power).round()).abs() <= 1e-11 * largest * power)
    };
    let decimals = POWERS.iter().position(holds).or_else(|| POWERS.iter().position(|power| largest * power >= 100.0));
    decimals.unwrap_or(POWERS.len() - 1) as u8
}

#[cfg(test)]
mod tests {
    use super::infer_decimals;

    #[test]
    fn decimals_are_inferred_through_noise_and_capped_for_computed_values() {
        assert_eq!(infer_decimals(&[]), 0);
        assert_eq!(infer_decimals(&[140.0, 0.0, -3.0]), 0);
        assert_eq!(infer_decimals(&[140.1 - 140.0, 5.399_999_999_999_999_5]), 1);
        assert_eq!(infer_decimals(&[1.0, 0.005]), 3);
        assert_eq!(infer_decimals(&[61.0, 170.0 / 3.0]), 1);
        assert_eq!(infer_decimals(&[1.0 / 3.0]), 3);
    }
}
