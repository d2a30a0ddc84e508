//! Every warning that a solve or a study can give, and its wording.

use std::fmt;

use crate::rigorous::Bounds;
use crate::text::{exact, list, list_in_full, rounded, shorten};

/// A warning gives the ratio of two bounds up to this, and past it says only that they are wide.
const LARGEST_RATIO_SHOWN: f64 = 1e6;

/// Why a proof is wider than was asked for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Limit {
    /// With the names of the variables that keep the formula from folding.
    Entangled(Vec<String>),
    UnresolvedSign,
    CoarseCells,
    /// The margin is a closure, which intervals cannot see into.
    Opaque,
    /// The margin stands for a whole service of repeated loads.
    Service,
}

/// Errors are relative.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Warning {
    // The model
    UnusedVariables(Vec<String>),
    Overflow,
    UndefinedMargin {
        probability: f64,
    },
    DataDoNotOverlap,
    NoClassBounds {
        dependent: String,
    },
    /// With the reason why the class bounds cannot allow for it.
    NoClassBoundsInService {
        name: String,
        is_in_evidence: bool,
    },
    /// With the names of the histograms in which the margin is not shown to be monotone.
    LooseClassBounds(Vec<String>),

    // Evidence and loads
    UnlikelyConditions {
        probability: f64,
    },
    UnlikelyReading {
        reading: String,
        probability: f64,
    },
    /// From one of the solves that a conditional probability is made of.
    OfPart {
        part: &'static str,
        warning: String,
    },
    UndefinedAtEvent {
        probability: f64,
    },
    CoarseSlices {
        error: f64,
    },

    // The default solver
    TooManyCombinations,
    NoProofOfClosure,
    WideGuarantee {
        bounds: Bounds,
        tolerance: f64,
        limit: Limit,
        /// Whether a miss probability of 0 ruled out the draws that would narrow it.
        is_proof_only: bool,
    },
    WideProof {
        bounds: Bounds,
        tolerance: f64,
        limit: Limit,
    },
    EstimateIsMidpoint,
    UnresolvedInDoubles {
        error: f64,
    },
    NoFailureFound,
    OnlyFailureFound,
    UncheckedSample {
        error: f64,
    },
    RoughEstimate {
        error: f64,
        is_sampled: bool,
    },

    // A costly function
    FromSurrogate {
        calls: u64,
        error: f64,
    },
    /// The points that failed where the surrogate does not, and how many of those were undefined.
    UnexplainedFailures {
        count: usize,
        undefined: usize,
    },

    // The classical methods
    SecondDesignPoint,
    /// The modes by name. The others are the likeliest first, each with FORM's probability if it has one.
    OtherModes {
        counted: String,
        others: Vec<(String, Option<f64>)>,
    },
    NotSmooth,
    FewEffectiveSamples,
    NoSampleOfOneOutcome {
        samples: f64,
        all_failed: bool,
        bound: f64,
    },
    PointsReachOneOutcome,

    // Sweeps and designs
    ValuesLeftOut {
        constant: String,
        values: Vec<f64>,
        first_cause: String,
    },
    EveryPointProved {
        constant: String,
        overturned_at: f64,
    },
    IdleConstant {
        constant: String,
    },
    AtValue {
        constant: String,
        value: f64,
        first: String,
        others: usize,
    },
    OfReference {
        first: String,
    },
    TargetUnderHalf,
    TargetJumpedOver,

    // Sensitivities and optimal designs
    /// The names are those of constants, and of parameters as `VARIABLE.PARAMETER`.
    StepFunctionOf(Vec<String>),
    /// Each name with its derivative's absolute error.
    RoughDerivatives(Vec<(String, f64)>),
    NoDerivatives {
        failure: f64,
    },
    OfMode {
        mode: String,
        warning: String,
    },
    ModesNotProved {
        limit: usize,
    },
    SearchUnsettled,
    TargetRuledOut,

    // The distribution of a result
    UndefinedResult {
        probability: f64,
    },
    RoughQuantile {
        probability: f64,
        error: f64,
    },
    RoughShare {
        is_above: bool,
        error: f64,
        at_most: f64,
    },
    RoughMoment {
        moment: Moment,
        error: f64,
    },
    MomentOverflows(Moment),
    /// The first moment whose integral still grows where the tails underflow.
    MomentDiverges(Moment),
    /// The first moment that does not exist, and the power at which the tails fall.
    NoMoment {
        moment: Moment,
        power: f64,
    },
    NoMomentsBesidePole,
    RemotePole {
        probability: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Moment {
    Mean,
    StandardDeviation,
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Mean { "mean" } else { "standard deviation" })
    }
}

