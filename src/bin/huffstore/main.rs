//! The `huffstore` command.
//!
//! Each command has a module of its name. Beneath them, `formats` reads and writes other programs'
//! files with the help of `input`, `text` and `graph`, and `values` carries the integers between.
#![allow(dead_code, unused_imports)]

mod completions;
mod failure;
mod formats;
mod graph;
mod import;
mod input;
mod output;
mod terminal;
mod text;
mod values;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Keeps integer sequences, inverted lists and graphs entropy-coded, and reads them in place.
#[derive(Parser)]
#[command(name = "huffstore", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Print a shell's completion script
    Completions(completions::Args),
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Completions(args) => completions::run(args),
    };
    outcome.map_or_else(|error| failure::report(&error), |()| ExitCode::SUCCESS)
}
