//! A graph whose nodes are the cells of a text: numbers or names. No two spellings become one node, and
//! no punctuation becomes a node, unless a flag says so.

use anyhow::{Result, anyhow, bail, ensure};

use super::builder::{GraphBuilder, NOT_DIRECTED};
use super::named::{MAX_NAME_BYTES, NamedGraph};
use super::values::{EdgeValue, ValueColumn};
use crate::basics::import::{Import, ReadOptions, Subject};
use crate::basics::text::number::{self, DecimalMark, Flaw};
use crate::basics::text::{Lines, Separator, quoted, utf8};

const NO_ID_ADVICE: &str =
    "if the nodes have names, pass --named-nodes, and if a cell has more than a node, --separator";

pub struct TextGraph<'a> {
    options: &'a ReadOptions,
    graph: Graph<'a>,
    separator: Separator,
    /// Whether the file's name or a flag says what quotes mean.
    are_quotes_settled: bool,
    /// Whether plain words, numbers, and names with a comma have had quotes. A writer that adds
    /// quotes treats all names of one of these kinds alike.
    had_quotes: [Option<bool>; 3],
    /// The length of the shortest id, and of the longest that starts with a needless `0` or `+`.
    shortest: usize,
    longest_padded: usize,
}

enum Graph<'a> {
    Numbered(GraphBuilder<'a>),
    Named(NamedGraph<'a>),
}

/// A cell that has been checked. A named graph uses `name`, and any other `id`.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub id: u64,
    pub name: &'a [u8],
}

/// What a text says of the direction of its edges.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Direction {
    #[default]
    AsWritten,
    BothWays,
    /// It may be either, for this reason.
    Open(&'static str),
    /// That of the inputs before it, since it has no edges or continues them.
    Continued,
}

impl Direction {
    /// The user's options, with `--undirected` if the text says so.
    pub fn apply(self, import: &Import) -> Result<ReadOptions> {
        let mut options = import.options.clone();
        let graph = &mut options.graph;
        ensure!(self != Self::BothWays || !graph.directed, NOT_DIRECTED);
        if graph.directed || graph.undirected {
            return Ok(options);
        }
        let own = (self == Self::BothWays).to_string();
        let first = import.shards.first_said(Subject::Direction, &own);
        let cause = match self {
            Self::Open(cause) => cause,
            _ if own != first && self != Self::Continued => "only some inputs say `undirected`",
            _ => {
                graph.undirected = first == "true";
                return Ok(options);
            }
        };
        bail!(
            "{cause}; pass --undirected to store each edge in both directions, or else --directed"
        )
    }
}

/// Whether `cell` has a letter and is no value, or is a number past 64 bits.
pub fn is_name(cell: &[u8]) -> bool {
    match number::parse(cell, None) {
        Err(Flaw::NotANumber) => String::from_utf8_lossy(cell).contains(char::is_alphabetic),
        parsed => parsed == Err(Flaw::TooLarge),
    }
}

impl<'a> TextGraph<'a> {
    /// Whether the nodes are names, by a flag or an earlier input, or with `--relabel` as the text `shows`.
    pub fn has_names(import: &Import, shows: impl FnOnce() -> bool) -> bool {
        let graph = &import.options.graph;
        NamedGraph::is_required(import) || graph.relabel && !graph.numbered_nodes && shows()
    }

    /// From `first_line` on, comments that may be names are refused.
    pub fn new(
        import: &'a Import<'a>,
        has_names: bool,
        lines: &mut Lines,
        separator: Separator,
        first_line: u64,
    ) -> Result<Self> {
        let options = import.options;
        if options.text.comments.is_none() && Self::has_names(import, || true) {
            lines.comments.doubted_from = first_line;
        }
        Ok(Self {
            options,
            graph: match has_names {
                true => Graph::Named(NamedGraph::new(import)?),
                false => Graph::Numbered(GraphBuilder::new(import)),
            },
            separator,
            are_quotes_settled: options.text.quotes.is_some() || import.name.extension == "csv",
            had_quotes: [None; 3],
            shortest: usize::MAX,
            longest_padded: 0,
        })
    }

    pub fn set_columns(&mut self, columns: Vec<ValueColumn>) -> Result<()> {
        match &mut self.graph {
            Graph::Numbered(graph) => graph.set_columns(columns, None),
            Graph::Named(graph) => graph.set_columns(columns),
        }
    }

