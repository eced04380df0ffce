//! Decodes a BVGraph from start to end, so that no offsets file is needed.
//!
//! The `webgraph` crate trusts its input: on a damaged file it panics, or allocates what a code
//! claims. So it gets its codes through [`CheckedCodes`], and its panics are caught.

use std::io::Read;
use std::panic;

use anyhow::{Context, Result, ensure};
use dsi_bitstream::prelude::{BE, BufBitReader, Codes, CodesRead, Endianness, LE, WordAdapter};
use webgraph::graphs::bvgraph::Decode;
use webgraph::graphs::bvgraph::sequential::NodeLabels;

use super::properties::Properties;
use crate::basics::graph::node_typing;
use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::panics::catch_quietly;
use crate::basics::values::{EntrySpec, Role};

const MAX_DEGREE: u64 = 1 << 28;

/// The bit reader takes whole words and looks ahead, so this follows the file. If some of its ones
/// are gone at the end, the file was cut off and they were taken for a part of the graph.
const PADDING: &[u8] = b"\xff\xff\xff\xff\xff\xff\xff\xff\0\0\0";
const PADDING_ONES: u32 = 64;

const DAMAGED: &str = "it is cut off or damaged, or its .properties file is another graph's";

pub fn read(input: Input, import: &Import) -> Result<()> {
    let path = import.sibling("properties")?;
    let path = path.context("it needs its .properties file beside it")?;
    let properties = import.open(&path).and_then(Properties::read);
    let properties = properties.with_context(|| path.display().to_string())?;
    let words = WordAdapter::<u32, _>::new(input.chain(PADDING));
    if properties.is_little_endian {
        read_lists::<LE>(BufBitReader::<LE, _>::new(words), properties, import)
    } else {
        read_lists::<BE>(BufBitReader::<BE, _>::new(words), properties, import)
    }
}

fn read_lists<E: Endianness>(
    mut bits: impl CodesRead<E>,
    properties: Properties,
    import: &Import,
) -> Result<()> {
    let Properties { nodes, arcs, .. } = properties;
    let codes = CheckedCodes {
        read: |code: Codes| code.read::<E, _>(&mut bits).ok(),
        properties,
        max_degree: MAX_DEGREE.min(arcs).min(nodes as u64),
        degree: 0,
        successors_left: 0,
    };
    let mut lists = NodeLabels::new(
        codes,
        nodes,
        properties.window,
        properties.min_interval_length,
    );

    let spec = EntrySpec::lists(Role::DATA, node_typing(nodes as u64));
    let mut entry = import.destination.open(spec.refers_to(Role::DATA))?;
    ensure!(
        entry.next_list() == 0,
        "a whole graph cannot follow other lists; pass another --name"
    );
    let decoded = catch_quietly(|| {
        for node in 0..nodes {
            let successors = lists.next_successors()?;
            ensure!(
                successors.is_sorted_by(|a, b| a < b) && successors.last() < Some(&nodes),
                "it is cut off or damaged at node {node}"
            );
            entry.start_list()?;
            successors
                .iter()
                .try_for_each(|&successor| entry.push(successor as i128))?;
        }
        Ok(())
    });
    decoded.context(DAMAGED)??;
    drop(lists);
    ensure!(
        (0..PADDING_ONES).all(|_| bits.read_unary().is_ok()),
        DAMAGED
    );
    let found = entry.value_count();
    ensure!(
        found == arcs,
        "it has {found} arcs, and its .properties file says {arcs}"
    );
    entry.finish()
}

/// Reads codes for the `webgraph` crate, and unwinds at one that would make a list longer than its
/// degree. The crate's `Decode` trait has no way to return an error.
struct CheckedCodes<R> {
    read: R,
    properties: Properties,
    max_degree: u64,
    degree: u64,
    successors_left: u64,
}

impl<R: FnMut(Codes) -> Option<u64>> CheckedCodes<R> {
    fn at_most(&mut self, code: Codes, limit: u64) -> u64 {
        let value = (self.read)(code).filter(|&value| value <= limit);
        value.unwrap_or_else(|| give_up())
    }

    fn spend(&mut self, successors: u64) {
        let left = self.successors_left.checked_sub(successors);
        self.successors_left = left.unwrap_or_else(|| give_up());
    }
}

fn give_up() -> ! {
    panic::resume_unwind(Box::new(()))
}

impl<R: FnMut(Codes) -> Option<u64>> Decode for CheckedCodes<R> {
    fn read_outdegree(&mut self) -> u64 {
        self.degree = self.at_most(self.properties.outdegrees, self.max_degree);
        self.successors_left = self.degree;
        self.degree
    }

    fn read_reference_offset(&mut self) -> u64 {
        self.at_most(self.properties.references, self.properties.window as u64)
    }

    fn read_block_count(&mut self) -> u64 {
        self.at_most(self.properties.block_counts, self.max_degree + 1)
    }

    fn read_block(&mut self) -> u64 {
        self.at_most(self.properties.blocks, self.max_degree)
    }

    fn read_interval_count(&mut self) -> u64 {
        self.at_most(self.properties.intervals, self.degree)
    }

    fn read_interval_start(&mut self) -> u64 {
        self.at_most(self.properties.intervals, u64::MAX)
    }

    fn read_interval_len(&mut self) -> u64 {
        let extra = self.at_most(self.properties.intervals, self.degree);
        self.spend(extra.saturating_add(self.properties.min_interval_length as u64));
        extra
    }

    fn read_first_residual(&mut self) -> u64 {
        self.read_residual()
    }

    fn read_residual(&mut self) -> u64 {
        self.spend(1);
        self.at_most(self.properties.residuals, u64::MAX)
    }
}
