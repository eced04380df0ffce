//! Files that several users share. Acting as them takes root, so these run only when asked for.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::sandbox::{STORE, Sandbox, assert_says};

/// Each user has a group of the same number.
const OWNER: u32 = 60_001;
const OTHER: u32 = 60_002;

const ACL: &str = "system.posix_acl_access";
const DEFAULT_ACL: &str = "system.posix_acl_default";

/// A folder that all may write in, with an input, a store of [`OWNER`]'s and a copy of the command.
struct SharedFolder(Sandbox);

impl SharedFolder {
    fn new(store_mode: u32) -> Self {
        let shared = Self(Sandbox::new());
        // Other users may not be able to reach the build folder. A copy that this process made could
        // not be run while the child of another test had inherited it open.
        let mut copy = Command::new("cp");
        copy.arg(env!("CARGO_BIN_EXE_huffstore"))
            .arg(shared.0.path("huffstore"));
        assert!(copy.status().unwrap().success());
        shared.0.pack("a.txt", "1\n2\n");
        shared.set("", 0, 0, 0o777);
        shared.set("huffstore", 0, 0, 0o755);
        shared.set("a.txt", 0, 0, 0o644);
        shared.set(STORE, OWNER, OWNER, store_mode);
        shared
    }

    fn set(&self, name: &str, user: u32, group: u32, mode: u32) {
        chown(self.0.path(name), Some(user), Some(group)).unwrap();
        fs::set_permissions(self.0.path(name), Permissions::from_mode(mode)).unwrap();
    }

    fn access(&self, name: &str) -> (u32, u32, u32) {
        let file = self.0.path(name).metadata().unwrap();
        (file.uid(), file.gid(), file.mode() & 0o7777)
    }

    /// The messages of `line`, as an error if it fails.
    fn run_as(&self, user: u32, group: u32, line: &str) -> Result<String, String> {
        let mut command = Command::new(self.0.path("huffstore"));
        command.args(line.split(' ')).current_dir(self.0.path(""));
        let output = command.uid(user).gid(group).output().unwrap();
        let messages = String::from_utf8(output.stderr).unwrap();
        if output.status.success() {
            Ok(messages)
        } else {
            Err(messages)
        }
    }

    fn lets_in(&self, user: u32) -> bool {
        self.run_as(user, user, "get store.hst 0").is_ok()
    }
}

/// An ACL as Linux stores it, in which [`OTHER`] has `rights` and the rest have `rest`.
fn acl(rights: u16, rest: u16) -> Vec<u8> {
    let (owner, user, group, mask, others) = (0x01u16, 0x02, 0x04, 0x10, 0x20);
    let mut bytes = 2u32.to_le_bytes().to_vec();
    for (tag, rights) in [
        (owner, 6),
        (user, rights),
        (group, rest),
        (mask, 6),
        (others, rest),
    ] {
        let id = if tag == user { OTHER } else { u32::MAX };
        bytes.extend(
            [
                &tag.to_le_bytes()[..],
                &rights.to_le_bytes(),
                &id.to_le_bytes(),
            ]
            .concat(),
        );
    }
    bytes
}

const REPLACEMENTS: [&str; 3] = [
    "compact store.hst",
    "pack a.txt -o store.hst --force",
    "merge store.hst -o store.hst --force",
];

#[test]
#[ignore = "needs root"]
fn a_user_whom_an_acl_keeps_out_stays_out() {
    let shared = SharedFolder::new(0o644);
    let store = shared.0.path(STORE);
    assert!(shared.lets_in(OTHER));
    xattr::set(&store, ACL, &acl(0, 4)).unwrap();
    xattr::set(&store, "user.origin", b"crawl").unwrap();
    for line in REPLACEMENTS {
        shared.run_as(OWNER, OWNER, line).unwrap();
        assert!(
            !shared.lets_in(OTHER) && shared.lets_in(OTHER + 1),
            "{line}"
        );
        assert_eq!(
            xattr::get(&store, "user.origin").unwrap().unwrap(),
            b"crawl"
        );
    }
}

#[test]
#[ignore = "needs root"]
fn the_default_acl_of_the_folder_lets_nobody_into_a_replaced_file() {
    let shared = SharedFolder::new(0o640);
    xattr::set(shared.0.path(""), DEFAULT_ACL, &acl(6, 0)).unwrap();
    for line in REPLACEMENTS {
        shared.run_as(OWNER, OWNER, line).unwrap();
        assert!(!shared.lets_in(OTHER), "{line}");
        assert_eq!(shared.access(STORE), (OWNER, OWNER, 0o640));
    }
}

