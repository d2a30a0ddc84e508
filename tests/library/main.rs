//! Tests of the library, through its public API.

mod algebra;
#[cfg(feature = "input")]
mod allocation;
mod as_written;
mod budgets;
mod classes;
mod classical;
#[expect(dead_code, reason = "only its models are used")]
#[path = "../../examples/closeness_study.rs"]
mod closeness_study;
mod compound;
mod dependence;
mod discretizers;
mod distributions;
mod embedding;
mod evidence;
mod exact_tails;
mod folds;
#[cfg(feature = "input")]
mod formulas;
mod guarantee;
#[cfg(feature = "input")]
mod in_service;
#[cfg(feature = "input")]
mod inference;
mod interface;
mod interference;
#[cfg(feature = "input")]
mod lab_files;
mod language;
mod life_data;
#[cfg(feature = "input")]
mod lifetimes;
mod loads;
#[cfg(feature = "input")]
mod open_psa;
mod optimum;
#[cfg(feature = "input")]
mod papers;
#[cfg(feature = "input")]
mod plants;
mod proof;
mod random_models;
mod regression;
mod results;
mod sensitivity;
mod solver;
#[cfg(feature = "input")]
mod stored;
#[cfg_attr(not(feature = "input"), allow(dead_code))]
mod support;
mod systems;
#[cfg(feature = "input")]
mod tables;
#[cfg(feature = "input")]
mod trees;
mod varying;
mod warnings;
#[cfg(feature = "input")]
mod workbooks;
