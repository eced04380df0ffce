//! Turning a graph or an index into the documents and terms that a bisection takes.

use super::bisection::Documents;
use crate::error::check_limit;
use crate::store::described::mismatch;
use crate::store::progress::Progress;
use crate::store::read::RawEntry;
use crate::{Error, Result};

/// Lists that refer to so many documents. In a graph, those are the lists themselves.
pub(super) struct Links {
    pub(super) entry: RawEntry,
    pub(super) documents: u64,
    pub(super) is_graph: bool,
}

impl Links {
    /// How many terms there are, and how many pairs of a document and a term.
    fn counts(&self) -> (u64, u64) {
        let (lists, values) = (self.entry.info().len(), self.entry.info().value_count());
        match self.is_graph {
            true => (
                lists.saturating_mul(2),
                values.saturating_mul(2).saturating_add(lists),
            ),
            false => (lists, values),
        }
    }

    /// About the most memory that a bisection takes, which is when it holds a part and both of its halves.
    pub(super) fn memory(&self) -> u64 {
        let (terms, pairs) = self.counts();
        let parts = [(pairs, 12), (terms, 24), (self.documents, 48)];
        let bytes = parts.map(|(count, bytes)| count.saturating_mul(bytes));
        bytes.into_iter().fold(0, u64::saturating_add)
    }

    pub(super) fn read(&self, progress: &mut Progress) -> Result<Documents> {
        let (term_count, _) = self.counts();
        let what = "documents or terms to reorder, of which a node counts as two";
        check_limit(
            term_count.max(self.documents),
            u64::from(u32::MAX - 1),
            what,
        )?;
        let mut starts = vec![0; self.documents as usize + 1];
        self.each_pair(progress, |document, _| starts[document] += 1)?;
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        // Each document is filled from its end, which leaves its start.
        let (mut terms, mut filled) = (vec![0; total], 0);
        self.each_pair(progress, |document, term| {
            if let Some(start) = starts[document].checked_sub(1) {
                (starts[document], terms[start], filled) = (start, term, filled + 1);
            }
        })?;
        if filled != total || !starts.is_sorted() {
            return Err(std::io::Error::other("the store changed while it was read").into());
        }
        Ok(Documents {
            starts,
            terms,
            term_count: term_count as usize,
        })
    }

    /// Each list is a term of the documents in it. In a graph it is also one of its own node, since values are
    /// coded relative to that. And each node has its targets as terms, since a list can copy from its neighbours.
    fn each_pair(&self, progress: &mut Progress, mut visit: impl FnMut(usize, u32)) -> Result<()> {
        let zero = self.entry.info().integer_type().key_of_zero();
        let mut scan = self.entry.lists().scan();
        let mut unreported = 0;
        while let Some(piece) = scan.next_piece()? {
            for &key in piece.values {
                let document = key.wrapping_sub(zero);
                if document >= self.documents {
                    return Err(self.outside(piece.id, document));
                }
                visit(document as usize, piece.id as u32);
                if self.is_graph {
                    visit(piece.id as usize, (self.documents + document) as u32);
                }
            }
            if self.is_graph && piece.is_last {
                visit(piece.id as usize, piece.id as u32);
            }
            unreported += piece.values.len() as u64;
            if unreported >= 1 << 16 {
                progress.advance(std::mem::take(&mut unreported));
            }
        }
        Ok(())
    }

    #[cold]
    fn outside(&self, list: u64, id: u64) -> Error {
        let info = self.entry.info();
        let target = info.description().target.as_deref().unwrap_or_default();
        let reason = format!("list {list} refers to {id}, which does not exist");
        mismatch(info, target, Some(list), reason)
    }
}
