//! Which member of an archive is read: the one that `--member` names, or the only one that is data.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::basics::input::archive::{Owner, Purpose, file_name};
use crate::basics::stores::listing;

/// Every Office document has this member.
const OFFICE_MEMBER: &str = "[Content_Types].xml";
/// More names than a message shows.
const KEPT_NAMES: usize = 32;

/// Is shown each member's name in turn.
pub struct Choice<'a> {
    wanted: Option<&'a str>,
    fitting: Vec<String>,
    others: Vec<String>,
    /// The members that are no data if another is a KONECT graph, and if another is a WebGraph.
    side_files: [(Owner, Vec<String>); 2],
    is_office: bool,
}

impl<'a> Choice<'a> {
    pub fn new(wanted: Option<&'a str>) -> Self {
        Self {
            wanted,
            fitting: Vec::new(),
            others: Vec::new(),
            side_files: [Owner::Konect, Owner::WebGraph].map(|owner| (owner, Vec::new())),
            is_office: false,
        }
    }

    /// Returns whether this is the first member that fits.
    pub fn consider(&mut self, name: &str) -> bool {
        let purpose = Purpose::of(name);
        let fits = match self.wanted {
            Some(path) if path.contains('/') => without_dot(name) == without_dot(path),
            Some(wanted) => file_name(name) == wanted,
            None => purpose == Purpose::Data,
        };
        self.is_office |= name == OFFICE_MEMBER;
        let names = if fits {
            &mut self.fitting
        } else {
            &mut self.others
        };
        if names.len() < KEPT_NAMES && (fits || purpose != Purpose::Hidden) {
            names.push(name.to_owned());
        }
        for (owner, names) in &mut self.side_files {
            if purpose == Purpose::SideFile(*owner) && names.len() < KEPT_NAMES {
                names.push(name.to_owned());
            }
        }
        fits && self.fitting.len() == 1
    }

    /// Checks that exactly one member did fit, and gives the note on it.
    pub fn settle(mut self) -> Result<Option<String>> {
        ensure!(
            !self.is_office || self.wanted.is_some(),
            "it is an Office document, such as .xlsx; export the sheet as csv"
        );
        if let (Some(first), None) = (self.fitting.first().cloned(), self.wanted) {
            for (owner, names) in self.side_files {
                self.fitting
                    .extend(names.into_iter().filter(|_| !owner.is(&first)));
            }
        }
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

fn without_dot(path: &str) -> &str {
    path.trim_start_matches("./")
}
