//! Every allowance for error that a proof rests on, each with its derivation.
//!
//! Making one larger costs width; making one smaller can make a bound false. A setting that only chooses
//! effort stands beside its code. Below, ε is `f64::EPSILON`, so one rounding is at most ε/2.

const EPSILON: f64 = f64::EPSILON;

// Values

/// How far, relatively, an end is moved to pass the decimal that it stands for. That is within ε/2, and the move
/// itself rounds by as much.
pub(crate) const DECIMAL: f64 = EPSILON;

/// The error of one sum or product, as a share of its largest operand or its result. The decimals of two operands
/// and of the result are within ε/2 each, the operation and this widening round by ε/2 each, and the like-term
/// rule can move a value by 4 ε. That is 6.5 ε.
pub(crate) const OPERATION: f64 = 8.0 * EPSILON;

/// A rounded sum keeps its claim to a tie only if its terms have no detail finer than this share of it, which is
/// some 500 times [`OPERATION`]. Terms are added in any order, and `(a + 1e-18) - b` must not tie where
/// `(a - b) + 1e-18` does not.
pub(crate) const LEAST_DETAIL: f64 = 1e-12;

/// The relative error of `exp`, `sin` and the like: 8 ε for the library, on top of [`OPERATION`].
pub(crate) const ELEMENTARY: f64 = 8.0 * EPSILON + OPERATION;

/// The relative error of `erf`, `gamma_function` and the other special functions, and of their slopes. The worst is the
/// normal cdf: rounding its argument x moves it by x² ε of itself, which is 3.3e-13 where it underflows.
pub(crate) const SPECIAL: f64 = 1e-12;

/// The absolute error of the digamma function, as a share of 1 plus its size. Near a negative pole its reflection
/// formula loses ε x over the distance to that pole, so a linear form is taken only at positive arguments.
pub(crate) const DIGAMMA: f64 = 1e-11;

/// How far, relatively, a fixed exponent that is not whole may be from the real one. A constant becomes such an
/// exponent only if it is known to half of this; the other half covers taking its reciprocal, and exp(t) − 1 > t.
pub(crate) const EXPONENT: f64 = 64.0 * EPSILON;

/// The relative error of a power that is taken as exp(p ln x), and of its slope. The product is under 700, and is off by
/// [`EXPONENT`], 4 ε for the logarithm and ε/2 of its own. That is 1.1e-11, and the exponential adds [`ELEMENTARY`].
pub(crate) const SERIES_POWER: f64 = 2e-11;

/// The error in counting the periods up to x, as a share of 1 + |x|. Subtracting the phase, rounding π and
/// dividing by the period add ε/2 each, and an end may have moved by 1.5 [`DECIMAL`]; this is 4.5 ε.
pub(crate) const PHASE: f64 = 1e-15;

/// The error of one step of affine arithmetic, as a share of the sizes that enter it. The centre and each
/// slope take three roundings, and a function's value takes [`ELEMENTARY`].
pub(crate) const AFFINE: f64 = 32.0 * EPSILON;

/// The weight of slope × argument in the error of a function's linear form. The slope is good to
/// [`ELEMENTARY`], and acts over twice the argument's size at most, so 2 would do.
pub(crate) const TANGENT_WEIGHT: f64 = 16.0;

/// The rounding of a handful of additions, as a share of their largest operand: ε/2 for each of up to 16.
pub(crate) const FEW_ADDITIONS: f64 = 8.0 * EPSILON;

/// The relative error of a result of a few products, quotients and roots, ε/2 each. This is 45 ε.
pub(crate) const FEW_PRODUCTS: f64 = 1e-14;

// Distribution functions

/// Not an allowance, but the limit of an assumption: a parameter is taken to be the double that its formula gives,
/// and is refused if rounding could have moved that by more than this share.
pub(crate) const PARAMETER: f64 = 1e-9;

/// Likewise a limit: a copula's variables are sums of independent normal ones, and the weights in those sums are taken
/// to be within this share of the real ones. They are carried as intervals, so that what cancels to nothing is
/// undecided.
pub(crate) const LOADING: f64 = 1e-13;

/// A computed cdf is that of some point this near, relatively, to the one asked for: 64 ulps. It covers the
/// rounding of the argument on its way to standard form. The rest of the error is the family's `accuracy`.
pub(crate) const NEARBY: f64 = 64.0 * EPSILON;

/// The relative error of a computed density, on top of its family's accuracy. It is tested to 1e-10.
pub(crate) const DENSITY: f64 = 1e-9;

