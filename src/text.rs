//! Numbers and names as messages show them.

/// The shortest text that reads back as `x`.
pub(crate) fn exact(x: f64) -> String {
    if x == 0.0 || (1e-5..1e16).contains(&x.abs()) { format!("{x}") } else { format!("{x:e}") }
}

/// `x` to at most `digits` significant digits.
pub(crate) fn rounded(x: f64, digits: usize) -> String {
    let x: f64 = format!("{x:.*e}", digits.max(1) - 1).parse().unwrap_or(x);
    if x == 0.0 || (1e-4..1e9).contains(&x.abs()) {
        format!("{}", x + 0.0)
    } else {
        format!("{x:e}")
    }
}

/// At most 60 characters of `text`.
pub(crate) fn shorten(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// The first few names, separated by commas.
pub(crate) fn list<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    list_in_full(names.into_iter().map(|name| shorten(name.as_ref())))
}

/// The same, without shortening any of them.
pub(crate) fn list_in_full(names: impl Iterator<Item = String>) -> String {
    list_up_to(20, names)
}

/// The names that a user must choose from: all of them, unless they would fill several screens.
pub(crate) fn choices<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    list_up_to(500, names.into_iter().map(|name| shorten(name.as_ref())))
}

fn list_up_to(shown: usize, names: impl Iterator<Item = String>) -> String {
    let names: Vec<String> = names.collect();
    match names.len().checked_sub(shown) {
        Some(more @ 1..) => format!("{} and {more} more", names[..shown].join(", ")),
        _ => names.join(", "),
    }
}

/// Whether two like spellings have opposite meanings, so that to suggest one for the other would give a wrong answer.
fn are_opposites(one: &str, other: &str) -> bool {
    const NEGATIONS: [&str; 4] = ["un", "non", "not", "no_"];
    const ANTONYMS: [[&str; 2]; 6] = [
        ["min", "max"],
        ["lower", "upper"],
        ["small", "large"],
        ["mttf", "mttr"],
        ["mtbf", "mttr"],
        ["source", "sink"],
    ];
    [(one, other), (other, one)].into_iter().any(|(a, b)| {
        let negates = |prefix: &&str| {
            let rest = a.strip_prefix(prefix).filter(|_| !b.starts_with(prefix));
            rest.is_some_and(|rest| strsim::osa_distance(rest, b) < strsim::osa_distance(a, b))
        };
        NEGATIONS.iter().any(negates)
            || ANTONYMS.iter().any(|[x, y]| a.contains(x) && !b.contains(x) && b.contains(y))
    })
}

/// "unknown `what` `name`", with the nearest known name, or else all of them.
pub(crate) fn unknown<'a>(
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> String {
    let known: indexmap::IndexSet<&str> = known.into_iter().collect();
    let name = shorten(name);
    let typed = name.to_lowercase();
    let nearest = known
        .iter()
        .filter(|other| !are_opposites(&typed, &shorten(other).to_lowercase()))
        .map(|&other| (strsim::osa_distance(&typed, &shorten(other).to_lowercase()), other))
        .min_by_key(|&(distance, _)| distance)
        .filter(|&(distance, _)| 3 * distance <= typed.chars().count());
    match nearest {
        Some((_, other)) => format!("unknown {what} `{name}`; did you mean `{other}`?"),
        None if known.is_empty() => format!("unknown {what} `{name}`; none is defined"),
        None => format!("unknown {what} `{name}`; expected one of: {}", choices(known)),
    }
}

/// The name of one of the `choices`.
pub(crate) fn name_of<T: PartialEq>(choice: &T, choices: &[(&'static str, T)]) -> &'static str {
    choices.iter().find(|entry| entry.1 == *choice).map_or("", |entry| entry.0)
}
