//! Applies the graph options to an input that is lists already.

use anyhow::{Context, Result, ensure};

use super::builder::GraphBuilder;
use crate::basics::import::Import;
use crate::basics::values::{Chunk, Collector, Consumer, Destination, EntrySpec};

/// Takes each list as the edges of a node, and builds from them the graph of an import.
pub struct ListsAsEdges<'a>(pub &'a Import<'a>);

impl Destination for ListsAsEdges<'_> {
    fn open(&self, _: EntrySpec) -> Result<Collector<'_>> {
        let edges = EdgeConsumer {
            graph: GraphBuilder::new(self.0),
            source: 0,
        };
        Ok(Collector::new(edges, None))
    }
}

struct EdgeConsumer<'a> {
    graph: GraphBuilder<'a>,
    /// The node whose list was started last.
    source: u64,
}

impl EdgeConsumer<'_> {
    fn extend_last(&mut self, targets: &[i128]) -> Result<()> {
        targets.iter().try_for_each(|&target| {
            let source = self.source;
            let target = u64::try_from(target)
                .ok()
                .with_context(|| format!("list {source} holds {target}, which is no node id"))?;
            self.graph.add_with([source, target], &[])
        })
    }
}

impl Consumer for EdgeConsumer<'_> {
    fn write(&mut self, chunk: &Chunk) -> Result<()> {
        let of = chunk.value_type;
        ensure!(
            of.is_integer(),
            "it holds {of} values, which are no node ids"
        );
        let targets: Vec<_> = chunk.values().collect();
        let (continued, lists) = chunk.split(&targets);
        self.extend_last(continued)?;
        for list in lists {
            self.source = self.graph.next_listed_node();
            self.extend_last(list)?;
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.graph.finish()
    }
}
