//! The `huffstore` command. It is a library too, so that a binding for another language can ship it.
//!
//! Each layer uses only those after it:
//!
//! 1. `subcommands`: the flags and the steps of `pack`, `get` and the rest.
//! 2. `convert`: import and export, which choose a format and run it.
//! 3. `formats`: other programs' files, a module for each.
//! 4. `basics`: input, text, values, graphs, stores, output and the terminal.

mod basics;
mod convert;
mod formats;
#[cfg(fuzzing)]
pub mod harness;
#[cfg(test)]
mod layers;
mod subcommands;

use std::ffi::OsString;

use clap::Parser;

use self::basics::{failure, terminal};
use self::subcommands::Cli;

/// Runs the command and returns its exit status. The first of `arguments` is the program's name.
///
/// It never calls `exit`, but it acts as the whole program: it uses the standard streams, and from
/// then on Ctrl-C and the like remove its temporary files and end the process.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    huffstore::os::clean_up_on_interrupt();
    match Cli::try_parse_from(arguments).map(Cli::run) {
        Ok(Ok(())) => failure::DONE,
        Ok(Err(error)) => failure::report(&error),
        Err(complaint) if complaint.use_stderr() => {
            terminal::complain(complaint);
            failure::BAD_USAGE
        }
        // Clap returns the text of `--help` and `--version` as an error too.
        Err(help) => {
            let _ = help.print();
            failure::DONE
        }
    }
}
