//! zip archives, whose members can be read in any order and several at once.

use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};
use deflate64::Deflate64Decoder;
use flate2::bufread::DeflateDecoder;
use rawzip::{
    CompressionMethod, FileReader, MAX_CENTRAL_DIRECTORY_RECORD_SIZE, ZipArchive,
    ZipArchiveEntryWayfinder, ZipLocator,
};

use crate::basics::input::compression::{Compression, with_named_errors};
use crate::basics::input::fields::u16_at;
use crate::basics::input::lookahead::Input;
use crate::basics::input::seekable::SeekableInput;

const DAMAGED: &str = "the zip archive is cut off or damaged";

pub fn is_zip(start: &[u8]) -> bool {
    first_zip_name(start).is_some()
}

/// The name in the member's header that `start` is, if its version and method of compression are
/// plausible too.
pub fn first_zip_name(start: &[u8]) -> Option<&[u8]> {
    let name = start.get(30..30 + u16_at(start, 26)?)?;
    let is_header = start.starts_with(b"PK\x03\x04")
        && matches!(start.get(4), Some(10..=63))
        && matches!(u16_at(start, 8), Some(0..=20 | 93..=99))
        && !name.is_empty()
        && !name.iter().any(u8::is_ascii_control);
    is_header.then_some(name)
}

pub struct Zip {
    input: SeekableInput,
    /// The limit on the window of a decompressor.
    memory_bytes: u64,
    archive: ZipArchive<Rc<FileReader>>,
    /// Every member that is a file, in the archive's order.
    pub members: Vec<ZipMember>,
}

pub struct ZipMember {
    pub name: String,
    method: CompressionMethod,
    is_encrypted: bool,
    place: ZipArchiveEntryWayfinder,
}

impl Zip {
    /// Reads the list of members. That is at the end, so a stream is first copied to `temp_dir`.
    pub fn new(input: Input, temp_dir: &Path, memory_bytes: u64) -> Result<Self> {
        let input = SeekableInput::new(input, temp_dir)?;
        let (file, end) = (Rc::clone(&input.file), input.len());
        let mut buffer = vec![0; MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let located = ZipLocator::new().locate_in_reader(file, &mut buffer, end);
        let archive = located.map_err(|(_, error)| error).context(DAMAGED)?;
        let (mut members, mut count) = (Vec::new(), 0);
        let mut records = archive.entries(&mut buffer);
        while let Some(record) = records.next_entry().context(DAMAGED)? {
            count += 1;
            if !record.is_dir() && !record.mode().is_symlink() {
                members.push(ZipMember {
                    name: String::from_utf8_lossy(record.file_path().as_ref()).replace('\\', "/"),
                    method: record.compression_method(),
                    is_encrypted: record.flags().is_encrypted(),
                    place: record.wayfinder(),
                });
            }
        }
        // The crate does not notice a member that is missing, which could change the one that is chosen.
        // Old writers let the count wrap at 16 bits, so it may be too low.
        ensure!(count >= archive.entries_hint(), "{DAMAGED}");
        Ok(Self {
            input,
            memory_bytes,
            archive,
            members,
        })
    }

    /// A member's bytes, whose size and checksum are checked at their end.
    pub fn read(&self, member: &ZipMember) -> Result<Input> {
        ensure!(!member.is_encrypted, "it is encrypted; extract it first");
        let entry = self.archive.get_entry(member.place).context(DAMAGED)?;
        let (start, end) = entry.compressed_data_range();
        let (stored, memory_bytes) = (self.input.section(start..end), self.memory_bytes);
        let content = match member.method {
            CompressionMethod::STORE => stored,
            CompressionMethod::DEFLATE => {
                with_named_errors(DeflateDecoder::new(stored), "Deflate", "")
            }
            CompressionMethod::DEFLATE64 => {
                with_named_errors(Deflate64Decoder::with_buffer(stored), "Deflate64", "")
            }
            CompressionMethod::BZIP2 => Compression::Bzip2.decompress(stored, memory_bytes, "")?,
            CompressionMethod::XZ => Compression::Xz.decompress(stored, memory_bytes, "")?,
            CompressionMethod::ZSTD => Compression::Zstd.decompress(stored, memory_bytes, "")?,
            method => bail!("it is compressed with the zip method {method}; extract it first"),
        };
        Ok(Input::new(entry.verifying_reader(content)))
    }
}
