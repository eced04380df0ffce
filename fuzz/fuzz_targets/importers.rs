//! Any bytes, in any input format, give values or an error.
#![no_main]

mod command;

use command::*;
use libfuzzer_sys::fuzz_target;

/// Flags, and the start that takes an input past the format's first check.
const MODES: [(&str, &[u8]); 18] = [
    ("", b""),
    ("--type i16", b""),
    ("--format text", b""),
    ("--format text-lists", b""),
    ("--format text-lists --transpose", b""),
    ("--format csv", b""),
    ("--column 2", b""),
    ("--column a --skip-lines 1 --encoding shift_jis", b""),
    ("--format edges", b""),
    ("--format edges --relabel --undirected", b""),
    ("", b"%%MatrixMarket matrix coordinate integer general\n"),
    (
        "--relabel",
        b"%%MatrixMarket matrix coordinate integer skew-symmetric\n",
    ),
    ("--transpose", b"%%MatrixMarket matrix coordinate pattern "),
    ("", b"\x93NUMPY"),
    (
        "",
        b"\x93NUMPY\x01\0\x38\0{'descr':'>i2','fortran_order':True,'shape':(",
    ),
    ("--format lists", b""),
    ("--format pisa", b""),
    ("--format ciff", b""),
];

fuzz_target!(|data: &[u8]| {
    if let [mode, rest @ ..] = data {
        let (flags, start) = MODES[usize::from(*mode) % MODES.len()];
        let _ = read(flags, &[start, rest].concat());
    }
});
