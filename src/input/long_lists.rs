//! Takes long lists of numbers out of a TOML text before it is parsed.
//!
//! The parser keeps about a hundred bytes for each byte of such a list. Each is read here, and blanked in the text
//! that the parser sees, so every place in the file stays where it was.

use std::borrow::Cow;
use std::collections::HashMap;

/// A list with fewer numbers is left to the parser.
const SHORTEST: usize = 1000;

pub(super) struct LongLists<'a> {
    pub(super) blanked: Cow<'a, str>,
    /// By the place of the opening bracket. A bracket within a string or a comment may be among them.
    pub(super) lists: HashMap<usize, Vec<f64>>,
}

impl<'a> LongLists<'a> {
    pub(super) fn new(source: &'a str) -> Self {
        let (mut blanked, mut lists, mut next) = (Cow::Borrowed(source), HashMap::new(), 0);
        while let Some(open) = source[next..].find('[').map(|at| next + at) {
            next = open + 1;
            let Some(close) = source[next..].find(['[', ']']).map(|at| next + at) else { break };
            let is_value =
                source[..open].trim_end().ends_with('=') && source[close..].starts_with(']');
            let numbers = (is_value && close - open > SHORTEST)
                .then(|| numbers(&source[next..close]))
                .flatten();
            if let Some(numbers) = numbers.filter(|numbers| numbers.len() >= SHORTEST) {
                blanked.to_mut().replace_range(next..close, &" ".repeat(close - next));
                lists.insert(open, numbers);
            }
        }
        Self { blanked, lists }
    }
}

/// `None` unless the list is plain decimal numbers, which TOML reads as Rust does, and comments.
fn numbers(list: &str) -> Option<Vec<f64>> {
    // A bracket on a line with a comment may be part of that.
    (!list.rsplit('\n').next()?.contains('#')).then_some(())?;
    let (mut numbers, mut awaits_number) = (Vec::new(), true);
    for line in list.lines() {
        for (i, item) in line.split('#').next()?.split(',').enumerate() {
            if i > 0 {
                (!std::mem::replace(&mut awaits_number, true)).then_some(())?;
            }
            let item = item.trim_matches([' ', '\t']);
            if !item.is_empty() {
                std::mem::replace(&mut awaits_number, false).then_some(())?;
                numbers.push(
                    item.parse().ok().filter(|number: &f64| number.is_finite() && is_toml(item))?,
                );
            }
        }
    }
    Some(numbers)
}

/// TOML wants a digit on each side of a point, and no leading zero.
fn is_toml(number: &str) -> bool {
    let mantissa =
        number.trim_start_matches(['+', '-']).split(['e', 'E']).next().unwrap_or_default();
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    !whole.is_empty() && !fraction.is_empty() && (whole == "0" || !whole.starts_with('0'))
}
