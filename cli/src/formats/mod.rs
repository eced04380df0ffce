//! The file formats. Each has a module that defines its `FORMAT`, and a line in [`ALL`].

mod adjlist;
pub mod bvgraph;
mod ciff;
pub mod csv;
mod definition;
mod dimacs;
pub mod edges;
pub mod foreign;
mod lists;
mod litgpt;
mod llmc;
pub mod megatron;
pub mod metis;
mod mtx;
mod npy;
pub mod npz;
mod parquet;
mod pisa;
pub mod raw;
mod roaring;
pub mod text;
pub mod text_lists;

pub use definition::{Export, Flag, Format, FormatReader, GraphInput, SIGNATURE_BYTES};

/// Every format, in the order of `--help`.
pub static ALL: &[&Format] = &[
    &raw::FORMAT,
    &lists::FORMAT,
    &text::FORMAT,
    &text_lists::FORMAT,
    &csv::FORMAT,
    &edges::FORMAT,
    &adjlist::FORMAT,
    &metis::FORMAT,
    &dimacs::FORMAT,
    &mtx::FORMAT,
    &npy::FORMAT,
    &npz::FORMAT,
    &parquet::FORMAT,
    &llmc::FORMAT,
    &litgpt::FORMAT,
    &megatron::FORMAT,
    &pisa::FORMAT,
    &ciff::FORMAT,
    &roaring::FORMAT,
    &bvgraph::FORMAT,
];

/// The first format of which `test` is true.
pub fn find(test: impl Fn(&Format) -> bool) -> Option<&'static Format> {
    ALL.iter().copied().find(|format| test(format))
}

/// The format that a lower-case extension stands for.
pub fn of_extension(extension: &str) -> Option<&'static Format> {
    find(|format| format.extensions.contains(&extension))
}

/// The formats that `flag` applies to, for a message.
pub fn names_with(flag: Flag) -> String {
    let formats = ALL.iter().filter(|format| format.takes(flag));
    match Vec::from_iter(formats.map(|format| format.name))[..] {
        [ref others @ .., last] if !others.is_empty() => {
            format!("{} and {last}", others.join(", "))
        }
        ref names => names.concat(),
    }
}
