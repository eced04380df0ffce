//! The `huffstore` command.
//!
//! Each command has a module of its name. Beneath them, `formats` reads and writes other programs'
//! files with the help of `input`, `text` and `graph`; `entries` reads and writes stores; and
//! `values` carries the integers between the two.

mod append;
mod codes;
mod compact;
mod completions;
mod entries;
mod failure;
mod formats;
mod get;
mod graph;
mod import;
mod info;
mod input;
mod intersect;
mod merge;
mod output;
mod pack;
mod recover;
mod terminal;
mod text;
mod unpack;
mod values;
mod verify;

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
    /// Create a store from a file
    Pack(pack::Args),
    /// Add a file's contents to a store, in one commit
    Append(append::Args),
    /// Write an entry out as a file
    Unpack(unpack::Args),
    /// Print values or lists by their position
    Get(get::Args),
    /// Print the values that sorted lists have in common
    Intersect(intersect::Args),
    /// Show a store's entries, and where its bits go
    Info(info::Args),
    /// Check and decode all of a store, and list what is damaged
    Verify(verify::Args),
    /// Join stores entry by entry, by copying their blocks
    Merge(merge::Args),
    /// Rewrite a store to the size that one pack would give
    Compact(compact::Args),
    /// Save what can be read of a damaged store to a new one
    Recover(recover::Args),
    /// Compare prefix codes and their representations on the values of a file
    Codes(codes::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

fn main() -> ExitCode {
    huffstore::os::clean_up_on_interrupt();
    let outcome = match Cli::parse().command {
        Command::Pack(args) => pack::run(args),
        Command::Append(args) => append::run(args),
        Command::Unpack(args) => unpack::run(args),
        Command::Get(args) => get::run(args),
        Command::Intersect(args) => intersect::run(args),
        Command::Info(args) => info::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Merge(args) => merge::run(args),
        Command::Compact(args) => compact::run(args),
        Command::Recover(args) => recover::run(args),
        Command::Codes(args) => codes::run(args),
        Command::Completions(args) => completions::run(args),
    };
    outcome.map_or_else(|error| failure::report(&error), |()| ExitCode::SUCCESS)
}