/// On a lattice, the mass that is not spread evenly within its cell is at most this many times the heaviest cell's.
/// Where the density is monotone across a cell and its neighbours, it is at least the lighter neighbour's mean, so
/// the uneven mass is at most the difference of the two. On each side of the turning point those differences add up to
/// the heaviest mass at most. The three cells about that point, and two at each end, may be wholly uneven.
pub(crate) const UNEVEN_CELLS: f64 = 9.0;

/// Covers the relative error, far under 1%, of a few negligible masses that are added to a bound.
pub(crate) const TAIL_FACTOR: f64 = 1.01;

/// The relative error of the mass on one side of zero, which weights a model given that sign. A variable
/// is split by sign only if its accuracy is within half of this.
pub(crate) const SIGN_MASS: f64 = 1e-7;

/// How many times the error of a span's cdf values can show in its distance from a straight line. A probe
/// is a quotient of two differences, and so has three such errors at most; extending a chord triples that.
pub(crate) const PROBE_ERRORS: f64 = 12.0;

/// The same for [`NEARBY`]: a probe's three points may each be off, a chord triples that, and the span's own
/// ends add two more.
pub(crate) const PROBE_SHIFTS: f64 = 16.0;

// Masses

/// The relative error of a sum of positive masses. Each addition adds ε/2, so this covers 9 million in a row.
pub(crate) const SUMMATION: f64 = 1e-9;

/// The same for the longest sums, over all the boxes or all the combinations of cells: 90 million.
pub(crate) const LONG_SUMMATION: f64 = 10.0 * SUMMATION;

/// The relative error of `a + (1 − a) b` for probabilities: three roundings of positive numbers.
pub(crate) const UNION: f64 = 4.0 * EPSILON;

/// The absolute error, for each event, of Fréchet's sum of probabilities. Each addition rounds by ε/2 of
/// a total that is at most the number of events, so this covers 9,000 of them.
pub(crate) const FRECHET: f64 = 1e-12;

/// The mass that a whole computation can lose to underflow. A product loses 2.5e-324 at most, and there are
/// fewer than 1e23 of them.
pub(crate) const UNDERFLOW: f64 = 1e-300;

/// The same for one table of masses, which has fewer than 1e18 products behind it.
pub(crate) const TABLE_UNDERFLOW: f64 = 1e-305;

/// The error of levelling a block of n masses is under this times n², as a share of its mass: a running sum
/// has n roundings, and is then magnified by n at most.
pub(crate) const LEVELLING: f64 = 4.0 * EPSILON;

// Sums of uniform variables

/// A width below this share of the largest is left out of the cdf's formula, which would cancel.
pub(crate) const LEAST_WIDTH_SHARE: f64 = 1.0 / 256.0;

/// The relative error of that cdf. The largest width is scaled to 1, so the corners' powers are under 1.2 and
/// the volume is at least 4! / 256³. Sixteen powers with four roundings each then leave under 1e-7 of a half.
pub(crate) const UNIFORM_SUM: f64 = 1e-6;

/// The mean of exp(a ε) is sinh(a) / a, and below this a² its series is used. The first term left out is
/// a⁸ / 9!, under 3e-14, and so within [`LONG_SUMMATION`] for any number of coordinates.
pub(crate) const SINH_SERIES_LIMIT: f64 = 0.01;

/// The largest change in an exponent over a box for which its exponential is averaged. The exponent's
/// rounding is then under 1e-12, within [`LONG_SUMMATION`], and nothing overflows.
pub(crate) const LARGEST_EXPONENT: f64 = 100.0;

// Logarithms

/// The absolute error that one operation adds to the logarithm of its value: [`OPERATION`] or [`ELEMENTARY`] as a
/// share of that value, four times over for a sum that loses half its size.
pub(crate) const LOGARITHM: f64 = 64.0 * EPSILON;

// Draws

/// The most that a sampled guarantee misses with, over the seeds, unless another is asked for.
pub(crate) const MISS_PROBABILITY: f64 = 1e-9;

/// The least that may be asked for. The generator has under 1e39 states, so a smaller one could mean nothing.
pub(crate) const LEAST_MISS_PROBABILITY: f64 = 1e-30;

/// The share of that for each attempt at one. By the union bound they must add up to 1 at most. The first is usually
/// the last.
pub(crate) const ATTEMPTS: [f64; 3] = [0.8, 0.1, 0.1];

/// A draw's value is bracketed by quantiles this far from its score. That moves a tail by 8e-7 of itself or more,
/// which shows above [`SUMMATION`] and the error of the normal cdf.
pub(crate) const SCORE: f64 = 1e-6;

