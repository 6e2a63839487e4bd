//! A figure's section as it is to be drawn: each number both as a value and as text.

use super::cell::{self, Shapes};
use super::table::count_text;
use crate::analysis::Section;
use crate::study::{Conventions, Statistic};
use crate::text::Text;

#[derive(Debug, Clone)]
pub struct Chart {
    /// The labels of the `page_by` group.
    pub labels: Vec<Text>,
    pub notes: Vec<Text>,
    /// One for each column: its headings, and the count in the last that has one.
    pub series: Vec<(Text, Option<String>)>,
    pub rows: Vec<ChartRow>,
}

#[derive(Debug, Clone)]
pub struct ChartRow {
    pub label: Text,
    pub id: String,
    pub depth: usize,
    /// One for each series, or none for a heading.
    pub marks: Vec<Option<Mark>>,
}

/// One cell.
#[derive(Debug, Clone)]
pub struct Mark {
    /// The whole cell, as a table would print it.
    pub text: Text,
    pub numbers: Vec<(Statistic, Option<f64>, String)>,
}

/// A value with the ends of its bar, where they are known.
#[derive(Debug, Clone, Copy)]
pub struct Spread {
    pub value: f64,
    pub ends: [Option<f64>; 2],
    /// What the bar shows, if there is one.
    pub bar: &'static str,
}

impl Mark {
    pub fn has(&self, statistic: Statistic) -> bool {
        self.numbers.iter().any(|(own, ..)| *own == statistic)
    }

    pub fn value(&self, statistic: Statistic) -> Option<f64> {
        self.numbers.iter().find(|(own, ..)| *own == statistic)?.1
    }

    pub fn printed(&self, statistic: Statistic) -> &str {
        self.numbers.iter().find(|(own, ..)| *own == statistic).map_or("", |(.., text)| text)
    }

    /// The statistic that is plotted: the one whose limits the cell has, else the first that is no count.
    pub fn lead(&self) -> Option<Statistic> {
        let statistics = || self.numbers.iter().map(|(statistic, ..)| *statistic);
        let has_limits =
            |statistic: &Statistic| statistics().any(|other| other.to_string() == format!("{statistic}_lower"));
        let is_count = |statistic: &Statistic| {
            matches!(statistic, Statistic::Count | Statistic::Subjects | Statistic::Events | Statistic::Denominator)
        };
        statistics()
            .find(has_limits)
            .or_else(|| statistics().find(|statistic| !is_count(statistic)))
            .or_else(|| statistics().next())
    }

    /// The leading statistic with its limits, or else with the first measure of spread that the cell has.
    pub fn spread(&self) -> Option<Spread> {
        let lead = self.lead()?;
        let named =
            |name: &str| self.numbers.iter().find(|(own, ..)| own.to_string() == name).map(|(_, value, _)| *value);
        let value = self.value(lead)?;
        let pair = |low: &str, high: &str, bar: &'static str| Some(([named(low)?, named(high)?], bar));
        let around = |name: &str, bar: &'static str| {
            named(name).map(|half| ([-1.0, 1.0].map(|side| Some(value + side * half?)), bar))
        };
        let bars = [
            pair(&format!("{lead}_lower"), &format!("{lead}_upper"), "confidence limits"),
            pair("lower", "upper", "confidence limits"),
            pair("q1", "q3", "quartiles"),
            around(&format!("{lead}_se"), "± 1 SE"),
            around("se", "± 1 SE"),
            around("sd", "± 1 SD"),
            pair("min", "max", "range"),
        ];
        let (ends, bar) = bars.into_iter().flatten().next().unwrap_or_default();
        Some(Spread { value, ends, bar })
    }
}

impl ChartRow {
    pub fn mark(&self, series: usize) -> Option<&Mark> {
        self.marks.get(series)?.as_ref()
    }
}

impl Chart {
    pub fn new(section: &Section, conventions: &Conventions) -> Chart {
        let series = section.columns.iter().map(|column| {
            let headings = || column.tiers.iter().flatten();
            let label = headings()
                .map(|heading| heading.label.clone())
                .filter(|label| !label.is_empty())
                .reduce(|outer, inner| outer.joined(", ", &inner));
            (
                label.unwrap_or_default(),
                headings().filter_map(|heading| heading.count).next_back().map(|count| count_text(count, conventions)),
            )
        });
        let rows = section.rows.iter().map(|row| {
            let marks = row.cells.iter().map(|cell| {
                let (cell, mut shapes) = (cell.as_ref()?, Shapes::default());
                let printed = cell::print(cell, &mut shapes);
                let numbers = cell
                    .statistics()
                    .map(|(slot, statistic)| (statistic, cell.values[slot], printed.texts[slot].clone()));
                Some(Mark { text: printed.content.text(), numbers: numbers.collect() })
            });
            ChartRow { label: row.label.clone(), id: row.id.clone(), depth: row.depth, marks: marks.collect() }
        });
        Chart {
            labels: section.labels.clone(),
            notes: section.notes.clone(),
            series: series.collect(),
            rows: rows.collect(),
        }
    }

    /// The cells of one series that have `statistic`.
    pub fn with(&self, series: usize, statistic: Statistic) -> impl Iterator<Item = &Mark> {
        self.rows.iter().filter_map(move |row| row.mark(series)).filter(move |mark| mark.has(statistic))
    }

    /// Every value of these statistics.
    pub fn values(&self, statistics: &[Statistic]) -> Vec<f64> {
        let marks = self.rows.iter().flat_map(|row| row.marks.iter().flatten());
        marks.flat_map(|mark| statistics.iter().filter_map(|&statistic| mark.value(statistic))).collect()
    }

    /// The series that have some cell.
    pub fn shown(&self) -> Vec<usize> {
        (0..self.series.len()).filter(|&series| self.rows.iter().any(|row| row.mark(series).is_some())).collect()
    }
}
