//! Who may use a file, and handing that on to the file that replaces it.

#[cfg(not(unix))]
pub(super) use other::Access;
#[cfg(unix)]
pub(super) use unix::Access;

#[cfg(unix)]
mod unix {
    use std::collections::BTreeMap;
    use std::ffi::{OsStr, OsString};
    use std::fs::{File, OpenOptions};
    use std::io::{self, ErrorKind};
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
    use std::path::Path;

    use crate::os::paths::folder_of;
    use crate::os::{calls, explained};

    /// Reading, writing and running, for the owner, the group and others. The bits that would run
    /// a program as its owner are left behind, as they are by a write.
    const RIGHTS: u32 = 0o777;
    const OWNER_ONLY: u32 = 0o600;
    const STICKY: u32 = 0o1000;

    type Attributes = BTreeMap<OsString, Vec<u8>>;

    /// A file's owner, group, mode and extended attributes, among which is its ACL.
    #[derive(Debug, PartialEq, Eq)]
    pub(crate) struct Access {
        owner: u32,
        group: u32,
        mode: u32,
        attributes: Attributes,
    }

    impl Access {
        pub(crate) fn of(file: &File) -> io::Result<Self> {
            let metadata = file.metadata()?;
            let attributes = read_attributes(file);
            Ok(Self {
                owner: metadata.uid(),
                group: metadata.gid(),
                mode: metadata.mode() & RIGHTS,
                attributes: attributes.map_err(|error| {
                    explained(error, "cannot read the file's ACL and attributes")
                })?,
            })
        }

        /// Options that create a file which only we can open. Rights are checked when a file is opened,
        /// so narrowing them after it is created would be too late.
        pub(crate) fn private() -> OpenOptions {
            OpenOptions::new().mode(OWNER_ONLY).clone()
        }

        /// Options that create a file which lets in nobody whom this access keeps out, whichever
        /// group it gets.
        pub(crate) fn widest_safe(&self) -> OpenOptions {
            OpenOptions::new().mode(self.safe_mode()).clone()
        }

        /// In a folder with the sticky bit, such as `/tmp`, only the owner of a file or of the folder
        /// may replace it. `draft` belongs to us, or to the file's owner if we may act as that.
        pub(crate) fn require_right_to_replace(
            &self,
            target: &Path,
            draft: &File,
        ) -> io::Result<()> {
            let (folder, user) = (folder_of(target).metadata()?, draft.metadata()?.uid());
            if folder.mode() & STICKY == 0 || [self.owner, folder.uid()].contains(&user) {
                return Ok(());
            }
            let message = "the folder has the sticky bit, so only the file's owner may replace it";
            Err(io::Error::new(ErrorKind::PermissionDenied, message))
        }

        fn safe_mode(&self) -> u32 {
            let everybodys = if self.has_acl() {
                0
            } else {
                self.mode >> 3 & self.mode & 0o7
            };
            OWNER_ONLY | everybodys << 3 | everybodys
        }

        fn has_acl(&self) -> bool {
            self.attributes.keys().any(|name| is_acl(name))
        }

        /// Gives this access to `file`, and fails unless that lets in the same users. Only the owner
        /// may differ in the end, since few users may give a file away.
        pub(crate) fn give_to(&self, file: &File) -> io::Result<()> {
            let before = Self::of(file)?;
            if before == *self {
                return Ok(());
            }
            // The steps below must not pass through a state that is more open than this access.
            if before.mode & !self.safe_mode() & 0o077 != 0 {
                set_mode(file, self.safe_mode())?;
            }
            self.give_group(file, before.group)?;
            self.give_attributes(file, &before.attributes)?;
            // Setting an ACL has set the mode with it.
            if file.metadata()?.mode() & RIGHTS != self.mode {
                set_mode(file, self.mode)?;
            }
            if before.owner != self.owner {
                let _ = calls::change_owner(file, Some(self.owner), None);
            }
            Ok(())
        }

