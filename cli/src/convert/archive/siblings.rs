//! The members that go with the one being read, as PISA's `.freqs` go with its `.docs`.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::choice::twice;
use crate::basics::import::Files;
use crate::basics::input::archive::{Tar, Zip, ZipMember};
use crate::basics::input::{FileName, Input};

/// No format has this many files that differ only in their extensions.
const MAX_SIBLINGS: usize = 256;

fn find<'a>(zip: &'a Zip, path: &Path) -> Result<Option<&'a ZipMember>> {
    let members = zip.members.iter();
    let mut found = members.filter(|member| Path::new(&member.name) == path);
    let first = found.next();
    ensure!(found.next().is_none(), twice(path));
    Ok(first)
}

impl Files for Zip {
    fn has(&self, path: &Path) -> Result<bool> {
        Ok(find(self, path)?.is_some())
    }

    fn open(&self, path: &Path) -> Result<Input> {
        self.read(find(self, path)?.context("there is no such member")?)
    }
}

/// A tar archive has no list of members, so this reads it again from its start for each one.
pub struct TarSiblings<'a> {
    /// Opens the archive anew. `None` if it comes through a pipe.
    reopen: Option<&'a dyn Fn() -> Result<Input>>,
    member: &'a Path,
    /// How many members there are of each name with the stem of `member`, once that is known.
    counts: RefCell<Option<HashMap<PathBuf, u64>>>,
    pub was_searched_in_vain: Cell<bool>,
}

impl<'a> TarSiblings<'a> {
    pub fn new(reopen: Option<&'a dyn Fn() -> Result<Input>>, member: &'a Path) -> Self {
        Self {
            reopen,
            member,
            counts: RefCell::default(),
            was_searched_in_vain: Cell::new(false),
        }
    }

    fn count_siblings(&self, mut tar: Tar) -> Result<HashMap<PathBuf, u64>> {
        let (mut counts, stem) = (HashMap::new(), FileName::new(self.member).stem());
        while let Some(path) = tar.next_name()?.map(PathBuf::from) {
            if FileName::new(&path).stem() == stem {
                *counts.entry(path).or_default() += 1;
                ensure!(
                    counts.len() <= MAX_SIBLINGS,
                    "over {MAX_SIBLINGS} members are named like it; extract it first"
                );
            }
        }
        Ok(counts)
    }
}

impl Files for TarSiblings<'_> {
    fn has(&self, path: &Path) -> Result<bool> {
        let Some(reopen) = self.reopen else {
            self.was_searched_in_vain.set(true);
            return Ok(false);
        };
        let counts = &mut *self.counts.borrow_mut();
        let counts = match counts {
            Some(counts) => counts,
            None => counts.insert(self.count_siblings(Tar::new(reopen()?))?),
        };
        let count = counts.get(path).copied().unwrap_or(0);
        ensure!(count <= 1, twice(path));
        Ok(count == 1)
    }

    fn open(&self, path: &Path) -> Result<Input> {
        let reopen = self.reopen.context("a pipe can be read only once")?;
        let mut tar = Tar::new(reopen()?);
        while let Some(name) = tar.next_name()? {
            if Path::new(&name) == path {
                return tar.member();
            }
        }
        bail!("there is no such member")
    }

    fn is_quick_to_search(&self) -> bool {
        false
    }
}
