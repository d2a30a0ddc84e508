//! Model files, system files, Open-PSA fault trees, and tables of measurements as people save them.
//!
//! Every error names the file and the line. Needs the `input` feature.

mod column;
mod decode;
mod document;
mod files;
mod long_lists;
mod measurements;
mod model_file;
mod names;
mod open_psa;
mod regression;
mod system;
mod table;
mod toml_faults;
mod variable;

pub use column::{Column, Decimal};
pub use files::Files;
pub use measurements::Measurements;
pub use model_file::{parse_model, parse_model_builder, read_any_model, read_model};
pub use system::{parse_system, read_system};
