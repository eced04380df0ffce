//! The Common Index File Format: a header, postings lists and document records, each a protobuf
//! message behind its length.

use anyhow::{Context, Result, bail, ensure};
use huffstore::IntegerType::{U8, U32};
use prost::Message;

use super::definition::{Format, FormatReader};
use super::pisa::{DOCS, SIZES, ensure_first_index, keep_document_count, open_docs, open_freqs};
use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::values::{Collector, EntrySpec, Role, Typing};

pub static FORMAT: Format = Format {
    extensions: &["ciff"],
    ..Format::new(
        "ciff",
        "The Common Index File Format (.ciff)",
        FormatReader::Bytes(read),
    )
};

/// The most that is decoded at once: a header, a document record, or some fields of a list.
const MAX_PART_BYTES: usize = 1 << 20;
/// Protobuf's own limit on a message.
const MAX_LIST_BYTES: usize = i32::MAX as usize;
const MAX_VARINT_BYTES: usize = 10;

#[derive(Message)]
struct CiffHeader {
    #[prost(int32, tag = "1")]
    version: i32,
    #[prost(int32, tag = "2")]
    list_count: i32,
    #[prost(int32, tag = "3")]
    record_count: i32,
    #[prost(int32, tag = "5")]
    document_count: i32,
}

#[derive(Message)]
struct PostingsList {
    #[prost(bytes = "vec", tag = "1")]
    term: Vec<u8>,
    #[prost(int64, tag = "2")]
    document_frequency: i64,
    #[prost(message, repeated, tag = "4")]
    postings: Vec<Posting>,
}

#[derive(Message)]
struct Posting {
    #[prost(int32, tag = "1")]
    gap: i32,
    #[prost(int32, tag = "2")]
    frequency: i32,
}

#[derive(Message)]
struct DocumentRecord {
    #[prost(int32, tag = "1")]
    id: i32,
    #[prost(bytes = "vec", tag = "2")]
    name: Vec<u8>,
    #[prost(int32, tag = "3")]
    length: i32,
}

fn read(mut input: Input, import: &Import) -> Result<()> {
    let header: CiffHeader = read_message(&mut input).context("the header")?;
    ensure!(
        header.version == 1,
        "it is no CIFF file of version 1: its header gives version {}",
        header.version
    );
    let count = |count: i32| u64::try_from(count).context("the header has a negative count");
    let (list_count, record_count) = (count(header.list_count)?, count(header.record_count)?);
    let document_count = count(header.document_count)?.max(record_count);

    let mut index = IndexEntries::open(document_count, record_count, import)?;
    for number in 0..list_count {
        let list = index.read_list(&mut input);
        list.with_context(|| format!("postings list {number} of {list_count}"))?;
    }
    for number in 0..record_count {
        let record = index.read_record(&mut input, number);
        record.with_context(|| format!("document record {number} of {record_count}"))?;
    }
    ensure!(
        input.is_at_end()?,
        "more follows the messages that the header counts"
    );
    index.finish()?;
    keep_document_count(document_count, Some(record_count), import)
}

struct IndexEntries<'a> {
    docs: Collector<'a>,
    freqs: Collector<'a>,
    sizes: Collector<'a>,
    terms: Collector<'a>,
    names: Collector<'a>,
}

impl<'a> IndexEntries<'a> {
    fn open(document_count: u64, record_count: u64, import: &Import<'a>) -> Result<Self> {
        ensure_first_index(import)?;
        let (destination, names) = (import.destination, Role::Companion("names"));
        let (numbers, text) = (Typing::Declared(U32.into()), Typing::Declared(U8.into()));
        let sizes = EntrySpec::sequence(Role::Companion(SIZES), numbers);
        let terms = EntrySpec::lists(Role::Companion("terms"), text);
        Ok(Self {
            docs: open_docs(document_count, Some(record_count), import)?,
            freqs: open_freqs(import)?,
            sizes: destination.open(sizes.per_list_of(names))?,
            terms: destination.open(terms.key_of(Role::Main(DOCS)))?,
            names: destination.lists(names, text)?,
        })
    }

