//! The `ugf` program: arguments and printing, over the library's public API.

mod allocate;
mod arguments;
mod compare;
mod data;
mod design;
mod discretize;
mod distribution;
mod escape;
mod failure;
mod fit;
mod output;
mod sensitivity;
mod solve;
mod sweep;
mod system;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use failure::Outcome;
use output::Output;

/// Stress-strength and multi-state system reliability, with bounds on the error
#[derive(Parser)]
#[command(
    name = "ugf",
    version,
    after_help = "\
Examples:
  ugf solve --strength 'normal(100, 10)' --stress 'exponential(mean = 50)'
  ugf solve --strength tests.csv#MPa --stress 350 --fit weibull
  ugf solve shaft.toml --report shaft.html
  ugf system plant.toml --json"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    output: Output,
}

#[derive(Subcommand)]
enum Command {
    Solve(solve::Arguments),
    Discretize(discretize::Arguments),
    Sweep(sweep::Arguments),
    Compare(compare::Arguments),
    Fit(fit::Arguments),
    Sensitivity(sensitivity::Arguments),
    Design(design::Arguments),
    Distribution(distribution::Arguments),
    System(system::Arguments),
    Allocate(allocate::Arguments),
    /// Print a completion script for a shell
    #[command(
        after_help = "Examples:\n  ugf completions bash > ~/.local/share/bash-completion/completions/ugf"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn run(Cli { command, output }: Cli) -> Outcome {
    match command {
        Command::Solve(arguments) => solve::run(&arguments, &output),
        Command::Discretize(arguments) => discretize::run(&arguments, &output),
        Command::Sweep(arguments) => sweep::run(&arguments, &output),
        Command::Compare(arguments) => compare::run(&arguments, &output),
        Command::Fit(arguments) => fit::run(&arguments, &output),
        Command::Sensitivity(arguments) => sensitivity::run(&arguments, &output),
        Command::Design(arguments) => design::run(&arguments, &output),
        Command::Distribution(arguments) => distribution::run(&arguments, &output),
        Command::System(arguments) => system::run(&arguments, &output),
        Command::Allocate(arguments) => allocate::run(&arguments, &output),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ugf", &mut script);
            output::print(&String::from_utf8_lossy(&script))
        }
    }
}

fn main() -> ExitCode {
    match Cli::try_parse() {
        Ok(cli) => run(cli).map_or_else(|failure| failure.exit(), |()| ExitCode::SUCCESS),
        // The message quotes what was typed.
        Err(usage) if usage.use_stderr() => {
            failure::say(usage.to_string().trim_end());
            ExitCode::from(2)
        }
        Err(help) => help.exit(),
    }
}
