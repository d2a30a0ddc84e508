//! The derivative of the failure probability by each constant and each parameter.
//!
//! `sampled` gives them all from one sample of the limit state, and checks that. What it cannot give is found by `differences`
//! of estimates, which is the plain way. `steps` tells an input without effect from one of which the probability is a step
//! function.

mod differences;
mod inputs;
mod sampled;
mod steps;
#[cfg(test)]
mod tests;

use inputs::{Inputs, Slope};

use super::modes;
use crate::solver::{SolverCache, Warning};
use crate::{Error, Method, Model, Options, Result, Solution};

/// How one constant, or one parameter of a distribution, moves the failure probability.
#[derive(Clone, Debug, PartialEq)]
pub struct Influence {
    variable: Option<String>,
    name: String,
    value: f64,
    derivative: Option<f64>,
    elasticity: Option<f64>,
}

impl Influence {
    /// The variable that the parameter belongs to. A constant has none.
    pub fn variable(&self) -> Option<&str> {
        self.variable.as_deref()
    }

    /// The name of the constant, or of the parameter.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value in the model.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The derivative of the failure probability by it, the other inputs held. `None` where that is a step function of
    /// it, or is 0 or 1.
    pub fn derivative(&self) -> Option<f64> {
        self.derivative
    }

    /// The derivative times the value, over the failure probability: the % change in that for each 1% more.
    pub fn elasticity(&self) -> Option<f64> {
        self.elasticity
    }

    /// `NAME` or `VARIABLE.PARAMETER`.
    pub(crate) fn label(&self) -> String {
        self.variable().into_iter().chain([self.name()]).collect::<Vec<_>>().join(".")
    }
}

/// A solution, with what moves it and the part of each failure mode.
#[derive(Clone, Debug)]
pub struct Sensitivity {
    model: Model,
    solution: Solution,
    influences: Vec<Influence>,
    modes: Vec<(String, Solution)>,
    warnings: Vec<String>,
}

impl Sensitivity {
    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Its solution.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Those of the constants, and then those of each variable's parameters, in the model's order.
    pub fn influences(&self) -> &[Influence] {
        &self.influences
    }

    /// That of one constant.
    pub fn constant(&self, name: &str) -> Option<&Influence> {
        self.influences.iter().find(|own| own.variable.is_none() && own.name == name)
    }

    /// That of one parameter. Those given by position have their usual names, and a plain number has `value`.
    pub fn parameter(&self, variable: &str, name: &str) -> Option<&Influence> {
        self.influences.iter().find(|own| own.variable() == Some(variable) && own.name == name)
    }

    /// Where the margin is a `min`: each argument as it was written, with the solution of that alone.
    pub fn modes(&self) -> &[(String, Solution)] {
        &self.modes
    }

    /// The solution's warnings, those of the modes, and any about the derivatives.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Model {
    /// The derivative of the failure probability by every constant, and by every parameter of a distribution as it was
    /// written. Where the margin is a `min`, each of its arguments is solved alone too.
    ///
    /// A derivative is good to 1%, or its elasticity to 0.2% of the largest one. A warning names any that is not.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), or for a method other than the default.
    ///
    /// ```
    /// use ugf::{Method, Model};
    ///
    /// let model = Model::builder().margin("R - L").constant("R", 20.0).variable("L", "exponential(mean = 2)").build()?;
    /// let found = model.sensitivity(Method::Auto)?;
    /// // The failure probability is exp(-R / mean).
    /// assert!((found.constant("R").unwrap().elasticity().unwrap() + 10.0).abs() < 0.01);
    /// assert!((found.parameter("L", "mean").unwrap().elasticity().unwrap() - 10.0).abs() < 0.01);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn sensitivity(&self, options: impl Into<Options>) -> Result<Sensitivity> {
        let (options, cache) = (options.into(), SolverCache::default());
        if options.method != Method::Auto {
            return Err(Error::not_applicable(format!(
                "sensitivities are of the true probability, which {} does not give; use the default method",
                options.method
            )));
        }
        options.check()?;
        let solution = self.solve_in_full(&options, &cache)?;
        let inputs = Inputs::new(self, &solution, &options, &cache)?;
        let (influences, own_warnings) = influences(&inputs, &solution)?;
        let (modes, of_modes) = modes::solve(self, &options, &cache)?;
        let more = own_warnings.iter().chain(&of_modes).map(Warning::to_string);
        let warnings = solution.warnings().iter().cloned().chain(more).collect();
        Ok(Sensitivity { model: self.clone(), solution, influences, modes, warnings })
    }
}

fn influences(inputs: &Inputs<'_>, solution: &Solution) -> Result<(Vec<Influence>, Vec<Warning>)> {
    let (failure, mut influences) = (solution.failure, inputs.described());
    if failure.rarer() == 0.0 {
        return Ok((influences, vec![Warning::NoDerivatives { failure: failure.yes }]));
    }
    let mut slopes = sampled::slopes(inputs)?;
    differences::refine(inputs, &mut slopes);
    steps::mark(inputs, &mut slopes);

    let (largest, mut stepped, mut rough) = (inputs.largest(&slopes), Vec::new(), Vec::new());
    for (input, (influence, slope)) in influences.iter_mut().zip(slopes).enumerate() {
        // The slope is that of the log odds, ln(p / (1 − p)), which changes by dp / (p (1 − p)).
        let by_odds = failure.yes * failure.no;
        match slope {
            Slope::Step => stepped.push(influence.label()),
            Slope::Unknown => rough.push((influence.label(), f64::INFINITY)),
            Slope::Found { value, error } => {
                influence.derivative = Some(value * by_odds + 0.0);
                influence.elasticity = Some(value * failure.no * influence.value + 0.0);
                if !inputs.is_settled(input, slope, largest) {
                    rough.push((influence.label(), error * by_odds));
                }
            }
        }
    }
    let stepped = (!stepped.is_empty()).then_some(Warning::StepFunctionOf(stepped));
    let rough = (!rough.is_empty()).then_some(Warning::RoughDerivatives(rough));
    Ok((influences, stepped.into_iter().chain(rough).collect()))
}
