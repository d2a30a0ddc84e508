//! Gives a merged cell's text to every row of the body that it spans.
//!
//! Merges in the titles and the header are left alone: there, the blank cells show what belongs together.

use super::layout::Layout;
use super::rows::Row;
use super::split::Visit;
use crate::Result;

/// A cell that spans several lines. Its text is in the first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Merge {
    pub(super) first: usize,
    pub(super) last: usize,
    pub(super) column: usize,
}

impl Layout<'_> {
    /// Visits each row of the body.
    pub(super) fn each_row(&self, visit: Visit<'_>) -> Result<()> {
        let table = self.table;
        if table.merged.is_empty() {
            return table.each_row(self.start, visit);
        }
        let mut merges = table.merged.iter().peekable();
        // For each column, the last line and the text of its latest merged cell.
        let mut open: Vec<(usize, String)> = Vec::new();
        table.each_row(self.start, &mut |row| {
            while let Some(merge) = merges.next_if(|merge| merge.first <= row.line) {
                if merge.first == row.line && !row.cell(merge.column).is_empty() {
                    open.resize(open.len().max(merge.column + 1), (0, String::new()));
                    open[merge.column] = (merge.last, row.cell(merge.column).to_owned());
                }
            }
            let cell = |column: usize| match open.get(column) {
                Some((last, text)) if row.line <= *last => text.as_str(),
                _ => row.cell(column),
            };
            let mut cells: Vec<&str> = (0..row.cells.len().max(open.len())).map(cell).collect();
            Row::new(row.line, &mut cells).map_or(Ok(true), &mut *visit)
        })
    }

    /// If a line has its value only from a merged cell above, whether it is a specimen of its own. It is if it has a
    /// cell of its own to the left, where names stand. Otherwise one specimen takes several rows.
    pub(super) fn shares_merged_value(&self, line: usize, column: usize) -> Option<bool> {
        let table = self.table;
        let row = table.row_at(line)?;
        table.cell(row, column).is_empty().then_some(())?;
        Some(table.cells(row).take(column).any(|cell| !cell.is_empty()))
    }
}
