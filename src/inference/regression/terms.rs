//! The terms of a regression: formulas of columns.

use crate::error::count_within;
use crate::formula::{self, Builder, Expr, Rounding, Scope};
use crate::{Error, Result, text};

const MOST_TERMS: usize = 20;

pub(crate) struct Terms {
    /// The columns that they name, in order of appearance.
    pub(crate) columns: Vec<String>,
    pub(crate) terms: Vec<Term>,
}

pub(crate) struct Term {
    pub(crate) text: String,
    /// Its text in pieces, each followed by the place of a column, and what is left after the last.
    pieces: (Vec<(String, usize)>, String),
    /// Its variables are the columns.
    expr: Expr,
}

/// As in a file's header, case and outer spaces do not count, unless they tell two names apart.
pub(super) fn position<S: AsRef<str>>(columns: &[S], name: &str) -> Option<usize> {
    let folded = |name: &str| name.trim().to_lowercase();
    let exact = columns.iter().position(|own| own.as_ref() == name);
    exact.or_else(|| columns.iter().position(|own| folded(own.as_ref()) == folded(name)))
}

impl Terms {
    pub(super) fn new(texts: &[String]) -> Result<Self> {
        count_within("the number of terms", texts.len(), 0, MOST_TERMS)?;
        let mut columns = Vec::new();
        let term = |text: &String| {
            Term::new(text, &mut columns)
                .map_err(|error| error.about(format_args!("the term `{}`", text::shorten(text))))
        };
        Ok(Self { terms: texts.iter().map(term).collect::<Result<_>>()?, columns })
    }

    /// The value of each term, given that of each column.
    pub(crate) fn at(&self, columns: &[f64]) -> Vec<f64> {
        self.terms.iter().map(|term| term.at(columns, &mut Vec::new())).collect()
    }

    /// What is `given` for each column, in their order.
    pub(super) fn in_order<T: Clone>(&self, given: &[(String, T)]) -> Result<Vec<T>> {
        let mut ordered = vec![None; self.columns.len()];
        for (name, value) in given {
            let known = self.columns.iter().map(String::as_str);
            let unknown =
                || Error::invalid(text::unknown("column of the terms", name, known)).about("`at`");
            if ordered[position(&self.columns, name).ok_or_else(unknown)?]
                .replace(value.clone())
                .is_some()
            {
                return Err(Error::invalid(format!("`at` gives `{}` twice", text::shorten(name))));
            }
        }
        let value = |(value, column): (Option<T>, &String)| {
            value.ok_or_else(|| {
                Error::invalid(format!("`at` needs a value for `{}`", text::shorten(column)))
            })
        };
        ordered.into_iter().zip(&self.columns).map(value).collect()
    }
}

impl Term {
    /// Adds the names that are new to `columns`.
    fn new(text: &str, columns: &mut Vec<String>) -> Result<Self> {
        if text.matches('`').count() % 2 == 1 {
            return Err(Error::syntax("a backquote is not closed"));
        }
        let (mut pieces, mut literal) = (Vec::new(), String::new());
        let mut add = |literal: &mut String, name: &str| {
            let place = columns.iter().position(|own| own == name).unwrap_or(columns.len());
            columns.extend((place == columns.len()).then(|| name.to_owned()));
            pieces.push((std::mem::take(literal), place));
        };
        for (number, part) in text.split('`').enumerate() {
            if number % 2 == 1 {
                add(&mut literal, part);
                continue;
            }
            let mut done = 0;
            for name in formula::names_in(part)?
                .into_iter()
                .filter(|name| !["pi", "and", "or", "not"].contains(name))
            {
                // Each name is a slice of the part.
                let start = name.as_ptr().addr() - part.as_ptr().addr();
                literal += &part[done..start];
                add(&mut literal, name);
                done = start + name.len();
            }
            literal += &part[done..];
        }
        let mut term =
            Self { text: text.to_owned(), pieces: (pieces, literal), expr: Expr::default() };
        let identifier = |(place, name): (usize, &String)| match formula::check_name(name) {
            Ok(()) => name.clone(),
            Err(_) => format!(" _column_{place} "),
        };
        let (names, mut builder): (Vec<String>, _) =
            (columns.iter().enumerate().map(identifier).collect(), Builder::default());
        let scope: Scope = names
            .iter()
            .enumerate()
            .map(|(place, name)| (name.trim().to_owned(), builder.variable(place)))
            .collect();
        let root = formula::parse(&term.written(&names), &scope, &mut builder)?;
        term.expr = builder.finish(root);
        Ok(term)
    }

    /// Its text with another for each column.
    pub(super) fn written(&self, columns: &[String]) -> String {
        let pieces =
            self.pieces.0.iter().flat_map(|(literal, column)| [literal, &columns[*column]]);
        pieces.chain([&self.pieces.1]).map(String::as_str).collect()
    }

    pub(super) fn at(&self, columns: &[f64], nodes: &mut Vec<f64>) -> f64 {
        self.expr.eval(columns, Rounding::Binary, nodes)
    }
}