    /// The node in a cell, which is given without any quotes that it `had`.
    #[inline]
    pub fn node<'c>(
        &mut self,
        name: &'c [u8],
        had_quotes: bool,
        mark: Option<DecimalMark>,
    ) -> Result<Node<'c>> {
        let id = match self.graph {
            Graph::Numbered(_) => self.id(name, mark)?,
            Graph::Named(_) => self.check_name(name, had_quotes).map(|()| 0)?,
        };
        Ok(Node { id, name })
    }

    #[inline]
    fn id(&mut self, cell: &[u8], mark: Option<DecimalMark>) -> Result<u64> {
        let graph = &self.options.graph;
        let id = number::parse(cell, mark).map_err(|flaw| match flaw {
            Flaw::Empty | Flaw::Missing | Flaw::Rounded => flaw.of(cell),
            _ => anyhow!("{}; {NO_ID_ADVICE}", flaw.of(cell)),
        })?;
        self.shortest = self.shortest.min(cell.len());
        if let [b'0', b'0'..=b'9', ..] | [b'+', ..] = cell {
            // Ids of one length cannot collide, but `ids` would lose the padding.
            let len = if graph.relabel { !0 } else { cell.len() };
            self.longest_padded = self.longest_padded.max(len);
        }
        ensure!(
            self.longest_padded <= self.shortest || graph.numbered_nodes,
            "an id starts with 0 or +, so 07 and 7 may be two nodes or one; \
             pass --named-nodes or --numbered-nodes"
        );
        u64::try_from(id).map_err(|_| anyhow!("the node id {id} is negative; {NO_ID_ADVICE}"))
    }

    fn check_name(&mut self, name: &[u8], had_quotes: bool) -> Result<()> {
        let (text, options) = (utf8(name)?, &self.options.text);
        let is_spaced = self.separator.is_runs() && options.separator.is_none();
        let flaw = match had_quotes {
            _ if name.is_empty() => bail!("a node has no name"),
            _ if name.len() > MAX_NAME_BYTES => "is past the limit of 64 KiB",
            // Decoding gives every bad byte the same replacement, which would join different names.
            _ if options.encoding.is_some() && text.contains('\u{fffd}') => {
                "is not valid in that --encoding"
            }
            true if text.contains('\n') => {
                "has several lines; if its quotes are text, pass --quotes keep"
            }
            false if !self.options.graph.named_nodes && number::is_missing(text) => {
                "may stand for a missing value; if it is a name, pass --named-nodes"
            }
            false
                if !self.options.graph.named_nodes
                    && text.starts_with(['(', '['])
                    && !text.contains([')', ']']) =>
            {
                "may be cut out of a tuple or a list; pass --named-nodes, or a --separator such as '(), '"
            }
            false
                if is_spaced
                    && (text.ends_with([':', ',', ';'])
                        || !text.contains(char::is_alphanumeric)) =>
            {
                "may be a name or part the nodes; pass --separator space, \
                 or --separator with all characters that part them, such as ': ' or '-> '"
            }
            _ if !self.are_quotes_settled && !self.is_quoted_as_its_kind(name, had_quotes) => {
                "differs from other names in its quotes, which may be text; pass --quotes keep or --quotes strip"
            }
            _ => return Ok(()),
        };
        bail!("{} {flaw}", quoted(name))
    }

    fn is_quoted_as_its_kind(&mut self, name: &[u8], had_quotes: bool) -> bool {
        let needs_quotes = || {
            name.iter().any(|&it| it == b'"' || self.separator.is(it))
                || name != name.trim_ascii()
                || matches!(name, [b'#' | b'%', ..])
        };
        let is_number = name.iter().all(u8::is_ascii_digit);
        let kind = usize::from(is_number) + 2 * usize::from(name.contains(&b','));
        had_quotes && needs_quotes()
            || *self.had_quotes[kind].get_or_insert(had_quotes) == had_quotes
    }

    /// Gives `node` a list, whether or not it has edges.
    pub fn add_node(&mut self, node: Node) -> Result<()> {
        match &mut self.graph {
            Graph::Numbered(graph) => graph.add_node(node.id),
            Graph::Named(graph) => graph.add_node(node.name),
        }
    }

    #[inline]
    pub fn add(&mut self, [source, target]: [Node; 2], values: &[EdgeValue]) -> Result<()> {
        match &mut self.graph {
            Graph::Numbered(graph) => graph.add_with([source.id, target.id], values),
            Graph::Named(graph) => graph.add(source.name, target.name, values),
        }
    }

    pub fn finish(self) -> Result<()> {
        match self.graph {
            Graph::Numbered(graph) => graph.finish(),
            Graph::Named(graph) => graph.finish(),
        }
    }
}
