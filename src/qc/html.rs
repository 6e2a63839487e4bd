//! A comparison as one HTML file, with no script and nothing to fetch.

use std::path::Path;

use askama::Template;

use super::report::{CellView, Comparison, Difference, DifferenceKind as Kind, OutputComparison, Pairing, RowView};
use crate::diagnostic::{Diagnostic, Error};
use crate::record::TOOL_VERSION;
use crate::save;

/// How many rows and differences of one output are shown. Rows that differ go first.
const MOST_ROWS: usize = 2000;

#[derive(Template)]
#[template(path = "html/comparison.html", config = "templates/askama.toml")]
struct Page<'a> {
    comparison: &'a Comparison,
}

impl Page<'_> {
    fn total(&self, count: fn(&OutputComparison) -> usize) -> usize {
        self.comparison.outputs.iter().map(count).sum()
    }

    fn summary(&self) -> String {
        let verdict = match (self.comparison.is_complete(), self.comparison.passed()) {
            (false, _) => "The comparison is not complete.",
            (true, false) => "There are differences.",
            (true, true) => "There are no open differences.",
        };
        format!(
            "{verdict} Values compared: {}. Unpaired: {} on the left, {} on the right. Differences: {} open, {} accepted, {} ignored.",
            self.total(|output| output.compared),
            self.total(|output| output.unpaired_left),
            self.total(|output| output.unpaired_right),
            self.total(|output| output.open().count()),
            self.total(OutputComparison::accepted),
            self.total(|output| output.ignored),
        )
    }
}

impl Pairing {
    fn side(&self, side: &usize) -> Option<&str> {
        [&self.left, &self.right][*side].as_deref()
    }

    fn class(&self) -> &'static str {
        if self.left.is_some() && self.right.is_some() { "" } else { "unpaired" }
    }
}

impl Difference {
    fn class(&self) -> &'static str {
        if self.accepted.is_some() { "accepted" } else { self.kind.name() }
    }
}

impl OutputComparison {
    fn accepted(&self) -> usize {
        self.differences.len() - self.open().count()
    }

    fn right_file(&self) -> &str {
        self.right.as_deref().and_then(|path| path.rsplit(['/', '\\']).next()).unwrap_or_default()
    }

    /// The overview's columns.
    fn counts(&self) -> Vec<usize> {
        let groups =
            [&[Kind::Number, Kind::Text][..], &[Kind::Unpaired, Kind::Duplicate], &[Kind::Precision], &[Kind::Wording]];
        let open = groups.map(|kinds| self.open().filter(|difference| kinds.contains(&difference.kind)).count());
        [&[self.compared, self.unpaired_left, self.unpaired_right][..], &open, &[self.accepted()]].concat()
    }

    /// The class and the words of the verdict.
    fn verdict(&self) -> (&'static str, &'static str) {
        match (&self.left, &self.right, self.open().min_by_key(|difference| difference.kind)) {
            _ if self.problem.is_some() => ("number", "not compared"),
            (_, None, worst) => (worst.map_or("accepted", Difference::class), "left only"),
            (None, _, worst) => (worst.map_or("accepted", Difference::class), "right only"),
            (_, _, Some(worst)) if worst.kind == Kind::Wording => (worst.class(), "differs in wording only"),
            (_, _, Some(worst)) => (worst.class(), "differs"),
            _ if self.differences.is_empty() => ("same", "same"),
            _ => ("accepted", "accepted"),
        }
    }

    fn class_of(&self, cell: &CellView) -> &'static str {
        let differences = cell.differences.iter().map(|&at| &self.differences[at]);
        differences
            .min_by_key(|difference| (difference.accepted.is_some(), difference.kind))
            .map_or("", Difference::class)
    }

    fn shown_rows(&self) -> Vec<(&Pairing, &RowView)> {
        let differs = |row: &RowView| row.cells.iter().any(|cell| !cell.differences.is_empty());
        let rows = self.rows.iter().zip(&self.view).filter(|(_, row)| self.rows.len() <= MOST_ROWS || differs(row));
        rows.take(MOST_ROWS).collect()
    }

    fn shown_differences(&self) -> Vec<&Difference> {
        let mut differences: Vec<&Difference> = self.differences.iter().collect();
        differences.sort_by_key(|difference| (difference.accepted.is_some(), difference.kind));
        differences.truncate(MOST_ROWS);
        differences
    }
}

impl Comparison {
    /// Writes the report as one self-contained page: an overview, then each output side by side.
    ///
    /// The name must end in `.html`, so that a slip cannot replace an output.
    pub fn write_html(&self, path: &Path) -> Result<(), Error> {
        if !path.extension().is_some_and(|own| ["html", "htm"].iter().any(|known| own.eq_ignore_ascii_case(known))) {
            return Err(Diagnostic::error(format!("{} is no name for an HTML report", path.display()))
                .hint("end it in .html")
                .into());
        }
        Ok(save::replace(path, Page { comparison: self }.to_string())?)
    }
}
