//! Tests of the library, through its public API.

mod algebra;
mod allocation;
mod as_written;
mod classes;
mod classical;
#[expect(dead_code, reason = "only its models are used")]
#[path = "../../examples/closeness_study.rs"]
mod closeness_study;
mod dependence;
mod discretizers;
mod distributions;
mod embedding;
mod folds;
mod formulas;
mod guarantee;
mod inference;
mod interface;
mod interference;
mod lab_files;
mod language;
mod life_data;
mod lifetimes;
mod papers;
mod plants;
mod proof;
mod random_models;
mod results;
mod solver;
mod stored;
mod support;
mod systems;
mod tables;
mod warnings;
