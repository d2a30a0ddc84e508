//! Multi-state systems: will the performance meet the demand?
//!
//! Build [`Block`]s from components up, give the whole a [`Demand`], and solve. Results are exact, unless an
//! [`Analysis`] says otherwise.
//! Performance equal to the demand meets it.
//!
//! ```
//! use ugf::system::{Block, System};
//!
//! let pumps = Block::two_state("pump", 400.0, 0.9)?.count(3)?;
//! let pipe = Block::multi_state("pipe", [(0.0, 0.01), (600.0, 0.09), (1200.0, 0.9)])?;
//! let plant = System::new(Block::series([&pumps, &pipe]), 800.0)?;
//! assert!((plant.solve()?.availability() - 0.972 * 0.9).abs() < 1e-15);
//! assert_eq!(plant.importance()?[0].name(), "pipe");
//! # Ok::<(), ugf::Error>(())
//! ```

mod allocate;
mod analysis;
mod analyze;
mod block;
mod cap;
mod capacity_value;
mod choice;
mod common_cause;
mod component;
mod component_block;
mod cut_sets;
mod demand;
mod equipment;
mod findings;
mod first_failure;
mod flow;
mod frequency;
mod importance;
mod lattice;
mod law;
mod lifetime;
mod lower;
mod markov;
mod mean;
mod mission;
mod network;
mod performance;
mod pool;
mod route;
mod rows;
mod sampled;
mod serialize;
mod small;
mod solve;
mod time;
mod tree;
mod uncertainty;
mod window;

#[cfg(feature = "report")]
pub(crate) use allocate::Aim;
pub use allocate::{Allocation, AllocationOptions, Purchase};
pub use analysis::{Analysis, CurvePoint};
pub use analyze::AnalysisOptions;
pub use block::Block;
pub use choice::Choice;
pub use common_cause::CommonCause;
#[cfg(feature = "input")]
pub(crate) use common_cause::{MOST_GROUP_UNITS, SUM_SLACK};
pub use cut_sets::{CutSet, CutSets};
pub use demand::Demand;
pub use equipment::Equipment;
pub use importance::Importance;
#[cfg(feature = "input")]
pub(crate) use law::{after_repair, ended};
pub use markov::MarkovChain;
pub use mission::Mission;
pub use network::Network;
#[cfg(feature = "report")]
pub(crate) use network::Topology;
pub use performance::Performance;
pub use solve::System;
#[cfg(feature = "report")]
pub(crate) use time::Moment;
pub use tree::FaultTree;
#[cfg(any(feature = "input", feature = "report"))]
pub(crate) use tree::{Logic, TreeKind, TreeNode};
#[cfg(feature = "input")]
pub(crate) use uncertainty::MOST_UNCERTAIN_VARIABLES;
pub use uncertainty::Uncertainty;
