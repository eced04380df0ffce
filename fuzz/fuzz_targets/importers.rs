//! Any bytes, in any input format, give values or an error.
#![no_main]

use huffstore_cli::harness::read;
use libfuzzer_sys::fuzz_target;

/// A whole array, and the start of another.
const NPY: &[u8] =
    b"\x93NUMPY\x01\0\x32\0{'descr':'<u1','fortran_order':False,'shape':(1,)}7\x93NUMPY\x01\0";

/// Flags, and the start that takes an input past the format's first check.
const MODES: &[(&str, &[u8])] = &[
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
    ("--format edges --columns 3,a --undirected", b""),
    ("--undirected", b"% bip unweighted\n"),
    ("--format edges", b"id,creationDate,node1,"),
    (
        "--undirected",
        b"%%MatrixMarket matrix coordinate integer general\n",
    ),
    ("", b"%%MatrixMarket matrix coordinate real symmetric\n"),
    ("--array all", NPY),
    ("--array 2", NPY),
    ("--format llmc", b"\x88\xd8\x34\x01"),
    ("--format litgpt", b"LITPKDS\x01\0\0\0\0\0\0\0"),
    ("--input-type u8", b"\x28\xb5\x2f\xfd"),
    ("--input-type u8", b"\x1f\x8b\x08\0\0\0\0\0\0\x03"),
    ("--input-type u16", b"\x3b\x30"),
    ("--format lists", b""),
    ("--format pisa", b""),
    ("--format ciff", b""),
    ("--format metis", b""),
    ("--format metis --undirected", b"3 2 111 2\n"),
    ("--format dimacs", b"p "),
    ("--undirected", b"p sp 9 2\n"),
    ("--format adjlist", b""),
    ("--format adjlist --relabel", b""),
    ("--format edges --named-nodes --memory 4K", b""),
    ("--format edges --relabel --columns a,3", b"a,b,c\n"),
    ("--input-type u8", b"\xfd7zXZ\0\0\0\xff\x12\xd9\x41"),
    ("--input-type u8", b"BZh11AY&SY"),
    ("--format edges --repeats sum --memory 4K", b"0 1 2 0.5\n"),
    (
        "--named-nodes --format edges --undirected",
        b"a b {'w': 1}\n",
    ),
    (
        "--format edges --columns 2,1,w --repeats min --relabel",
        b"a;b;w\n",
    ),
    ("", b"%%MatrixMarket matrix coordinate complex hermitian\n"),
    ("--repeats last", b"p min 9 2\n"),
    ("--all-columns --total skip --skip-empty-rows", b""),
    ("--format adjlist --named-nodes --separator :,", b""),
    ("--relabel --quotes keep --comments #", b"source\ttarget\n"),
    ("--relabel", b"# Undirected graph\n# Nodes: 3 Edges: 2\n"),
    ("--format edges", b",from_a,to_a,"),
    ("", b"p edge 3 1\nn "),
    ("--format edges --repeats max", b"0 1 2024-01-01 true\n"),
];

fuzz_target!(|data: &[u8]| {
    if let [mode, rest @ ..] = data {
        let (flags, start) = MODES[usize::from(*mode) % MODES.len()];
        let _ = read(flags, &[start, rest].concat());
    }
});