    /// A list can run to gigabytes, so it is decoded in parts, which protobuf allows between fields.
    fn read_list(&mut self, input: &mut Input) -> Result<()> {
        let mut left = read_length(input, MAX_LIST_BYTES)?;
        let mut list = PostingsList::default();
        let (mut previous, mut count) = (None, 0);
        self.docs.start_list()?;
        self.freqs.start_list()?;
        while left > 0 {
            let length = if left <= MAX_PART_BYTES {
                left
            } else {
                whole_fields(input.peek(MAX_PART_BYTES)?)?
            };
            list.merge(read_bytes(input, length)?)?;
            left -= length;
            for Posting { gap, frequency } in list.postings.drain(..) {
                ensure!(
                    gap >= i32::from(previous.is_some()) && frequency >= 0,
                    "posting {count} has the gap {gap} and the frequency {frequency}"
                );
                let document = previous.unwrap_or(0) + i128::from(gap);
                self.docs.push(document)?;
                self.freqs.push(frequency.into())?;
                (previous, count) = (Some(document), count + 1);
            }
        }
        ensure!(
            count == list.document_frequency,
            "it has {count} postings and says {}",
            list.document_frequency
        );
        push_text(&mut self.terms, &list.term)
    }

    fn read_record(&mut self, input: &mut Input, number: u64) -> Result<()> {
        let DocumentRecord { id, name, length } = read_message(input)?;
        ensure!(
            u64::try_from(id) == Ok(number),
            "it has the id {id}; records must come in the order of their ids, from 0"
        );
        ensure!(length >= 0, "it has the length {length}");
        self.sizes.push(length.into())?;
        push_text(&mut self.names, &name)
    }

    fn finish(self) -> Result<()> {
        let entries = [self.docs, self.freqs, self.sizes, self.terms, self.names];
        entries.into_iter().try_for_each(Collector::finish)
    }
}

fn push_text(entry: &mut Collector, text: &[u8]) -> Result<()> {
    entry.start_list()?;
    text.iter().try_for_each(|&byte| entry.push(byte.into()))
}

fn read_message<M: Message + Default>(input: &mut Input) -> Result<M> {
    let length = read_length(input, MAX_PART_BYTES)?;
    Ok(M::decode(read_bytes(input, length)?)?)
}

fn read_length(input: &mut Input, limit: usize) -> Result<usize> {
    let start = input.peek(MAX_VARINT_BYTES)?;
    ensure!(!start.is_empty(), "the input is cut off before it");
    let mut rest = start;
    let length = prost::decode_length_delimiter(&mut rest)?;
    ensure!(
        length <= limit,
        "it claims {length} bytes, and the limit is {limit}"
    );
    let prefix_bytes = start.len() - rest.len();
    input.next_bytes(prefix_bytes)?;
    Ok(length)
}

fn read_bytes(input: &mut Input, length: usize) -> Result<&[u8]> {
    let bytes = input.next_bytes(length)?;
    ensure!(bytes.len() == length, "the input is cut off within it");
    Ok(bytes)
}

/// The number of bytes taken by the whole protobuf fields at the start of `bytes`.
fn whole_fields(bytes: &[u8]) -> Result<usize> {
    let mut rest = bytes;
    while let Some(after) = skip_field(rest) {
        rest = after;
    }
    match bytes.len() - rest.len() {
        0 => bail!("a field is cut off, malformed, or longer than the limit of 1 MiB"),
        length => Ok(length),
    }
}

fn skip_field(mut bytes: &[u8]) -> Option<&[u8]> {
    let key = prost::decode_length_delimiter(&mut bytes).ok()?;
    let length = match key & 7 {
        0 => bytes.iter().position(|&byte| byte < 0x80)? + 1,
        1 => 8,
        2 => prost::decode_length_delimiter(&mut bytes).ok()?,
        5 => 4,
        _ => return None,
    };
    bytes.get(length..)
}
