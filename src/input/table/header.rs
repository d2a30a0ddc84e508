//! The names of a table's columns, from a header of one row or two.

use super::cell::is_unit;
use super::rows::{NATIVE, Table, is_named, shown};

#[derive(Default)]
pub(super) struct Header {
    /// `None` if the table has no header.
    pub(super) line: Option<usize>,
    pub(super) names: Vec<String>,
    /// Other ways to name each column, in the order in which they are tried.
    aliases: Vec<Vec<String>>,
    /// The line of a second row, and its text.
    pub(super) units: Option<(usize, String)>,
    pub(super) warnings: Vec<String>,
}

fn owned(cells: &[&str]) -> Vec<String> {
    cells.iter().map(|cell| cell.trim_start_matches(NATIVE).to_owned()).collect()
}

impl Header {
    pub(super) fn new(line: usize, names: &[&str]) -> Self {
        Self { line: Some(line), names: owned(names), ..Self::default() }
    }

    /// Two rows above the body: names and units, groups and names, or a title and names. The one at `found` is the
    /// header if they do not belong together; `is_named` says that it has the name that was asked for.
    pub(super) fn of_two(
        table: &Table<'_>,
        rows: [usize; 2],
        cells: [&[&str]; 2],
        found: usize,
        is_named: bool,
    ) -> Self {
        let ([upper, lower], lines) = (cells, rows.map(|row| table.line(row)));
        let is_blank_above = |column: usize| upper.get(column).is_none_or(|cell| cell.is_empty());
        let opened = upper.iter().position(|cell| !cell.is_empty()).unwrap_or(0);
        let is_title = opened == 0 && upper.len() == 1;
        if !is_title
            && (opened..lower.len())
                .any(|column| is_blank_above(column) && !lower[column].is_empty())
        {
            return Self::grouped(lines[found], upper, lower);
        }
        let has_units = lower.iter().all(|cell| is_unit(cell));
        if found == 1 && (is_named && upper.len() == 1 || !has_units || upper.len() < lower.len()) {
            return Self::new(lines[1], lower);
        }
        let text = shown(
            &lower.iter().copied().filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(" "),
        );
        let mut header = Self { aliases: vec![owned(lower)], ..Self::new(lines[0], upper) };
        if !has_units {
            header.warnings.push(format!(
                "line {}, `{text}`, was taken as part of the header, and not as a specimen",
                lines[1]
            ));
        }
        Self { units: Some((lines[1], text)), ..header }
    }

    /// A header whose upper cells each span the columns up to the next, as merged cells do.
    fn grouped(line: usize, upper: &[&str], lower: &[&str]) -> Self {
        let (mut groups, mut members) = (owned(upper), owned(lower));
        let width = groups.len().max(members.len());
        groups.resize(width, String::new());
        members.resize(width, String::new());
        for column in 1..width {
            if groups[column].is_empty() && !members[column].is_empty() {
                groups[column] = groups[column - 1].clone();
            }
        }
        let in_full: Vec<String> = groups
            .iter()
            .zip(&members)
            .map(|(group, member)| format!("{group} {member}").trim().to_owned())
            .collect();
        let mut sorted = members.clone();
        sorted.sort();
        let is_unique = |member: &String| {
            sorted.get(sorted.partition_point(|other| other < member) + 1) != Some(member)
        };
        let name = |(member, in_full): (&String, &String)| {
            if is_unique(member) && !is_unit(member) { member } else { in_full }.clone()
        };
        let names = members.iter().zip(&in_full).map(name).collect();
        Self { line: Some(line), names, aliases: vec![in_full, members, groups], ..Self::default() }
    }

    /// Moves every name one column to the right.
    pub(super) fn shift(&mut self) {
        self.aliases
            .iter_mut()
            .chain([&mut self.names])
            .for_each(|names| names.insert(0, String::new()));
        self.warnings.push("the header is one cell short, so the first column was taken as the rows' names, as R writes them".into());
    }

    /// Empty if the column has none.
    pub(super) fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }

    /// A column's name, or else its number.
    pub(super) fn label(&self, column: usize) -> String {
        match self.name(column) {
            "" => (column + 1).to_string(),
            name => shown(name),
        }
    }

    /// Every text that heads a column.
    pub(super) fn texts(&self, column: usize) -> impl Iterator<Item = &str> {
        [&self.names]
            .into_iter()
            .chain(&self.aliases)
            .filter_map(move |names| names.get(column))
            .map(String::as_str)
    }

    /// The columns of this name.
    pub(super) fn find(&self, name: &str) -> Vec<usize> {
        let matches = |names: &Vec<String>| {
            (0..names.len()).filter(|&column| is_named(&names[column], name)).collect()
        };
        [&self.names]
            .into_iter()
            .chain(&self.aliases)
            .map(matches)
            .find(|found: &Vec<usize>| !found.is_empty())
            .unwrap_or_default()
    }
}