        fn give_group(&self, file: &File, present: u32) -> io::Result<()> {
            if present == self.group {
                return Ok(());
            }
            let changed = calls::change_owner(file, None, Some(self.group));
            let has_own_rights = self.has_acl() || self.mode >> 3 & 0o7 != self.mode & 0o7;
            if file.metadata()?.gid() == self.group || !has_own_rights {
                return Ok(());
            }
            let group = self.group;
            let what = format!("group {group}, whose rights would go to another");
            Err(cannot_keep(&what, changed))
        }

        fn give_attributes(&self, file: &File, present: &Attributes) -> io::Result<()> {
            // A new file takes its folder's default ACL, which the old file may not have.
            let inherited = present.keys().filter(|name| is_acl(name));
            let removed = inherited.filter(|name| !self.attributes.contains_key(*name));
            let changed = self.attributes.keys();
            let changed = changed.filter(|name| present.get(*name) != self.attributes.get(*name));
            // The ACL comes last, since it may take away our right to set the others.
            let mut names = Vec::from_iter(changed.chain(removed));
            names.sort_by_key(|name| is_acl(name));
            for name in names {
                let value = self.attributes.get(name).map(Vec::as_slice);
                if let changed @ Err(_) = write_attribute(file, name, value) {
                    return Err(cannot_keep(&format!("attribute {name:?}"), changed));
                }
            }
            Ok(())
        }
    }

    /// Linux keeps POSIX and NFS ACLs under this prefix.
    fn is_acl(name: &OsStr) -> bool {
        name.as_encoded_bytes().starts_with(b"system.")
    }

    fn set_mode(file: &File, mode: u32) -> io::Result<()> {
        let changed = calls::change_mode(file, mode);
        if file.metadata()?.mode() & RIGHTS == mode {
            return Ok(());
        }
        Err(cannot_keep("permissions (chmod)", changed))
    }

    /// The error for a change that did not take effect. Some mounts report success for a change of
    /// owner or mode, and make none.
    fn cannot_keep(what: &str, changed: io::Result<()>) -> io::Error {
        let ignored =
            || io::Error::new(ErrorKind::Unsupported, "the file system ignores the change");
        let cause = changed.err().unwrap_or_else(ignored);
        explained(cause, format_args!("cannot keep the file's {what}"))
    }

    #[cfg(target_os = "linux")]
    fn read_attributes(file: &File) -> io::Result<Attributes> {
        /// These vouch for the old file's bytes, and would be false or harmful on new ones.
        const OF_CONTENT: [&str; 3] = ["security.capability", "security.evm", "security.ima"];

        let names = match calls::attribute_names(file) {
            Err(error) if calls::is_unsupported(&error) => Vec::new(),
            names => names?,
        };
        let mut attributes = Attributes::new();
        for name in names {
            if !OF_CONTENT.iter().any(|&skipped| name == skipped)
                && let Some(value) = calls::attribute(file, &name)?
            {
                attributes.insert(name, value);
            }
        }
        Ok(attributes)
    }

    #[cfg(target_os = "linux")]
    use calls::set_attribute as write_attribute;

    #[cfg(not(target_os = "linux"))]
    fn read_attributes(_file: &File) -> io::Result<Attributes> {
        Ok(Attributes::new())
    }

    #[cfg(not(target_os = "linux"))]
    fn write_attribute(_file: &File, _name: &OsStr, _value: Option<&[u8]>) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}

/// A new file on Windows takes its folder's ACL, and nothing is handed on.
#[cfg(not(unix))]
mod other {
    use std::fs::{File, OpenOptions};
    use std::io;

    #[derive(Debug)]
    pub(crate) struct Access;

    impl Access {
        pub(crate) fn of(_file: &File) -> io::Result<Self> {
            Ok(Self)
        }

        pub(crate) fn private() -> OpenOptions {
            OpenOptions::new()
        }

        pub(crate) fn widest_safe(&self) -> OpenOptions {
            OpenOptions::new()
        }

        pub(crate) fn require_right_to_replace(
            &self,
            _: &std::path::Path,
            _: &File,
        ) -> io::Result<()> {
            Ok(())
        }

        pub(crate) fn give_to(&self, _file: &File) -> io::Result<()> {
            Ok(())
        }
    }
}
