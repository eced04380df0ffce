//! Reads one member of a tar or zip archive in the archive's place.

mod choice;
mod siblings;

use std::path::Path;

use anyhow::{Context, Result};

use self::choice::Choice;
use self::siblings::TarSiblings;
use super::options::InputOptions;
use crate::basics::failure::usage;
use crate::basics::import::{Files, Import};
use crate::basics::input::archive::{Tar, Zip, is_tar, is_zip};
use crate::basics::input::{Input, is_standard_stream};
use crate::formats::{SIGNATURE_BYTES, npz, raw};

const PIPED_TAR: &str =
    "a tar archive in a pipe is read only once, so no other member goes with it";

#[derive(Clone, Copy)]
pub enum Archive {
    Tar,
    Zip,
}

/// Reads a member, given its bytes, its path and the other members.
type ReadMember<'a, T> = &'a dyn Fn(Input, &Path, &dyn Files) -> Result<T>;

impl Archive {
    /// The kind of archive that `input` is, if it is to be opened as one.
    pub fn of(input: &mut Input, options: &InputOptions, import: &Import) -> Result<Option<Self>> {
        let start = input.peek(SIGNATURE_BYTES)?;
        let archive = match start {
            _ if is_tar(start) => Some(Self::Tar),
            _ if is_zip(start) => Some(Self::Zip),
            _ => None,
        };
        match archive {
            None if options.read.member.is_some() => Err(usage(
                "--member is for tar and zip archives, and this is neither",
            )),
            Some(_) if options.read.member.is_some() => Ok(archive),
            Some(_) if options.format == Some(&raw::FORMAT) => {
                import.note(
                    "it is an archive, and --format raw stores its headers too; \
                     --member reads one of its files"
                        .to_owned(),
                );
                Ok(None)
            }
            // NumPy's archives are a format of their own.
            Some(Self::Zip) if npz::is_meant(start, options.format, import) => Ok(None),
            _ => Ok(archive),
        }
    }
}

/// Chooses a member of `input`, and has `read` read it.
pub fn read_zip<T>(input: Input, import: &Import, read: ReadMember<T>) -> Result<T> {
    let zip = Zip::new(input, import.temp_dir, import.options.decoder_memory())?;
    let mut choice = Choice::new(import.options.member.as_deref());
    let members = zip.members.iter();
    let chosen = members
        .filter(|member| choice.consider(&member.name))
        .last();
    import.note(choice.settle()?);
    let member = chosen.expect("a settled choice has a member");
    zip.read(member)
        .and_then(|input| read(input, Path::new(&member.name), &zip))
        .with_context(|| format!("member {:?}", member.name))
}

/// Reads the first member that fits as it passes, so that the archive is decompressed only once. Only
/// at the end is it known whether that was the right one, and nothing is committed before then.
pub fn read_tar<T>(input: Input, path: &Path, import: &Import, read: ReadMember<T>) -> Result<T> {
    let mut tar = Tar::new(input);
    let reopen = || import.open(path);
    let can_reopen = !is_standard_stream(path) && path.is_file();
    let mut choice = Choice::new(import.options.member.as_deref());
    let mut outcome = None;
    loop {
        let name = match (tar.next_name(), &mut outcome) {
            (Ok(Some(name)), _) => name,
            (Ok(None), _) => break,
            // A fault in the archive has then stopped the member too, whose error says where.
            (Err(_), Some(Err(_))) => break,
            (Err(error), _) => return Err(error),
        };
        if choice.consider(&name) {
            let member = Path::new(&name);
            let siblings = TarSiblings::new(can_reopen.then_some(&reopen), member);
            let mut result = (tar.member()).and_then(|input| read(input, member, &siblings));
            if siblings.was_searched_in_vain.get() {
                import.note(PIPED_TAR.to_owned());
                result = result.context(PIPED_TAR);
            }
            outcome = Some(result.with_context(|| format!("member {name:?}")));
        }
    }
    import.note(choice.settle()?);
    outcome.expect("a settled choice has a member")
}
