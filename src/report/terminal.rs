//! A report as aligned text.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use super::{Report, printable};

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", printable(&self.title))?;
        for section in
            self.sections.iter().filter(|section| !section.page_only && !section.rows.is_empty())
        {
            let header = (!section.columns.is_empty()).then_some(&section.columns);
            let rows: Vec<Vec<String>> = header
                .into_iter()
                .chain(&section.rows)
                .map(|row| row.iter().map(|cell| printable(cell)).collect())
                .collect();
            let width = |column: usize| {
                rows.iter()
                    .filter(|row| column + 1 < row.len())
                    .map(|row| row[column].width())
                    .max()
                    .unwrap_or(0)
            };
            let widths: Vec<usize> =
                (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
            writeln!(f)?;
            for row in &rows {
                let padded = row.iter().zip(&widths).map(|(cell, width)| {
                    format!("  {cell}{}", " ".repeat(width.saturating_sub(cell.width())))
                });
                writeln!(f, "{}", padded.collect::<String>().trim_end())?;
            }
        }
        Ok(())
    }
}
