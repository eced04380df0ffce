//! Describing a block to users: where its bits go, and which choices its writer made.

use super::data::BlockData;
use crate::block::format::block::{Contents, ParsedBlock};
use crate::block::format::column::{Column, Content, Transform};
use crate::block::format::decimals::Decimals;
use crate::block::format::header::ModelPlace;
use crate::block::format::stream::{Coder, Stream};

/// Where a block's bits go. The bits that are neither model nor payload are headers and directories.
#[derive(Clone, Debug, Default)]
pub(crate) struct Summary {
    pub(crate) model_bits: u64,
    pub(crate) payload_bits: u64,
    /// The choices in words, such as `delta, divisor, bit-packed`.
    pub(crate) encoding: String,
}

impl Summary {
    pub(crate) fn of(block: &ParsedBlock, data: &BlockData, is_floats: bool) -> Self {
        let mut summary = Self::default();
        match &block.contents {
            Contents::Sequence(column) => summary.add_column(data, "", column, Content::Keys),
            Contents::Scripted(lists) => summary.add_stream(data, "copying: ", &lists.stream),
            Contents::WithHubs(lists) => {
                summary.add_stream(data, "copying: ", &lists.scripts.stream);
                summary.add_column(data, "hubs: ", &lists.gaps, Content::Amounts);
            }
            Contents::Inline(lists) => {
                if lists.stream.len > 0 {
                    summary.add_stream(data, "inline: ", &lists.stream);
                }
                if lists.gaps.len > 0 {
                    summary.add_column(data, "gaps: ", &lists.gaps, Content::Amounts);
                }
            }
            Contents::Columnar(lists) => {
                // Backwards, so that the values or the gaps come first.
                for named in lists.columns().iter().rev() {
                    if named.column.len > 0 {
                        let label = format!("{}: ", named.name);
                        summary.add_column(data, &label, named.column, named.content);
                    }
                }
            }
        }
        if let Ok(Some(decimals)) = Decimals::parse(data.header)
            && is_floats
        {
            summary.encoding = format!(
                "decimals of {} places; {}",
                decimals.places, summary.encoding
            );
        }
        for (_, place) in block.models.iter() {
            if let ModelPlace::Own { start, end } = place {
                summary.model_bits += u64::from(end - start);
            }
        }
        summary
    }

    fn add_column(&mut self, data: &BlockData, label: &str, column: &Column, content: Content) {
        let Transform { flags, scale, .. } = column.transform;
        let stages = [
            (flags.delta && content == Content::Keys, "delta, "),
            (scale != 1, "divisor, "),
            (flags.runs, "run-length, "),
            (
                column.text.is_some_and(|text| text.has_dictionary),
                "phrases, ",
            ),
            (column.text.is_some_and(|text| text.has_copies), "copies, "),
        ];
        let used = stages.iter().filter(|(is_used, _)| *is_used);
        let label = used.fold(label.to_owned(), |label, (_, name)| label + name);
        self.add_stream(data, &label, &column.stream);
    }

    fn add_stream(&mut self, data: &BlockData, label: &str, stream: &Stream) {
        self.payload_bits += u64::from(stream.payload_bits);
        if !self.encoding.is_empty() {
            self.encoding += "; ";
        }
        self.encoding += label;
        match &stream.coder {
            Coder::Packed { width: 0, .. } => self.encoding += "constant",
            Coder::Packed { .. } => self.encoding += "bit-packed",
            Coder::Rice(_) => self.encoding += "Rice codes",
            &Coder::Coded { slot } => self
                .encoding
                .extend(data.model(slot).map(|model| model.decoder.to_string())),
        }
    }
}
