//! Model files, system files, and tables of measurements as people save them.
//!
//! Every error names the file and the line. Needs the `input` feature.

mod column;
mod decode;
mod document;
mod model_file;
mod system_file;
mod table;

pub use column::{Column, Decimal, Measurements};
pub use model_file::{parse_model, read_model};
pub use system_file::{parse_system, read_system};
