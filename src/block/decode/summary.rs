//! Describing a block to users: where its bits go, and which choices its writer made.

use super::decoder::Decoder;
use crate::block::format::block::Body;
use crate::block::format::column::{Column, Content, Transform};
use crate::block::format::stream::{Coder, Stream};

/// Where a block's bits go. The bits that are neither model nor payload are headers and tracks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Summary {
    pub(crate) model_bits: u64,
    pub(crate) payload_bits: u64,
    /// The choices in words, such as `delta, divisor, bit-packed`.
    pub(crate) encoding: String,
}

impl Summary {
    pub(super) fn of(body: &Body<Decoder>) -> Self {
        let mut summary = Self::default();
        match body {
            Body::Sequence(column) => summary.add_column("", column, Content::Keys),
            Body::Scripted(lists) => summary.add_stream("copying: ", &lists.stream),
            Body::Columnar(lists) => {
                // Backwards, so that the values or the gaps come first.
                for named in lists.columns().iter().rev() {
                    if named.column.len > 0 {
                        let label = format!("{}: ", named.name);
                        summary.add_column(&label, named.column, named.content);
                    }
                }
            }
        }
        summary
    }

    fn add_column(&mut self, label: &str, column: &Column<Decoder>, content: Content) {
        let Transform { flags, scale, .. } = column.transform;
        let stages = [
            (flags.delta && content == Content::Keys, "delta, "),
            (scale != 1, "divisor, "),
            (flags.repeats, "repeats, "),
        ];
        let used = stages.iter().filter(|(is_used, _)| *is_used);
        let label = used.fold(label.to_owned(), |label, (_, name)| label + name);
        self.add_stream(&label, &column.stream);
    }

    fn add_stream(&mut self, label: &str, stream: &Stream<Decoder>) {
        self.model_bits += stream.model_bits as u64;
        self.payload_bits += stream.payload_bits as u64;
        if !self.encoding.is_empty() {
            self.encoding += "; ";
        }
        self.encoding += label;
        match &stream.coder {
            Coder::Packed { width: 0, .. } => self.encoding += "constant",
            Coder::Packed { .. } => self.encoding += "bit-packed",
            Coder::Coded(decoder) => self.encoding += &decoder.to_string(),
        }
    }
}