fn percent(share: f64) -> String {
    rounded(100.0 * share, 1)
}

fn how_far_off(error: f64) -> String {
    if error < 1.0 { format!("off by {}%", percent(error)) } else { "far off".into() }
}

/// The ratio of the bounds, with enough digits to compare it with the tolerance.
fn width(Bounds { lo, hi }: Bounds, tolerance: f64) -> String {
    if hi < LARGEST_RATIO_SHOWN * lo {
        format!("a ratio of {}", rounded(hi / lo, 3 + (-tolerance.log10()) as usize))
    } else {
        "wide".into()
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Entangled(names) => {
                // A load has a variable of its name at each event.
                let names = list(names.iter().collect::<indexmap::IndexSet<_>>());
                return write!(
                    f,
                    "the variables {names} are entangled, and the limit on work ran out"
                );
            }
            Self::UnresolvedSign => {
                "no finer cut shows the margin's sign where it is nearest to zero"
            }
            Self::CoarseCells => {
                "within the limit on work, the cells cannot be made fine enough for this model"
            }
            Self::Service => "the limit on work ran out on the loads over the service",
            Self::Opaque => {
                "only plain draws can bound the failures of a function that no search found"
            }
        })
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnusedVariables(names) => {
                write!(f, "unused variables, which do not affect the margin: {}", list(names))
            }
            Self::Overflow => f.write_str(
                "at the variables' medians the formula overflows double precision; rescale it, or compare logarithms",
            ),
            Self::UndefinedMargin { probability } => write!(
                f,
                "the margin is undefined with probability {}, which counts as failure",
                rounded(*probability, 3)
            ),
            Self::DataDoNotOverlap => f.write_str(
                "the values observed do not overlap, but unseen ones may: the data cannot show more than the lower \
                 confidence bound",
            ),
            Self::NoClassBoundsInService { name, is_in_evidence } => write!(
                f,
                "there are no class bounds: they cannot allow for {} {}",
                if *is_in_evidence { "the evidence that bears on" } else { "evidence or loads where the margin is not shown to be monotone in" },
                shorten(name)
            ),
            Self::LooseClassBounds(names) => write!(
                f,
                "the class bounds are true but may be far wider than need be, since the margin is not shown to be monotone \
                 in {}",
                list(names)
            ),

            Self::UnlikelyConditions { probability } => write!(
                f,
                "the model gives what is `given` a probability of only {}, so the model may be wrong",
                rounded(*probability, 2)
            ),
            Self::UnlikelyReading { reading, probability } => write!(
                f,
                "{reading} is very unlikely: the model gives a reading so far out a probability of {}, so the model or \
                 the reading may be wrong",
                rounded(*probability, 2)
            ),
            Self::OfPart { part, warning } => write!(f, "for {part}, {warning}"),
            Self::UndefinedAtEvent { probability } => write!(
                f,
                "the margin is undefined at an event with a probability of {}, which counts as a failure",
                rounded(*probability, 2)
            ),
            Self::CoarseSlices { error } => write!(
                f,
                "the chance of failure changes with time faster than the slices of the service can follow, so the estimate \
                 may be {}",
                how_far_off(*error)
            ),
            Self::NoClassBounds { dependent } => write!(
                f,
                "there are no class bounds: they cannot allow for the dependence of {}, since the margin is not shown \
                 to be monotone in it",
                shorten(dependent)
            ),

            Self::TooManyCombinations => {
                f.write_str("the variables have too many combinations for an exact answer")
            }
            Self::NoProofOfClosure => f.write_str(
                "a function cannot be enclosed, so any guarantee rests on sampling alone; give a formula for a proof",
            ),
            Self::WideGuarantee { bounds, tolerance, limit, is_proof_only } => write!(
                f,
                "the guarantee is {}, short of the {} aimed for: {limit}{}",
                width(*bounds, *tolerance),
                rounded(1.0 + tolerance, 3 + (-tolerance.log10()) as usize),
                if *is_proof_only { ". A miss probability above 0 would let draws narrow it" } else { "" }
            ),
            Self::WideProof { bounds, tolerance, limit } => write!(
                f,
                "the guarantee rests on sampling, since the proof alone is {}: {limit}",
                width(*bounds, *tolerance)
            ),
            Self::EstimateIsMidpoint => f.write_str(
                "the estimate is only the middle of the bounds: the margin has very narrow features",
            ),
            Self::UnresolvedInDoubles { error } => write!(
                f,
                "double precision cannot resolve the margin near zero, so the estimate may be {}; rescale the \
                 variables, or write the formula so that less cancels",
                how_far_off(*error)
            ),
            Self::NoFailureFound => {
                f.write_str("no failure was found, but it was not proved impossible")
            }
            Self::OnlyFailureFound => {
                f.write_str("only failure was found, but it was not proved certain")
            }
            Self::UncheckedSample { error } => write!(
                f,
                "the estimate is sampled, and good to about {}% unless a region of failure was missed",
                percent(*error)
            ),
            Self::RoughEstimate { error, is_sampled } => write!(
                f,
                "the estimate is {}, and may be {}",
                if *is_sampled { "sampled" } else { "rough" },
                how_far_off(*error)
            ),

            Self::FromSurrogate { calls, error } => write!(
                f,
                "the estimate is that of a surrogate fitted to {calls} calls, and has no guarantee: it may be {}, or more if \
                 no call met some region of failure",
                how_far_off(*error)
            ),
            Self::UnexplainedFailures { count, undefined } => write!(
                f,
                "the function failed at {count} of the points where the surrogate does not, so the probability may be far \
                 higher; {}",
                match undefined {
                    0 => "a larger `max_calls` may find that region".to_owned(),
                    _ => format!("at {undefined} it was undefined or infinite, which no surrogate can follow"),
                }
            ),

            Self::SecondDesignPoint => f.write_str(
                "there is more than one design point, and this method counts only one; use the default method",
            ),
            Self::OtherModes { counted, others } => {
                let described = others.iter().map(|(name, probability)| match probability {
                    Some(probability) => format!("{} (about {})", shorten(name), rounded(*probability, 2)),
                    None => format!("{} (no design point found)", shorten(name)),
                });
                write!(
                    f,
                    "this method counts only the failure mode {}, and passes over {}; use the default method",
                    shorten(counted),
                    list_in_full(described)
                )
            }
            Self::NotSmooth => f.write_str(
                "the margin is not smooth, so its derivatives mislead this method; use the default method",
            ),
            Self::FewEffectiveSamples => f.write_str(
                "a few samples carry most of the weight: the design point misses a failure region",
            ),
            Self::NoSampleOfOneOutcome { samples, all_failed, bound } => write!(
                f,
                "none of {samples} samples {}, which shows only that the chance is below about {}",
                if *all_failed { "survived" } else { "failed" },
                rounded(*bound, 2)
            ),
            Self::PointsReachOneOutcome => f.write_str(
                "the points reach only one outcome, which does not make the other impossible",
            ),

            Self::ValuesLeftOut { constant, values, first_cause } => {
                let values = list(values.iter().map(|&value| exact(value)));
                write!(f, "there is no point for {constant} = {values}: {first_cause}")
            }
            Self::EveryPointProved { constant, overturned_at } => write!(
                f,
                "with {constant} = {} the guarantee overturned the first estimate, so every point was given one",
                exact(*overturned_at)
            ),
            Self::IdleConstant { constant } => write!(f, "{constant} makes no difference over these values"),
            Self::AtValue { constant, value, first, others } => {
                write!(f, "with {constant} = {}: {first}", exact(*value))?;
                if *others > 0 { write!(f, " ({others} more values have warnings)") } else { Ok(()) }
            }
            Self::OfReference { first } => write!(f, "the reference: {first}"),
            Self::TargetUnderHalf => f.write_str(
                "the target is a reliability, and below a half; for a failure probability p, give pf=p",
            ),
            Self::TargetJumpedOver => f.write_str(
                "the reliability jumps over the target at this value, which is just on the safe side",
            ),

            Self::StepFunctionOf(names) => write!(
                f,
                "the failure probability is a step function of {}, so no derivative is given; a sweep shows the steps",
                list(names)
            ),
            Self::RoughDerivatives(errors) => {
                let described = errors.iter().map(|(name, error)| match error.is_finite() {
                    true => format!("{} (±{})", shorten(name), rounded(*error, 1)),
                    false => format!("{} (not found)", shorten(name)),
                });
                write!(
                    f,
                    "these derivatives could not be found to 1%, as at a kink or with a rough estimate: {}",
                    list_in_full(described)
                )
            }
            Self::NoDerivatives { failure } => write!(
                f,
                "the failure probability is {}, so it has no slope to show what matters; no derivatives are given",
                exact(*failure)
            ),
            Self::OfMode { mode, warning } => write!(f, "for the mode {}, {warning}", shorten(mode)),
            Self::SearchUnsettled => f.write_str(
                "the search could not confirm this optimum, so a better design may be near: it may lie at a step of a formula, \
                 at the edge of the valid designs, or where failure becomes impossible; try narrower ranges",
            ),
            Self::TargetRuledOut => f.write_str(
                "the estimates that the search went by met the target, but the guarantee shows that this design misses it",
            ),
            Self::ModesNotProved { limit } => {
                write!(f, "only the {limit} likeliest modes have a guarantee")
            }

            Self::UndefinedResult { probability } => write!(
                f,
                "the formula is undefined with probability {}, which is on neither side of a limit; the moments and the \
                 quantiles are those of the rest",
                rounded(*probability, 3)
            ),
            Self::RoughQuantile { probability, error } => {
                write!(f, "the quantile at {} may be {}", exact(*probability), how_far_off(*error))
            }
            Self::RoughShare { is_above, error, at_most } => write!(
                f,
                "the share {} the limits may be {}, but is at most {}",
                if *is_above { "above" } else { "below" },
                how_far_off(*error),
                rounded(*at_most, 3)
            ),
            Self::RoughMoment { moment, error } => write!(f, "the {moment} may be {}", how_far_off(*error)),
            Self::MomentOverflows(moment) => write!(f, "the {moment} overflows double precision"),
            Self::MomentDiverges(moment) => write!(
                f,
                "the {moment} is taken not to exist: ever rarer values still add to it, as far as doubles can follow them"
            ),
            Self::NoMoment { moment, power } => write!(
                f,
                "the {} not exist: the chance of a value beyond x falls only as x^-{}",
                if *moment == Moment::Mean { "mean and the standard deviation do" } else { "standard deviation does" },
                rounded(*power, 2)
            ),
            Self::NoMomentsBesidePole => f.write_str(
                "the mean and the standard deviation are taken not to exist: a divisor can be 0, and the tails are long",
            ),
            Self::RemotePole { probability } => write!(
                f,
                "the formula may have a pole far out in a variable's tail, and then its moments strictly do not exist; those \
                 given leave out a probability under {}",
                exact(*probability)
            ),
        }
    }
}
