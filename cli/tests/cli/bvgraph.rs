//! The format `bvgraph`.

use crate::sandbox::Sandbox;

const PROPERTIES: &str = "nodes=3\narcs=4\nwindowsize=7\nminintervallength=4\nzetak=3\n";

/// Node 0: degree 2, no reference, no intervals, residuals 1 and 2. Node 1: degree 2, all of the
/// list before. Node 2: degree 0.
const BITS: &str = "011 1 1 1011 100  011 01 1  1";

fn graph() -> Vec<u8> {
    packed(BITS)
}

fn packed(bits: &str) -> Vec<u8> {
    let bits: Vec<_> = bits.bytes().filter(|&bit| bit != b' ').collect();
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

#[test]
fn a_graph_that_is_cut_off_within_its_last_code_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("a.properties", "nodes=1000\narcs=1\n");
    // Only the last node has a successor, which lies 303 before it.
    let last = [gamma(1), unary(0), gamma(0), zeta::<3>(605)].concat();
    let bytes = packed(&(gamma(0).repeat(999) + &last));
    sandbox.pack("a.graph", &bytes);
    assert_eq!(sandbox.edges(), "999-696");
    for len in bytes.len() - 9..bytes.len() {
        sandbox.refuses("a.graph", &bytes[..len], &["cut off"]);
    }
}

fn gamma(value: u64) -> String {
    let digits = format!("{:b}", value + 1);
    "0".repeat(digits.len() - 1) + &digits
}

fn delta(value: u64) -> String {
    let digits = format!("{:b}", value + 1);
    gamma(digits.len() as u64 - 1) + &digits[1..]
}

fn unary(value: u64) -> String {
    "0".repeat(value as usize) + "1"
}

/// The zeta code of Boldi and Vigna: which power of `2^K` the value is past, and then how far.
fn zeta<const K: u32>(value: u64) -> String {
    let power = (value + 1).ilog2() / K;
    let (floor, width) = (1 << (power * K), (power * K + K) as usize);
    let offset = match value + 1 - floor {
        near if near < floor => format!("{near:0width$b}")[1..].to_owned(),
        far => format!("{:0width$b}", far + floor),
    };
    unary(power.into()) + &offset
}

type Code = fn(u64) -> String;

/// Node 0 has the successors 1, 3 and 40. Node 1 copies the first two, and the others have none.
fn coded_graph([outdegree, reference, block_count, block, residual]: [Code; 5]) -> Vec<u8> {
    let no_intervals = gamma(0);
    let first = [
        outdegree(3),
        reference(0),
        no_intervals,
        residual(2),
        residual(1),
        residual(36),
    ];
    let second = [outdegree(2), reference(1), block_count(1), block(2)];
    packed(&(first.concat() + &second.concat() + &outdegree(0).repeat(39)))
}

#[test]
fn properties_are_read_as_java_and_rust_write_them() {
    let cases: [(&str, [Code; 5]); 6] = [
        (
            "zetak=5\ncompressionflags=",
            [gamma, unary, gamma, gamma, zeta::<5>],
        ),
        ("zetak : 9", [gamma, unary, gamma, gamma, zeta::<9>]),
        (
            "compressionflags=BLOCKS_DELTA",
            [gamma, unary, gamma, delta, zeta::<3>],
        ),
        (
            "compressionflags=OUTDEGREES_DELTA | RESIDUALS_GAMMA | REFERENCES_GAMMA",
            [delta, gamma, gamma, gamma, gamma],
        ),
        (
            "compressionflags=BLOCK_COUNT_UNARY | OFFSETS_DELTA",
            [gamma, unary, unary, gamma, zeta::<3>],
        ),
        (
            "endianness=big\ncompressionflags=BLOCKS_DELTA|RESIDUALS_DELTA",
            [gamma, unary, delta, delta, delta],
        ),
    ];
    let sandbox = Sandbox::new();
    for (properties, codes) in cases {
        sandbox.write(
            "a.properties",
            format!("#BVGraph properties\nnodes=41\narcs=5\n{properties}\n"),
        );
        sandbox.pack("a.graph", coded_graph(codes));
        assert_eq!(sandbox.edges(), "0-1 0-3 0-40 1-1 1-3", "{properties}");
    }
}

#[test]
fn a_property_that_is_not_read_is_named() {
    let sandbox = Sandbox::new();
    for (key, value) in [
        ("compressionflags", "RESIDUALS_NIBBLE"),
        ("compressionflags", "RESIDUALS_GOLOMB"),
        ("graphclass", "it.unimi.dsi.webgraph.EFGraph"),
        ("version", "2"),
        ("zetak", "0"),
        ("windowsize", "5000"),
        ("nodes", "-1"),
    ] {
        sandbox.write("a.properties", format!("{PROPERTIES}{key}={value}\n"));
        sandbox.refuses("a.graph", graph(), &["a.properties", key, value]);
    }
}

#[test]
fn a_second_graph_needs_another_name() {
    let sandbox = Sandbox::new();
    sandbox.write("a.properties", PROPERTIES);
    sandbox.pack("a.graph", graph());
    sandbox.fails("append store.hst a.graph", 1, &["--name"]);
    sandbox.run("append store.hst a.graph --name new");
    assert_eq!(sandbox.values("--name new"), "1 2/1 2/");
}
