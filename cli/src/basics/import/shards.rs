//! What passes from one input of a command to the next. Each input is a *shard* of the whole.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use anyhow::{Result, ensure};
use huffstore::ValueType;

use super::options::ReadOptions;
use crate::basics::values::{Role, types};

pub struct Shards {
    count: usize,
    /// The shard that is being read.
    index: Cell<usize>,
    /// A graph is stored only when the last shard has added its edges.
    graph: RefCell<Option<UnfinishedGraph>>,
    /// How many of the edges that the shards have declared are still to come, as after `split`.
    pub missing_edges: Cell<u64>,
    /// What the first shard said of each subject that all must agree on.
    agreed: RefCell<HashMap<Subject, String>>,
}

struct UnfinishedGraph {
    /// Its type is the builder's own, which depends on this module and so cannot be named here.
    edges: Box<dyn Any>,
    /// The last shard that added to it.
    shard: usize,
}

#[derive(PartialEq, Eq, Hash)]
pub enum Subject {
    Column,
    NodeColumns,
    Direction,
    /// The unit of the companion entry of this name, or with `None` of the main entry.
    TimeUnit(Option<String>),
}

impl Shards {
    pub fn new(count: usize) -> Self {
        Self {
            count,
            index: Cell::new(0),
            graph: RefCell::default(),
            missing_edges: Cell::new(0),
            agreed: RefCell::default(),
        }
    }

    pub fn is_only(&self) -> bool {
        self.count == 1
    }

    pub fn is_last(&self) -> bool {
        self.index.get() + 1 == self.count
    }

    /// Moves on to the next shard, unless this one has left out a graph that those before it began.
    pub fn advance(&self) -> Result<()> {
        self.ensure_no_edges_are_left()?;
        ensure!(
            !self.is_last() || self.missing_edges.get() == 0,
            "an input before it is cut off, since it has fewer edges than it declares"
        );
        self.index.update(|index| index + 1);
        Ok(())
    }

    pub fn has_graph(&self) -> bool {
        self.graph.borrow().is_some()
    }

    pub fn has_graph_of<T: Any>(&self) -> bool {
        (self.graph.borrow().as_ref()).is_some_and(|graph| graph.edges.is::<T>())
    }

    /// Takes over the graph that the shards before have begun, if it is a `T`.
    pub fn resume_graph<T: Any>(&self) -> Option<T> {
        let graph = (self.graph.borrow_mut()).take_if(|graph| graph.edges.is::<T>())?;
        graph.edges.downcast().ok().map(|edges| *edges)
    }

    /// Gives `edges` back if they are to be stored now, and otherwise keeps them for the next shard.
    pub fn finished_graph<T: Any>(&self, edges: T) -> Result<Option<T>> {
        self.ensure_no_edges_are_left()?;
        if self.is_last() {
            return Ok(Some(edges));
        }
        self.graph.replace(Some(UnfinishedGraph {
            edges: Box::new(edges),
            shard: self.index.get(),
        }));
        Ok(None)
    }

    fn ensure_no_edges_are_left(&self) -> Result<()> {
        ensure!(
            (self.graph.borrow().as_ref()).is_none_or(|graph| graph.shard == self.index.get()),
            "the inputs before it are parts of one list of edges, and it is no such part; \
             add it with `huffstore append`"
        );
        Ok(())
    }

    /// Refuses a shard whose `column`, which no flag chose, is not that of the shards before it.
    pub fn agree_on_column(&self, column: String) -> Result<()> {
        let first = self.first_said(Subject::Column, &column);
        ensure!(
            column == first,
            "its values are in column {column}, and those of the inputs before it in column {first}; \
             choose one with --column, or if that is meant, use `huffstore append`"
        );
        Ok(())
    }

    /// Refuses a shard whose values, of the type `of`, count another unit of time than those of the shards
    /// before it, if `--type` makes plain numbers of them all. Otherwise the entry's type tells.
    pub fn agree_on_unit(&self, role: Role, of: ValueType, options: &ReadOptions) -> Result<()> {
        if !options.value_type.is_some_and(types::is_number) {
            return Ok(());
        }
        let companion = (!matches!(role, Role::Main(_))).then(|| role.name(None));
        let own = (of.time_unit()).map_or("plain numbers".to_owned(), |_| of.to_string());
        let first = self.first_said(Subject::TimeUnit(companion), &own);
        ensure!(
            own == first,
            "it gives {own}, and the inputs before it {first}; \
             convert them to one unit, or if that is meant, use `huffstore append`"
        );
        Ok(())
    }

    /// What the first shard to speak of `subject` said, which is `own` if that is this one.
    pub fn first_said(&self, subject: Subject, own: &str) -> String {
        let mut agreed = self.agreed.borrow_mut();
        (agreed.entry(subject).or_insert_with(|| own.to_owned())).clone()
    }
}