#[test]
#[ignore = "needs root"]
fn the_rights_of_a_group_never_go_to_another() {
    let shared = SharedFolder::new(0o640);
    shared.set(STORE, OWNER, OTHER, 0o640);
    for line in REPLACEMENTS {
        assert_says(
            &shared.run_as(OWNER, OWNER, line).unwrap_err(),
            &["group 60002"],
        );
        assert_eq!(shared.access(STORE), (OWNER, OTHER, 0o640));
    }
    // A group that has only the rights of all others decides nothing.
    shared.set(STORE, OWNER, OTHER, 0o644);
    let messages = shared.run_as(OWNER, OWNER, "compact store.hst").unwrap();
    assert_says(&messages, &["note", "group 60001"]);
}

#[test]
#[ignore = "needs root"]
fn the_owner_is_kept_by_root_and_else_the_change_is_stated() {
    let shared = SharedFolder::new(0o660);
    shared.0.write("out.txt", "old");
    shared.set("out.txt", OWNER, OWNER, 0o640);
    shared.0.run("unpack store.hst -o out.txt");
    assert_eq!(shared.access("out.txt"), (OWNER, OWNER, 0o640));
    let refusal = shared.run_as(OTHER, OWNER, "unpack store.hst -o out.txt");
    assert_says(&refusal.unwrap_err(), &["out.txt", "Permission denied"]);

    let messages = shared.run_as(OTHER, OWNER, "compact store.hst").unwrap();
    assert_says(&messages, &["note", "user 60002"]);
    assert_eq!(shared.access(STORE), (OTHER, OWNER, 0o660));
}

#[test]
#[ignore = "needs root"]
fn a_folder_that_cannot_be_listed_takes_every_command() {
    let shared = SharedFolder::new(0o644);
    shared.set("", OWNER, OWNER, 0o300);
    let others = ["append store.hst a.txt", "unpack store.hst -o out.txt"];
    for line in REPLACEMENTS.into_iter().chain(others) {
        shared.run_as(OWNER, OWNER, line).unwrap();
    }
    assert_eq!(shared.0.read("out.txt"), b"1\n2\n1\n2\n");
}

#[test]
#[ignore = "needs root"]
fn the_draft_of_a_killed_user_does_not_stop_another() {
    for (folder_mode, draft_mode, is_removed) in [
        (0o777, 0o644, true),
        (0o777, 0o600, false),
        (0o1777, 0o644, false),
    ] {
        let shared = SharedFolder::new(0o644);
        let mut killed = shared.0.command("pack - -o new.hst").spawn().unwrap();
        let draft = loop {
            let mut names = fs::read_dir(shared.0.path("")).unwrap().flatten();
            if let Some(draft) = names.find(|file| file.path().extension() == Some("tmp".as_ref()))
            {
                break draft.file_name().into_string().unwrap();
            }
        };
        killed.kill().unwrap();
        killed.wait().unwrap();
        shared.set(&draft, OWNER, OWNER, draft_mode);
        shared.set("", 0, 0, folder_mode);

        shared
            .run_as(OTHER, OTHER, "pack a.txt -o new.hst")
            .unwrap();
        assert_eq!(shared.0.path(&draft).exists(), !is_removed);
    }
}

#[test]
#[ignore = "needs root"]
fn a_closed_folder_above_the_working_one_does_not_stop_an_append() {
    let shared = SharedFolder::new(0o644);
    fs::create_dir_all(shared.0.path("closed/open")).unwrap();
    for name in [STORE, "a.txt", "huffstore"] {
        fs::rename(shared.0.path(name), shared.0.path("closed/open").join(name)).unwrap();
    }
    shared.set("closed", 0, 0, 0o700);
    shared.set("closed/open", 0, 0, 0o777);
    // `setpriv` gives up root only after the folder is entered, as `sudo -u` does.
    let line = format!(
        "--reuid {OWNER} --regid {OWNER} --clear-groups ./huffstore append store.hst a.txt"
    );
    let mut command = Command::new("setpriv");
    command
        .args(line.split(' '))
        .current_dir(shared.0.path("closed/open"));
    assert!(command.output().unwrap().status.success());
    assert_eq!(shared.0.run("unpack closed/open/store.hst"), "1\n2\n1\n2\n");
}

#[test]
#[ignore = "needs root"]
fn a_sticky_folder_is_named_as_the_reason_for_a_refusal() {
    let shared = SharedFolder::new(0o666);
    shared.set("", 0, 0, 0o1777);
    assert_says(
        &shared
            .run_as(OTHER, OTHER, "compact store.hst")
            .unwrap_err(),
        &["sticky"],
    );
    shared.run_as(OWNER, OWNER, "compact store.hst").unwrap();
    shared.0.run("compact store.hst");
}
