//! Holds the library to `docs/format.md` and `docs/format-blocks.md`, and to frozen files.

mod contents;
mod descriptions;
mod edits;
mod frozen;
mod generated;
mod journal;
mod library;
mod losses;
mod one_pass;
mod plain;
mod reserved;
mod shapes;
mod unsorted;
