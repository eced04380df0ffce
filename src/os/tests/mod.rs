//! Real files under system calls that fail, lie or are missing.

mod failures;
mod file_systems;
pub(super) mod injection;
mod races;

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use tempfile::TempDir;

use crate::{Result, Store, Writer, WriterOptions, compact, merge, recover};

/// A folder, and the path of a store in it.
struct Site {
    folder: TempDir,
    path: PathBuf,
}

impl Site {
    fn empty() -> Self {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("store.hst");
        Self { folder, path }
    }

    /// With a store that holds the value 1.
    fn with_store(mode: u32) -> Self {
        let site = Self::empty();
        Task::Create.run(&site).unwrap();
        fs::set_permissions(&site.path, Permissions::from_mode(mode)).unwrap();
        site
    }

    /// `None` if there is no store.
    fn values(&self) -> Option<Vec<u8>> {
        let store = self
            .path
            .exists()
            .then(|| Store::open(&self.path).unwrap())?;
        Some(store.sequence("values").unwrap().to_vec().unwrap())
    }

    fn drafts(&self) -> Vec<PathBuf> {
        let files = fs::read_dir(&self.folder).unwrap();
        let paths = files.map(|file| file.unwrap().path());
        paths.filter(|path| *path != self.path).collect()
    }

    fn mode(&self) -> u32 {
        self.path.metadata().unwrap().permissions().mode() & 0o777
    }
}

/// Each way of writing a file.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Task {
    Create,
    Append,
    Overwrite,
    Compact,
    MergeInPlace,
    RecoverInPlace,
}

impl Task {
    const ALL: [Self; 6] = [
        Self::Create,
        Self::Append,
        Self::Overwrite,
        Self::Compact,
        Self::MergeInPlace,
        Self::RecoverInPlace,
    ];

    fn site(self, mode: u32) -> Site {
        match self {
            Self::Create => Site::empty(),
            _ => Site::with_store(mode),
        }
    }

    fn run(self, Site { path, .. }: &Site) -> Result<()> {
        let overwrite = WriterOptions::new().overwrite(true);
        match self {
            Self::Create => commit(&mut Writer::create(path)?, 1),
            Self::Append => commit(&mut Writer::open(path)?, 2),
            Self::Overwrite => commit(&mut overwrite.create(path)?, 3),
            Self::Compact => compact(path, &overwrite),
            Self::MergeInPlace => merge(&vec![Store::open(path)?; 2], path, &overwrite),
            Self::RecoverInPlace => recover(path, path, &overwrite).map(drop),
        }
    }

    /// What its [`site`](Self::site) holds once it has run.
    fn result(self) -> Option<Vec<u8>> {
        Some(match self {
            Self::Create | Self::Compact | Self::RecoverInPlace => vec![1],
            Self::Append => vec![1, 2],
            Self::Overwrite => vec![3],
            Self::MergeInPlace => vec![1, 1],
        })
    }
}

fn commit(writer: &mut Writer, value: u8) -> Result<()> {
    writer.sequence("values")?.push(value)?;
    writer.commit()
}
