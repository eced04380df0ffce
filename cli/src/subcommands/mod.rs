//! The subcommands. Each has a module of its name, with its flags and its `run`.

mod append;
mod codes;
mod compact;
mod completions;
mod describe;
mod get;
mod info;
mod intersect;
mod merge;
mod pack;
mod recover;
mod reorder;
mod unpack;
mod verify;

use anyhow::Result;
use clap::{CommandFactory, Parser};

/// Keeps integer sequences, inverted lists and graphs entropy-coded, and reads them in place.
#[derive(Parser)]
// Without `bin_name`, the help would echo whatever name the program was started by.
#[command(name = "huffstore", bin_name = "huffstore", version)]
pub struct Cli {
    #[command(subcommand)]
    subcommand: Subcommand,
}

#[derive(clap::Subcommand)]
enum Subcommand {
    /// Create a store from a file
    Pack(pack::PackArgs),
    /// Add a file's contents to a store, in one commit
    Append(append::AppendArgs),
    /// Write an entry out as a file
    Unpack(unpack::UnpackArgs),
    /// Print values or lists by their position
    Get(get::GetArgs),
    /// Print the values that sorted lists have in common
    Intersect(intersect::IntersectArgs),
    /// Show a store's entries, and where its bits go
    Info(info::InfoArgs),
    /// Say what an entry holds, and which other entries it goes with
    Describe(describe::DescribeArgs),
    /// Check and decode all of a store, and list what is damaged or lost
    Verify(verify::VerifyArgs),
    /// Unite graphs and index segments, and join other entries
    Merge(merge::MergeArgs),
    /// Renumber the nodes of a graph or the documents of an index, to make it smaller
    Reorder(reorder::ReorderArgs),
    /// Rewrite a store to the size that one pack would give
    Compact(compact::CompactArgs),
    /// Save what can be read of a damaged store to a new one
    Recover(recover::RecoverArgs),
    /// Compare prefix codes and their representations on the values of a file
    Codes(codes::CodesArgs),
    /// Print a shell's completion script
    Completions(completions::CompletionsArgs),
}

impl Cli {
    pub fn run(self) -> Result<()> {
        match self.subcommand {
            Subcommand::Pack(args) => pack::run(args),
            Subcommand::Append(args) => append::run(args),
            Subcommand::Unpack(args) => unpack::run(args),
            Subcommand::Get(args) => get::run(args),
            Subcommand::Intersect(args) => intersect::run(args),
            Subcommand::Info(args) => info::run(args),
            Subcommand::Describe(args) => describe::run(args),
            Subcommand::Verify(args) => verify::run(args),
            Subcommand::Merge(args) => merge::run(args),
            Subcommand::Reorder(args) => reorder::run(args),
            Subcommand::Compact(args) => compact::run(args),
            Subcommand::Recover(args) => recover::run(args),
            Subcommand::Codes(args) => codes::run(args),
            Subcommand::Completions(args) => completions::run(args, Self::command()),
        }
    }
}
