//! What the name of an archive's member says of its purpose. In doubt, a member is data.

use std::path::Path;

use crate::basics::input::name::FileName;

/// The names of documents, without the `.txt` that they may have.
const DOCUMENT_STEMS: [&str; 3] = ["license", "licence", "copying"];
/// With `.txt`, these could as well be a list of numbers.
const DOCUMENT_NAMES: [&str; 2] = ["changelog", "notice"];
/// Documents, pictures, settings and checksums.
const DOCUMENT_EXTENSIONS: [&str; 15] = [
    "cff",
    "md",
    "rst",
    "htm",
    "html",
    "pdf",
    "bib",
    "png",
    "jpg",
    "svg",
    "yaml",
    "yml",
    "md5",
    "sha256",
    "properties",
];
/// These count for more than what comes before them in a name.
const DATA_EXTENSIONS: [&str; 9] = [
    "bin", "csv", "edges", "mtx", "npy", "npz", "parquet", "tsv", "txt",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Data,
    /// It describes another member if the archive has that one, and otherwise may be data.
    SideFile(Owner),
    Document,
    Hidden,
}

/// A graph that comes with side files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Konect,
    WebGraph,
}

impl Purpose {
    pub fn of(path: &str) -> Self {
        let (stem, extension) = stem_and_extension(path);
        let (name, stem, extension) = (file_name(path), stem.as_str(), extension.as_str());
        match (stem, extension) {
            // macOS adds a member for each file's attributes, and Spark a marker.
            _ if name.starts_with("._") || name == "_SUCCESS" => Self::Hidden,
            (_, "txt" | "") if stem.contains("readme") || DOCUMENT_STEMS.contains(&stem) => {
                Self::Document
            }
            (_, "") if DOCUMENT_NAMES.contains(&stem) => Self::Document,
            _ if DATA_EXTENSIONS.contains(&extension) => Self::Data,
            ("", _) => Self::Hidden,
            // KONECT puts a graph's name, which may be any word, after each of these.
            ("out", _) => Self::Data,
            ("readme", _) => Self::Document,
            ("meta" | "ent" | "rel", _) if !DOCUMENT_EXTENSIONS.contains(&extension) => {
                Self::SideFile(Owner::Konect)
            }
            (_, "offsets" | "obl" | "ef") => Self::SideFile(Owner::WebGraph),
            _ if DOCUMENT_EXTENSIONS.contains(&extension) => Self::Document,
            _ => Self::Data,
        }
    }

    pub fn may_be_data(self) -> bool {
        matches!(self, Self::Data | Self::SideFile(_))
    }
}

impl Owner {
    /// Whether the member at `path` is such a graph.
    pub fn is(self, path: &str) -> bool {
        let (stem, extension) = stem_and_extension(path);
        match self {
            Self::Konect => {
                stem == "out" && !extension.is_empty() && !DATA_EXTENSIONS.contains(&&*extension)
            }
            Self::WebGraph => extension == "graph",
        }
    }
}

pub fn file_name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// What comes before a file name's first dot and after its last, in lower case.
fn stem_and_extension(path: &str) -> (String, String) {
    let name = file_name(path).to_lowercase();
    let stem = name.split_once('.').map_or(&*name, |(stem, _)| stem);
    (stem.to_owned(), FileName::new(Path::new(&name)).extension)
}
