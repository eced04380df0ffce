//! tar archives, read once from start to end.

use std::cell::RefCell;
use std::io::{self, Read, Take};
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use tar::{Archive, Entry};

use crate::basics::input::lookahead::Input;

const BLOCK_BYTES: usize = 512;
/// A member's long name and other extended headers are held in memory.
const MAX_HEADER_BYTES: u64 = 1 << 20;
const CUT_OFF: &str = "the tar archive is cut off";

/// Old tar archives have no magic number, so this checks the header's checksum, a sum in octal.
pub fn is_tar(start: &[u8]) -> bool {
    let Some(header) = start.get(..BLOCK_BYTES) else {
        return false;
    };
    let (before, field, after) = (&header[..148], &header[148..156], &header[156..]);
    let summed = before.iter().chain(&[b' '; 8]).chain(after);
    let sum: u32 = summed.map(|&byte| u32::from(byte)).sum();
    let digits = str::from_utf8(field).map(|field| field.trim_matches([' ', '\0']));
    (field.contains(&0) || header[257..].starts_with(b"ustar"))
        && digits.is_ok_and(|digits| u32::from_str_radix(digits, 8) == Ok(sum))
}

/// The `tar` crate parses only the headers here. Its own entries borrow from their archive, which an
/// [`Input`] cannot.
pub struct Tar {
    /// The archive, limited to what is left of the current member.
    content: Rc<RefCell<Take<Input>>>,
    /// The zeros that fill the current member's last block.
    padding_bytes: u64,
    is_sparse: bool,
}

impl Tar {
    pub fn new(input: Input) -> Self {
        Self {
            content: Rc::new(RefCell::new(input.take(0))),
            padding_bytes: 0,
            is_sparse: false,
        }
    }

    /// Moves to the next member that is a file, and gives its name. Before it gives `None` it has
    /// read the input to its end, so that the checksum of any compression is checked.
    pub fn next_name(&mut self) -> Result<Option<String>> {
        let content = &mut *self.content.borrow_mut();
        loop {
            let unread = content.limit().saturating_add(self.padding_bytes);
            let input = content.get_mut();
            ensure!(input.skip_bytes(unread)? == unread, CUT_OFF);
            // Zeros end an archive, but `cat` may have put another after it.
            while let block @ [_, ..] = input.peek(BLOCK_BYTES)?
                && block.iter().all(|&byte| byte == 0)
            {
                input.next_bytes(BLOCK_BYTES)?;
            }
            if input.is_at_end()? {
                return Ok(None);
            }
            let header = MemberHeader::read(input)?;
            content.set_limit(header.stored_bytes);
            self.padding_bytes = header.stored_bytes.wrapping_neg() % BLOCK_BYTES as u64;
            self.is_sparse = header.is_sparse;
            if header.is_file {
                return Ok(Some(header.name));
            }
        }
    }

    /// The bytes of the current member. They must not be read after the next move.
    pub fn member(&self) -> Result<Input> {
        ensure!(
            !self.is_sparse,
            "it is stored as a sparse file; extract it first"
        );
        Ok(Input::new(MemberBytes(Rc::clone(&self.content))))
    }
}

struct MemberHeader {
    name: String,
    stored_bytes: u64,
    is_file: bool,
    is_sparse: bool,
}

impl MemberHeader {
    fn read(input: &mut Input) -> Result<Self> {
        let mut limited = input.take(MAX_HEADER_BYTES);
        let header = match Archive::new(&mut limited).entries()?.next() {
            Some(entry) => entry.and_then(Self::of),
            None => Err(io::ErrorKind::UnexpectedEof.into()),
        };
        ensure!(
            limited.limit() > 0,
            "a header in the tar archive is past the limit of 1 MiB"
        );
        header.context("the tar archive is cut off or damaged")
    }

    fn of(mut entry: Entry<impl Read>) -> io::Result<Self> {
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let kind = entry.header().entry_type();
        let is_plain = kind.is_file() || kind.is_contiguous();
        let is_sparse_by_pax = is_plain
            && (entry.pax_extensions()?.into_iter().flatten().flatten())
                .any(|extension| extension.key_bytes().starts_with(b"GNU.sparse."));
        Ok(Self {
            // The size of a sparse entry counts its holes, which are not stored.
            stored_bytes: match kind.is_gnu_sparse() {
                true => entry.header().entry_size()?,
                false => entry.size(),
            },
            is_file: (is_plain || kind.is_gnu_sparse()) && !name.ends_with('/'),
            is_sparse: kind.is_gnu_sparse() || is_sparse_by_pax,
            name,
        })
    }
}

struct MemberBytes(Rc<RefCell<Take<Input>>>);

impl Read for MemberBytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut content = self.0.borrow_mut();
        match content.read(buffer)? {
            0 if content.limit() > 0 && !buffer.is_empty() => Err(io::Error::other(CUT_OFF)),
            count => Ok(count),
        }
    }
}
