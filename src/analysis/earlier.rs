//! Results that a block takes from earlier rows of its table.

use super::builder::Builder;
use super::results::{Cell, Row, join_labels};
use crate::diagnostic::{Diagnostic, Fallible, Span};
use crate::study::Statistic;

impl Builder<'_, '_> {
    /// The one `statistic` of the rows that have this id, or are in a block that has. `None` is not estimable.
    ///
    /// Where a `by` repeats those rows, it is that of the innermost level at hand.
    pub fn earlier(&self, (id, span): &(String, Span), statistic: Statistic) -> Fallible<Option<f64>> {
        let shown = self.rows.iter().enumerate().map(|(at, row)| (row, self.extras.of_row(at).collect()));
        let rows: Vec<(&Row, Vec<&Cell>)> = self.hidden.iter().map(|row| (row, Vec::new())).chain(shown).collect();
        let mut found: Vec<(&Row, Option<f64>)> = Vec::new();
        for (row, extras) in rows.iter().filter(|(row, _)| format!(".{}.", row.id).contains(&format!(".{id}."))) {
            for cell in row.cells.iter().flatten().chain(extras.iter().copied()) {
                found.extend(
                    cell.statistics().filter(|(_, own)| *own == statistic).map(|(slot, _)| (*row, cell.values[slot])),
                );
            }
        }
        let under = |depth: usize| {
            let start = if depth == 0 { String::new() } else { join_labels(&self.path[..depth]) + " :: " };
            Some(found.iter().filter(|(row, _)| row.key.starts_with(&start)).collect::<Vec<_>>())
                .filter(|near| !near.is_empty())
        };
        match (0..=self.path.len()).rev().find_map(under).as_deref() {
            Some([(_, value)]) => Ok(*value),
            Some(several) => {
                Err(Diagnostic::error(format!("the rows of `{id}` have {} values of `{statistic}`", several.len()))
                    .at(span)
                    .hint("give the one line that you mean an id of its own"))
            }
            None => {
                Err(Diagnostic::error(format!("no earlier row with the id `{id}` shows `{statistic}`")).at(span).hint(
                    format!("put `{{{statistic}}}` in one of its cells; `hidden = true` keeps a block off the page"),
                ))
            }
        }
    }
}
