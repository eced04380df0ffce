//! The format `bvgraph`.

use crate::sandbox::Sandbox;

const PROPERTIES: &str = "nodes=3\narcs=4\nwindowsize=7\nminintervallength=4\nzetak=3\n";

/// Node 0: degree 2, no reference, no intervals, residuals 1 and 2. Node 1: degree 2, all of the
/// list before. Node 2: degree 0.
const BITS: &str = "011 1 1 1011 100  011 01 1  1";

fn graph() -> Vec<u8> {
    let bits: Vec<_> = BITS.bytes().filter(|&bit| bit != b' ').collect();
    let byte = |bits: &[u8]| {
        (0..)
            .zip(bits)
            .map(|(at, bit)| (bit - b'0') << (7 - at))
            .sum()
    };
    bits.chunks(8).map(byte).collect()
}

#[test]
fn a_graph_is_read_without_its_offsets() {
    let sandbox = Sandbox::new();
    sandbox.refuses("a.graph", graph(), &[".properties"]);
    sandbox.write("a.properties", PROPERTIES);
    sandbox.pack("a.graph", graph());
    assert_eq!(
        sandbox.lists::<u32>("data"),
        [vec![1, 2], vec![1, 2], vec![]]
    );
    sandbox.pack("a.graph --transpose", graph());
    assert_eq!(
        sandbox.lists::<u32>("data"),
        [vec![], vec![0, 1], vec![0, 1]]
    );
}

#[test]
fn a_damaged_graph_never_panics() {
    let sandbox = Sandbox::new();
    sandbox.write("a.properties", PROPERTIES);
    sandbox.refuses("a.graph", &graph()[..1], &["damaged"]);
    for bit in 0..graph().len() * 8 {
        let mut bytes = graph();
        bytes[bit / 8] ^= 1 << (bit % 8);
        sandbox.write("a.graph", bytes);
        let status = sandbox.output("pack a.graph -o a.hst --force", b"").status;
        assert!(matches!(status.code(), Some(0 | 1)), "bit {bit}: {status}");
    }
}
