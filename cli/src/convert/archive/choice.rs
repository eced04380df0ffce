//! Which member of an archive is read: the one that `--member` names, or the only one that is data.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::basics::input::FileName;
use crate::basics::stores::listing;

/// The names of files that describe the data, without their extensions. KONECT's `meta.`, `ent.` and
/// `rel.` files describe a graph, its nodes and its edges.
const DESCRIPTION_STEMS: [&str; 9] = [
    "readme",
    "license",
    "licence",
    "copying",
    "changelog",
    "notice",
    "meta",
    "ent",
    "rel",
];
/// Documents, pictures, settings and checksums, and the files that WebGraph keeps beside a graph.
const DESCRIPTION_EXTENSIONS: [&str; 20] = [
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
    "json",
    "xml",
    "yaml",
    "yml",
    "md5",
    "sha256",
    "properties",
    "offsets",
    "obl",
    "ef",
];
/// Every Office document has this member.
const OFFICE_MEMBER: &str = "[Content_Types].xml";
/// More names than a message shows.
const KEPT_NAMES: usize = 32;

/// Is shown each member's name in turn.
pub struct Choice<'a> {
    wanted: Option<&'a str>,
    fitting: Vec<String>,
    others: Vec<String>,
    is_office: bool,
}

impl<'a> Choice<'a> {
    pub fn new(wanted: Option<&'a str>) -> Self {
        Self {
            wanted,
            fitting: Vec::new(),
            others: Vec::new(),
            is_office: false,
        }
    }

    /// Returns whether this is the first member that fits.
    pub fn consider(&mut self, name: &str) -> bool {
        // macOS adds a hidden member for each file's attributes, and Spark a marker.
        let is_hidden = file_name(name).starts_with('.') || file_name(name) == "_SUCCESS";
        let fits = match self.wanted {
            Some(path) if path.contains('/') => without_dot(name) == without_dot(path),
            Some(wanted) => file_name(name) == wanted,
            None => !is_hidden && !is_description(name),
        };
        self.is_office |= name == OFFICE_MEMBER;
        let names = if fits {
            &mut self.fitting
        } else {
            &mut self.others
        };
        if names.len() < KEPT_NAMES && (fits || !is_hidden) {
            names.push(name.to_owned());
        }
        fits && self.fitting.len() == 1
    }

    /// Checks that exactly one member did fit, and gives the note on it.
    pub fn settle(self) -> Result<Option<String>> {
        ensure!(
            !self.is_office || self.wanted.is_some(),
            "it is an Office document, such as .xlsx; export the sheet as csv"
        );
        let (fitting, others) = (listing(&self.fitting), listing(&self.others));
        match (&self.fitting[..], self.wanted) {
            ([_], Some(_)) => Ok(None),
            ([_], None) if self.others.is_empty() => Ok(Some(format!("read the member {fitting}"))),
            ([_], None) => Ok(Some(format!(
                "read the member {fitting}, and passed over {others}"
            ))),
            ([], _) if self.others.is_empty() => {
                bail!("the archive holds no file that is not hidden")
            }
            ([], Some(wanted)) => bail!("the archive has no member {wanted:?}, only {others}"),
            ([], None) => bail!("no member is named like data; pass --member with one of {others}"),
            ([first, second], _) if first == second => bail!(twice(Path::new(first))),
            (_, Some(_)) => bail!(
                "several members have that name; pass --member with the path of one, starting with ./: {fitting}"
            ),
            (_, None) => bail!("several members may be data; pass --member with one of {fitting}"),
        }
    }
}

pub fn twice(member: &Path) -> String {
    format!("the archive has the member {member:?} twice; extract the one to read")
}

fn file_name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

fn without_dot(path: &str) -> &str {
    path.trim_start_matches("./")
}

fn is_description(path: &str) -> bool {
    let name = file_name(path).to_lowercase();
    let stem = name.split_once('.').map_or(&*name, |(stem, _)| stem);
    // KONECT's graphs are `out.` and then a name, which may be any word.
    let extension = FileName::new(Path::new(&name)).extension;
    DESCRIPTION_STEMS.contains(&stem)
        || stem.contains("readme")
        || stem != "out" && DESCRIPTION_EXTENSIONS.contains(&extension.as_str())
}
