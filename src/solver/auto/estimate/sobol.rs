//! Sobol points with Owen's scrambling, in any number of dimensions.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

/// The points that one scrambling has.
pub(super) const POINTS: usize = 1 << 16;
/// The generator's sets of four coordinates. Further dimensions use them again, scrambled afresh.
const SETS: usize = sobol_burley::NUM_DIMENSION_SETS_4D as usize;
/// Half the spacing of the coordinates, which keeps them off 0.
const OFFSET: f64 = f32::EPSILON as f64 / 2.0;

pub(super) struct Sobol {
    sets: usize,
    scramblings: Vec<u32>,
    coordinates: Vec<f64>,
}

impl Sobol {
    pub(super) fn new(dimensions: usize, rng: &mut Pcg64Mcg) -> Self {
        let sets = dimensions.div_ceil(4);
        Self {
            sets,
            scramblings: (0..sets.div_ceil(SETS)).map(|_| rng.next_u32()).collect(),
            coordinates: Vec::new(),
        }
    }

    /// The coordinates of one point, between 0 and 1. There may be a few to spare.
    pub(super) fn point(&mut self, index: usize) -> &[f64] {
        let set = |set: usize| {
            sobol_burley::sample_4d(
                (index % POINTS) as u32,
                (set % SETS) as u32,
                self.scramblings[set / SETS],
            )
        };
        self.coordinates.clear();
        self.coordinates
            .extend((0..self.sets).flat_map(set).map(|coordinate| f64::from(coordinate) + OFFSET));
        &self.coordinates
    }
}
