//! Random margins that are dense in ties, atoms, cancelling constants, inverse pairs and extreme scales.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;
use statrs::function::erf::erfc_inv;
use ugf::{Ugf, Variable};

use super::oracle::{Tree, Value};
use super::wide::Wide;

/// A variable, with a quantile function of the test's own.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Continuous(&'static str, fn(f64) -> Wide),
    /// Equally likely values.
    Discrete(&'static [&'static str]),
}

impl Source {
    pub(super) fn variable(self) -> Variable {
        match self {
            Self::Continuous(spec, _) => spec.into(),
            Self::Discrete(values) => {
                Ugf::from_samples(values.iter().map(|text| text.parse::<f64>().unwrap()))
                    .unwrap()
                    .into()
            }
        }
    }

    pub(super) fn quantile(self, level: f64) -> Value {
        match self {
            Self::Continuous(_, quantile) => Value::new(quantile(level), false),
            Self::Discrete(values) => {
                Value::new(Wide::parse(values[(level * values.len() as f64) as usize]), true)
            }
        }
    }
}

fn score(level: f64) -> f64 {
    -std::f64::consts::SQRT_2 * erfc_inv(2.0 * level)
}

/// `scale × base^power`, past the range of doubles.
fn scaled_power(scale: f64, base: f64, power: f64) -> Wide {
    Wide::from(scale.ln() + base.ln() * power).exp()
}

const ORDINARY: [Source; 6] = [
    Source::Continuous("normal(1, 1)", |u| (1.0 + score(u)).into()),
    Source::Continuous("normal(3, 1)", |u| (3.0 + score(u)).into()),
    Source::Continuous("uniform(0, 5)", |u| (5.0 * u).into()),
    Source::Continuous("uniform(-1, 2.3)", |u| (3.3 * u - 1.0).into()),
    Source::Continuous("exponential(mean = 2)", |u| (-2.0 * u.ln()).into()),
    Source::Continuous("lognormal(log_mean = 0, log_sd = 1)", |u| score(u).exp().into()),
];

const DISCRETE: [&[&str]; 5] = [
    &["0", "1", "2"],
    &["0.1", "0.3", "0.7", "2.1"],
    &["-1", "0", "0.3", "3"],
    &["1.4142135623730951", "0.7853981633974483", "1"],
    &["1e-17", "1e-9", "1", "1e16"],
];

/// Each is mostly within the doubles, with much of its mass past their range or far from 1.
const EXTREME: [Source; 7] = [
    Source::Continuous("lognormal(log_mean = -900, log_sd = 390)", |u| {
        Wide::from(390.0 * score(u) - 900.0).exp()
    }),
    Source::Continuous("lognormal(log_mean = -35, log_sd = 3)", |u| {
        Wide::from(3.0 * score(u) - 35.0).exp()
    }),
    Source::Continuous("lognormal(log_mean = 300, log_sd = 90)", |u| {
        Wide::from(90.0 * score(u) + 300.0).exp()
    }),
    Source::Continuous("weibull(shape = 0.004, scale = 1e30)", |u| {
        scaled_power(1e30, -(-u).ln_1p(), 250.0)
    }),
    Source::Continuous("beta(alpha = 0.002, beta = 1, max = 1e40)", |u| {
        scaled_power(1e40, u, 500.0)
    }),
    // The cdf is x^shape / Γ(shape + 1) to within a share x of itself, and x is under 0.003 in all but 1% of draws.
    Source::Continuous("gamma(shape = 0.002, scale = 1e30)", |u| {
        scaled_power(1e30, u * libm::tgamma(1.002), 500.0)
    }),
    Source::Continuous("normal(0, 2e-7)", |u| (2e-7 * score(u)).into()),
];

const DECIMALS: [&str; 14] = [
    "0.1", "0.3", "0.7", "0.01", "1", "2", "3", "7", "22", "100", "273.15", "363", "365", "1000.1",
];
const LARGE: [&str; 5] = ["1.7e9", "1e12", "4503599627370496", "1e17", "123456789.123"];
const SMALL: [&str; 6] = ["1e-6", "2e-7", "1e-13", "1e-15", "1e-17", "1e-300"];

