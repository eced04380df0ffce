//! What a file's name says of its content.

use std::path::{Path, PathBuf};

const COMPRESSED_EXTENSIONS: [&str; 6] = ["gz", "gzip", "zst", "zstd", "xz", "bz2"];

/// A path such as `index.docs.gz`, taken apart.
pub struct FileName {
    /// The path without a compression's extension.
    plain: PathBuf,
    /// The format's extension in lower case, or empty.
    pub extension: String,
    pub says_compressed: bool,
}

impl FileName {
    pub fn new(path: &Path) -> Self {
        let says_compressed = COMPRESSED_EXTENSIONS.contains(&extension_of(path).as_str());
        let plain = if says_compressed {
            path.with_extension("")
        } else {
            path.to_owned()
        };
        Self {
            extension: extension_of(&plain),
            plain,
            says_compressed,
        }
    }

    /// The path without the extensions of the format and the compression.
    pub fn stem(&self) -> PathBuf {
        self.plain.with_extension("")
    }

    /// The paths that a file of the same name but another `extension` may have, compressed or not.
    pub fn siblings(&self, extension: &str) -> impl Iterator<Item = PathBuf> {
        let compressed = COMPRESSED_EXTENSIONS.map(|suffix| format!("{extension}.{suffix}"));
        [extension.to_owned(), extension.to_uppercase()]
            .into_iter()
            .chain(compressed)
            .map(|extension| self.plain.with_extension(extension))
    }
}

fn extension_of(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_lowercase()
}
