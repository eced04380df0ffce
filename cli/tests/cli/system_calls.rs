//! The command's status when `strace` makes a system call fail. These run only when asked for.

use std::fs;
use std::process::Command;

use crate::sandbox::{STORE, Sandbox, assert_says, u32_bytes};

struct Traced {
    status: Option<i32>,
    messages: String,
    calls: String,
}

/// Runs `line` under `strace` with `options`, in which `FOLDER` stands for the sandbox.
fn traced(sandbox: &Sandbox, options: &str, line: &str) -> Traced {
    let folder = fs::canonicalize(sandbox.path("")).unwrap();
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut strace = Command::new("strace");
    strace
        .args(["-f", "-o"])
        .arg(log.path())
        .current_dir(&folder);
    strace.args(
        options
            .split(' ')
            .map(|word| word.replace("FOLDER", folder.to_str().unwrap())),
    );
    let command = strace
        .arg(env!("CARGO_BIN_EXE_huffstore"))
        .args(line.split(' '));
    let output = command.output().unwrap();
    Traced {
        status: output.status.code(),
        messages: String::from_utf8(output.stderr).unwrap(),
        calls: fs::read_to_string(log).unwrap(),
    }
}

fn with_store() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("b.txt", "3\n");
    sandbox.pack("a.txt", "1\n2\n");
    sandbox
}

fn has_drafts(sandbox: &Sandbox) -> bool {
    let mut files = fs::read_dir(sandbox.path("")).unwrap().flatten();
    files.any(|file| {
        file.file_name()
            .as_encoded_bytes()
            .starts_with(b".huffstore")
    })
}

#[test]
#[ignore = "needs strace"]
fn a_folder_without_a_sync_is_no_failure() {
    let sandbox = with_store();
    for line in [
        "pack b.txt -o store.hst --force",
        "append store.hst a.txt",
        "unpack store.hst -o out.txt",
    ] {
        let run = traced(&sandbox, "-P FOLDER --inject=fsync:error=EINVAL", line);
        assert_eq!(run.status, Some(0), "{line}: {}", run.messages);
        assert_says(&run.calls, &["fsync", "INJECTED"]);
    }
    assert_eq!(sandbox.read("out.txt"), b"3\n1\n2\n");
}

#[test]
#[ignore = "needs strace"]
fn an_outcome_that_is_not_known_has_its_own_status() {
    for sync in 1..=3 {
        let sandbox = with_store();
        let options = format!("--inject=fdatasync:error=EIO:when={sync}");
        let run = traced(&sandbox, &options, "append store.hst b.txt");
        if sandbox.sequence::<u32>("data") == [1, 2] {
            assert_eq!(run.status, Some(1));
        } else {
            assert_eq!((sync, run.status), (3, Some(3)));
            assert_says(&run.messages, &["may or may not", "huffstore info"]);
        }
    }
    for line in [
        "pack b.txt -o store.hst --force",
        "unpack store.hst -o a.txt",
    ] {
        let run = traced(&with_store(), "-P FOLDER --inject=fsync:error=EIO", line);
        assert_eq!(run.status, Some(3));
        assert_says(&run.messages, &["is in place", "crash"]);
    }
}

#[test]
#[ignore = "needs strace"]
fn an_output_of_which_only_some_files_were_replaced_is_in_doubt() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.docs", u32_bytes(&[1, 5, 1, 3]));
    sandbox.pipe(
        "append store.hst - --name freqs --format text-lists",
        b"1\n",
    );
    let run = traced(
        &sandbox,
        "--inject=/^rename:error=EIO:when=2",
        "unpack store.hst -o b.docs",
    );
    assert_eq!(run.status, Some(3));
    assert_says(&run.messages, &["b.docs was written", "b.freqs"]);
}

#[test]
#[ignore = "needs strace"]
fn a_new_store_needs_no_locks_links_or_chmod() {
    let options = "--inject=flock:error=ENOLCK --inject=renameat2:error=EINVAL \
                   --inject=/^link:error=EPERM --inject=fchmod:error=EPERM";
    let sandbox = with_store();
    for line in ["pack b.txt -o new.hst", "unpack new.hst -o a.txt"] {
        let run = traced(&sandbox, options, line);
        assert_eq!(run.status, Some(0), "{line}: {}", run.messages);
    }
    assert_eq!(sandbox.read("a.txt"), b"3\n");
    for line in ["append store.hst b.txt", "compact store.hst"] {
        let run = traced(&sandbox, options, line);
        assert_eq!(run.status, Some(1));
        assert_says(&run.messages, &[STORE, "no locks"]);
    }
    assert!(!has_drafts(&sandbox));
}

#[test]
#[ignore = "needs strace"]
fn a_draft_is_synced_with_its_owner_and_mode() {
    let run = traced(&with_store(), "--trace=fsync,/^rename", "compact store.hst");
    let (before_rename, _) = run.calls.split_once("rename").unwrap();
    assert_says(before_rename, &["fsync"]);
}

#[test]
#[ignore = "needs strace"]
fn a_store_that_cannot_be_read_is_still_not_replaced_under_its_writer() {
    let sandbox = with_store();
    sandbox.run("pack b.txt -o other.hst");
    let _writer = huffstore::Writer::open(sandbox.path(STORE)).unwrap();
    let options = "-P FOLDER/store.hst --inject=pread64:error=EIO";
    let run = traced(
        &sandbox,
        options,
        "unpack other.hst -o store.hst --format text",
    );
    assert_says(&run.messages, &["locked"]);
}

#[test]
#[ignore = "needs strace"]
fn a_broken_pipe_from_a_file_is_a_failure() {
    let run = traced(
        &with_store(),
        "--inject=write:error=EPIPE:when=1",
        "unpack store.hst -o out.txt",
    );
    assert_eq!(run.status, Some(1));
}

#[test]
#[ignore = "needs strace"]
fn a_signal_just_after_a_draft_is_made_removes_it() {
    let sandbox = with_store();
    let run = traced(
        &sandbox,
        "--inject=flock:signal=TERM:when=1",
        "unpack store.hst -o out.txt",
    );
    assert_says(&run.calls, &["killed by SIGTERM"]);
    assert!(!has_drafts(&sandbox) && !sandbox.path("out.txt").exists());
}

#[test]
#[ignore = "needs strace"]
fn an_append_syncs_the_folder() {
    let run = traced(
        &with_store(),
        "-P FOLDER --trace=fsync",
        "append store.hst b.txt",
    );
    assert_eq!(run.status, Some(0));
    assert_says(&run.calls, &["fsync"]);
}