/// The relative error of the normal cdf at a score: it is 1e-12, as for any family with a closed form, plus that of
/// 64 ulps of a score under 38.
pub(crate) const NORMAL_TAIL: f64 = 3e-11;

/// The error of a half-space's level, as a share of the sizes that enter it: a sum of under 200 products.
pub(crate) const HALF_SPACE: f64 = 1e-13;

/// How far the axes of a quadratic form may be from orthonormal, in Frobenius' norm. That moves the density at a point
/// by half its squared distance times as much, which is within a quarter of [`WEIGHTS`].
pub(crate) const ROTATION: f64 = 5e-13;

/// The relative error of a mean of weights. A weight is the exponential of a sum of squares that totals under 1e5,
/// and so is good to 1e-10. A box's mass is a product of normal masses, each good to 1e-10, of 64 spans that are
/// cut and others that are whole. The longest sums add [`LONG_SUMMATION`].
pub(crate) const WEIGHTS: f64 = 1e-7;

// Fast convolution

/// The relative error of each mass of a fast convolution.
pub(crate) const CONVOLUTION: f64 = 1e-10;

/// The error of each result of a convolution by FFT, for each halving of its size, as a share of the product of the
/// operands' Euclidean norms. A stage of a transform adds a sum (ε/2), a complex product (√5 ε/2) and the error of its
/// root of unity. rustfft takes the cosine and the sine of (2π / n) k, an angle up to 2π. Rounding π (0.18 ε) and the
/// quotient (ε/2) move it by 4.3 ε, the product by 2 ε, and the two functions add 0.7 ε. So a root is within 7 ε (the
/// worst that was seen is 5.1 ε), and a stage within 8.7 ε. There are three transforms, and the real-to-complex steps
/// add about one stage to the 11 or more of any transform here: 3 × 8.7 × 12 / 11 is 28.5.
pub(crate) const FFT_STAGE: f64 = 29.0 * EPSILON;

/// The relative error of a system's unavailability, for each of its units. A sum of n units takes n − 1 convolutions,
/// counting a reused one as often as it is used, and their errors add. Direct sums add [`SUMMATION`] once.
pub(crate) const SYSTEM_UNIT: f64 = CONVOLUTION;

/// The relative error of tilting both operands and the result. Each takes three powers of two and four products.
pub(crate) const TILTING: f64 = 3.0 * (3.0 * ELEMENTARY + 2.0 * EPSILON);

// Random sums by FFT

/// The relative error of each mass of a random sum.
pub(crate) const RANDOM_SUM: f64 = 1e-9;

/// The error of each result of one FFT, for each halving of its size, as a share of the sum of its inputs' moduli. Every
/// input reaches a result along one path, with 8.7 ε at each stage as above. The real-to-complex step adds a stage to
/// the 4 or more, and mixes two results with weights that total at most √2: 8.7 × 5 / 4 × √2 is 15.4.
pub(crate) const SPECTRUM_STAGE: f64 = 16.0 * EPSILON;

/// The same for one frequency that is summed directly. An angle up to π is good to 1.2 ε of itself, or 3.8 ε. The sine
/// and the cosine add 1.4 ε between them, the product ε/2, and the compensated sum ε.
pub(crate) const DIRECT_SPECTRUM: f64 = 7.0 * EPSILON;

/// The rounding of Horner's rule for a generating function G(z), as a share of G′(|z|). The term in zⁿ passes through up
/// to n complex products (√5 ε/2 each) and n sums (ε/2).
pub(crate) const GENERATING_FUNCTION: f64 = 2.0 * EPSILON;

/// The relative error of a mass that is multiplied by two or three powers of two, each with an exact exponent.
pub(crate) const TILTED_MASS: f64 = 3.0 * ELEMENTARY + 2.0 * EPSILON;

// Parameters that vary

/// The error of a normal score that is found from a count's cdf, or from a mean of normal cdfs. Their tails are good to
/// 1e-10 of themselves, and a score moves by at most 1.26 times the relative change of its smaller tail.
pub(crate) const COUNT_SCORE: f64 = 1e-9;

/// The relative error of a Weibull or Fréchet shape that is found from a coefficient of variation. The root is found to
/// the last bit of a function that is good to [`SPECIAL`], and whose slope by the shape's logarithm is over 0.01.
pub(crate) const SHAPE_FROM_MOMENTS: f64 = 1e-9;

// Loads

/// The relative error of a tail of a normal or lognormal load whose parameters are sums of others'. A few roundings of
/// a mean that is up to 1e4 sds from 0 move the score by 1e-11, and the tail by up to 38 times that.
pub(crate) const COMBINED_LOAD: f64 = 1e-9;
