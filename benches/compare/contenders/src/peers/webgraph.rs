//! WebGraph's BV format with its default parameters, read from memory with static dispatch.

use std::fs;
use std::path::Path;

use anyhow::Result;
use dsi_bitstream::traits::BE;
use dsi_progress_logger::no_logs;
use webgraph::graphs::bvgraph::{
    BvCompConf, BvGraph, EF_EXTENSION, GRAPH_EXTENSION, LoadMem, OFFSETS_EXTENSION,
    RandomAccessDecoderFactory, Static, store_ef_with_data,
};
use webgraph::graphs::{csr_graph::CsrSortedGraph, vec_graph::VecGraph};
use webgraph::traits::{RandomAccessGraph, SequentialLabeling};

use crate::{Data, Lists, ListsReader, Packed, Reader, Sink, timed};

/// How the compressor picks the list that each list copies from.
pub enum References {
    Greedy,
    /// By dynamic programming, as Zuckerli does: slower and smaller.
    Optimized,
}

pub fn pack(data: &Data, scratch: &Path, references: References) -> Result<Option<Packed>> {
    let Some(lists) = data.sorted_lists().filter(|lists| lists.is_graph()) else {
        return Ok(None);
    };
    let source = to_graph(lists);
    let base = scratch.join("webgraph");
    let [graph, offsets, index] =
        [GRAPH_EXTENSION, OFFSETS_EXTENSION, EF_EXTENSION].map(|name| base.with_extension(name));
    let mut compressor = match references {
        References::Greedy => BvCompConf::new(&base),
        References::Optimized => BvCompConf::new(&base).bvgraphz(),
    };
    let ((), encode_time) = timed(|| {
        compressor.comp_graph::<BE>(&source)?;
        store_ef_with_data(lists.count(), &graph, &offsets, &index, no_logs![])
    })?;
    let loader = BvGraph::with_basename(&base).dispatch::<Static>();
    Ok(Some(Packed {
        bytes: (fs::metadata(graph)?.len() + fs::metadata(index)?.len()) as usize,
        encode_time,
        reader: Reader::Lists(Box::new(loader.mode::<LoadMem>().load()?)),
    }))
}

fn to_graph(lists: &Lists) -> CsrSortedGraph {
    let mut graph = VecGraph::empty(lists.count());
    for (node, list) in lists.iter().enumerate() {
        for &successor in list {
            graph.add_arc(node, successor as usize);
        }
    }
    CsrSortedGraph::from_seq_graph(&graph)
}

impl<F: RandomAccessDecoderFactory> ListsReader for BvGraph<F> {
    fn scan(&mut self, sink: &mut dyn Sink) -> Result<()> {
        let mut nodes = self.iter();
        for _ in 0..self.num_nodes() {
            sink.wide_list(nodes.next_successors()?);
        }
        Ok(())
    }

    fn read(&mut self, id: usize, values: &mut Vec<u32>) -> Result<()> {
        values.clear();
        values.extend(self.successors(id).map(|node| node as u32));
        Ok(())
    }
}