fn number(text: &str) -> Tree {
    Tree::Number(text.to_owned(), if text == "pi" { Wide::pi() } else { Wide::parse(text) })
}

fn binary(a: Tree, op: char, b: Tree) -> Tree {
    Tree::Binary(a.into(), op, b.into())
}

fn call(name: &'static str, arg: Tree) -> Tree {
    Tree::Call(name, vec![arg])
}

pub(super) struct Generator {
    pub(super) rng: Pcg64Mcg,
    pub(super) sources: Vec<Source>,
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).unwrap()
    }

    fn one_of(&mut self, numbers: &[&str]) -> Tree {
        number(self.pick(numbers))
    }

    fn add(&mut self, source: Source) -> Tree {
        self.sources.push(source);
        Tree::Variable(self.sources.len() - 1)
    }

    /// A new variable, or often one that is there already.
    fn variable(&mut self) -> Tree {
        if !self.sources.is_empty() && self.rng.random_bool(0.5) {
            return Tree::Variable(self.rng.random_range(..self.sources.len()));
        }
        let source = self.pick(&ORDINARY);
        self.add(source)
    }

    fn constant(&mut self) -> Tree {
        let decimal = self.one_of(&DECIMALS);
        match self.rng.random_range(0..10) {
            0 => binary(decimal, '/', self.one_of(&DECIMALS)),
            1 => binary(decimal, '*', number("pi")),
            2 => call("sqrt", decimal),
            _ => decimal,
        }
    }

    /// Something with an atom, and the value of that atom.
    fn stepped(&mut self) -> (Tree, Tree) {
        let level = self.one_of(&["0", "0.01", "0.3", "1", "2"]);
        match self.rng.random_range(0..8) {
            0 | 1 => (
                call(self.pick(&["floor", "ceil"]), self.variable()),
                self.one_of(&["0", "1", "2", "3"]),
            ),
            2 | 3 => {
                let values = self.pick(&DISCRETE);
                (self.add(Source::Discrete(values)), self.one_of(values))
            }
            4 => {
                let x = self.variable();
                (Tree::If([x.clone(), number("1.5"), level.clone(), x].into(), true), level)
            }
            5 => {
                let (x, level) =
                    (self.variable(), binary(level, '+', binary(number("1"), '/', number("3"))));
                let entangled = binary(x.clone(), '+', binary(x, '*', self.variable()));
                (Tree::Call("max", vec![entangled, level.clone()]), level)
            }
            _ => (
                Tree::Call(self.pick(&["max", "min"]), vec![self.variable(), level.clone()]),
                level,
            ),
        }
    }

    /// Puts both sides through the same few steps.
    fn alike(&mut self, (mut left, mut right): (Tree, Tree)) -> (Tree, Tree) {
        for _ in 0..self.rng.random_range(0..4) {
            let (constant, large) = (self.constant(), self.one_of(&LARGE));
            let (op, name) = (
                self.pick(&['+', '-', '*', '/']),
                self.pick(&["exp", "sqrt", "ln", "atan", "abs", "floor"]),
            );
            let power = if self.rng.random() {
                binary(number("1"), '/', number("3"))
            } else {
                self.one_of(&["2", "3", "1.5"])
            };
            let kind = self.rng.random_range(0..12);
            let step = |side: Tree| match kind {
                0..6 => binary(side, op, constant.clone()),
                6 => binary(constant.clone(), op, side),
                7 => binary(side, '^', power.clone()),
                8 => binary(binary(side, '+', large.clone()), '-', large.clone()),
                _ => call(name, side),
            };
            (left, right) = (step(left), step(right));
        }
        (left, right)
    }

    /// A margin that changes sign where the two sides are equal.
    fn compared(&mut self, sides: (Tree, Tree)) -> Tree {
        let (a, b) = if self.rng.random() { sides } else { (sides.1, sides.0) };
        match self.rng.random_range(0..8) {
            0 | 1 => binary(binary(a, '/', b), '-', number("1")),
            2 => Tree::If([a, b, number("-1"), number("1")].into(), self.rng.random()),
            3 => binary(binary(a, '-', b), self.pick(&['+', '-']), self.one_of(&SMALL)),
            _ => binary(a, '-', b),
        }
    }

    /// Something that is 0 on a whole range, without a step to show it.
    fn vanishing(&mut self) -> Tree {
        let x = self.variable();
        let pairs = [
            ("asin", "sin"),
            ("acos", "cos"),
            ("atan", "tan"),
            ("ln", "exp"),
            ("exp", "ln"),
            ("abs", "abs"),
        ];
        let (outer, inner) = self.pick(&pairs);
        let zero = match self.rng.random_range(0..6) {
            0 => binary(call("sqrt", binary(x.clone(), '^', number("2"))), '-', x),
            1 => {
                let other = call("atan", binary(number("1"), '/', x.clone()));
                binary(
                    binary(call("atan", x), '+', other),
                    '-',
                    binary(number("pi"), '/', number("2")),
                )
            }
            _ => binary(x.clone(), '-', call(outer, call(inner, x))),
        };
        match self.rng.random_range(0..5) {
            0 => call("abs", zero),
            1 => binary(number("1"), '/', binary(zero, '*', self.variable())),
            2 => zero,
            _ => binary(zero, '^', number("2")),
        }
    }

    fn cancelling(&mut self) -> Tree {
        let (source, small, large) =
            (self.pick(&[EXTREME[1], EXTREME[6]]), self.one_of(&SMALL), self.one_of(&LARGE));
        let x = if self.rng.random() {
            self.add(source)
        } else {
            binary(small.clone(), '*', self.stepped().0)
        };
        let large =
            if self.rng.random_bool(0.3) { binary(large, '*', number("pi")) } else { large };
        let inner = match self.rng.random_range(0..4) {
            0 => binary(number("1"), '-', call("exp", binary(number("0"), '-', x))),
            1 => call("ln", binary(number("1"), '+', x)),
            _ => binary(binary(large.clone(), '+', x), '-', large),
        };
        self.compared((small, inner))
    }

    fn extreme(&mut self) -> Tree {
        let source = self.pick(&EXTREME[..6]);
        let x = self.add(source);
        let sides = match self.rng.random_range(0..4) {
            0 => (call("ln", x), self.one_of(&["-1000", "-800", "-700", "-30", "400", "800"])),
            1 => (
                binary(x, '^', number("3")),
                binary(self.one_of(&["1e-300", "1e150", "1e-40"]), '^', number("3")),
            ),
            2 => (binary(binary(x, '*', number("1e-200")), '*', number("1e-200")), number("0")),
            _ => (x, self.one_of(&["1e-300", "1e-310", "1e-100", "1e-16", "1e200"])),
        };
        self.compared(sides)
    }

    fn simple(&mut self) -> Tree {
        let sides = match self.rng.random_range(0..12) {
            0 => return self.vanishing(),
            1 | 2 => return self.cancelling(),
            3 => return self.extreme(),
            4 => (self.variable(), self.one_of(&DECIMALS[..7])),
            5 => {
                let (a, b, op) = (self.stepped(), self.stepped(), self.pick(&['+', '-', '*', '/']));
                (binary(a.0, op, b.0), binary(a.1, op, b.1))
            }
            6 => (
                binary(number("1"), '/', self.stepped().0),
                binary(number("1"), '/', self.stepped().0),
            ),
            _ => self.stepped(),
        };
        let sides = self.alike(sides);
        self.compared(sides)
    }

    pub(super) fn margin(&mut self) -> Tree {
        let first = self.simple();
        match self.rng.random_range(0..16) {
            0 | 1 => Tree::Call(self.pick(&["min", "max"]), vec![first, self.simple()]),
            2 => binary(first, self.pick(&['+', '*', '/']), self.simple()),
            3 => binary(first, self.pick(&['*', '/']), self.variable()),
            _ => first,
        }
    }
}
