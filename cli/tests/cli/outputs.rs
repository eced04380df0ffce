//! Where output goes: descriptors, links, files that exist, and what a signal leaves.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command};
use std::thread;
use std::time::Duration;

use huffstore::{Store, Writer};

use crate::sandbox::{STORE, Sandbox, assert_says};

fn with_store() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt", "1\n2\n");
    sandbox
}

#[test]
fn a_path_that_names_a_descriptor_is_written_through_it() {
    let sandbox = with_store();
    symlink("/dev/stdout", sandbox.path("link")).unwrap();
    let script = "echo start > log
        $0 unpack store.hst -o /dev/stdout >> log
        $0 unpack store.hst -o link >> log
        $0 unpack store.hst -o /dev/stderr 2>> log
        { $0 unpack store.hst -o /dev/fd/7; echo end >&7; } 7> other
        cat other >> log
        echo head > both
        $0 pack a.txt -o /dev/stdout --force >> both";
    assert!(sandbox.shell(script).output().unwrap().status.success());
    assert_eq!(
        sandbox.read("log"),
        format!("start\n{}end\n", "1\n2\n".repeat(4)).as_bytes()
    );
    assert_eq!(
        sandbox.read("both"),
        [&b"head\n"[..], &sandbox.pipe("pack a.txt -o -", b"").stdout].concat()
    );
    sandbox.run("unpack store.hst -o link");
    assert!(sandbox.path("link").is_symlink());
}

#[test]
fn a_collection_goes_to_a_descriptor_as_it_does_to_standard_output() {
    let sandbox = Sandbox::new();
    let docs = crate::sandbox::u32_bytes(&[1, 5, 1, 3]);
    sandbox.pack("a.docs", &docs);
    sandbox.pipe(
        "append store.hst - --name freqs --format text-lists",
        b"1\n",
    );
    symlink("/dev/stdout", sandbox.path("link")).unwrap();
    assert_eq!(
        sandbox
            .pipe("unpack store.hst --format pisa -o link", b"")
            .stdout,
        docs
    );
    assert!(!sandbox.path("link.freqs").exists());
}

#[test]
fn the_limit_on_a_files_size_leaves_no_draft() {
    let sandbox = with_store();
    let before = count_below(&sandbox.path(""));
    let output = sandbox
        .shell("ulimit -f 0; $0 unpack store.hst -o out.txt")
        .output();
    assert!(!output.unwrap().status.success());
    assert_eq!(count_below(&sandbox.path("")), before);
}

#[test]
fn a_descriptor_that_the_command_was_not_given_is_refused() {
    let sandbox = with_store();
    // The command itself opens the store as the first free descriptor.
    let output = sandbox
        .shell("$0 unpack store.hst -o /dev/fd/3 3>&-")
        .output()
        .unwrap();
    assert_says(
        &String::from_utf8(output.stderr).unwrap(),
        &["cannot write /dev/fd/3"],
    );
    assert_eq!(sandbox.sequence::<u32>("data"), [1, 2]);
}

#[test]
fn unpack_refuses_a_read_only_file_and_a_store_that_has_a_writer() {
    let sandbox = with_store();
    sandbox.write("kept.txt", "precious");
    fs::set_permissions(sandbox.path("kept.txt"), Permissions::from_mode(0o444)).unwrap();
    sandbox.fails(
        "unpack store.hst -o kept.txt",
        1,
        &["kept.txt", "read-only"],
    );

    sandbox.run("pack a.txt -o other.hst");
    let _writer = Writer::open(sandbox.path("other.hst")).unwrap();
    sandbox.fails("unpack store.hst -o other.hst --format raw", 1, &["locked"]);
}

#[test]
fn unpack_replaces_a_file_that_the_callers_script_has_locked() {
    let sandbox = with_store();
    let held = fs::File::create(sandbox.path("out.txt")).unwrap();
    held.lock().unwrap();
    sandbox.run("unpack store.hst -o out.txt");
    assert_eq!(sandbox.read("out.txt"), b"1\n2\n");
}

#[test]
fn a_dangling_link_is_followed_and_a_split_hard_link_is_stated() {
    let sandbox = with_store();
    symlink("real.txt", sandbox.path("link.txt")).unwrap();
    sandbox.run("unpack store.hst -o link.txt");
    assert_eq!(sandbox.read("real.txt"), b"1\n2\n");

    for (file, line) in [
        ("real.txt", "unpack store.hst -o link.txt"),
        (STORE, "compact store.hst"),
        (STORE, "pack a.txt -o store.hst --force"),
    ] {
        assert!(!sandbox.pipe(line, b"").stderr.contains("note"));
        fs::hard_link(sandbox.path(file), sandbox.path("twin")).unwrap();
        assert_says(&sandbox.pipe(line, b"").stderr, &["note", "hard link"]);
        fs::remove_file(sandbox.path("twin")).unwrap();
    }
}

/// How many files and folders are below `folder`.
fn count_below(folder: &Path) -> usize {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten();
    paths.map(|file| 1 + count_below(&file.path())).sum()
}

/// Starts `command`, and waits until it has made so many files and folders.
fn start(sandbox: &Sandbox, mut command: Command, new_files: usize) -> Child {
    let before = count_below(&sandbox.path(""));
    let mut child = command.env("TMPDIR", sandbox.path("")).spawn().unwrap();
    while count_below(&sandbox.path("")) < before + new_files {
        assert_eq!(child.try_wait().unwrap(), None);
        thread::sleep(Duration::from_millis(5));
    }
    child
}

fn send(signal: i32, child: &Child) {
    let script = format!("kill -{signal} {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &script])
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn a_signal_removes_drafts_and_temporary_copies() {
    let sandbox = Sandbox::new();
    // Opening a pipe that nobody reads holds `unpack` between its files.
    sandbox.pack("a.docs", crate::sandbox::u32_bytes(&[1, 5, 1, 3]));
    sandbox.pipe(
        "append store.hst - --name freqs --format text-lists",
        b"1\n",
    );
    assert!(
        sandbox
            .shell("mkfifo out.freqs")
            .status()
            .unwrap()
            .success()
    );
    let before = count_below(&sandbox.path(""));
    for (line, new_files) in [
        ("unpack store.hst -o out.docs", 1),
        ("pack - -o new.hst --type u8 --format raw", 1),
        ("recover - -o -", 3),
        ("verify -", 2),
        ("recover - -o new.hst", 2),
    ] {
        // A test run in the background of a shell ignores Ctrl-C, and so do its children.
        let is_ignored = sandbox.shell("kill -INT $$").status().unwrap().success();
        for signal in [
            if is_ignored {
                libc::SIGTERM
            } else {
                libc::SIGINT
            },
            libc::SIGTERM,
        ] {
            let mut child = start(&sandbox, sandbox.command(line), new_files);
            send(signal, &child);
            assert_eq!(child.wait().unwrap().signal(), Some(signal), "{line}");
            assert_eq!(count_below(&sandbox.path("")), before, "{line}");
        }
    }
}

#[test]
fn a_signal_that_the_caller_ignores_stays_ignored() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.shell("trap '' HUP; exec $0 pack - -o store.hst 2> /dev/null");
    command.stdin(std::process::Stdio::piped());
    let mut child = start(&sandbox, command, 1);
    send(libc::SIGHUP, &child);
    child.stdin.take().unwrap().write_all(b"7\n").unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(sandbox.sequence::<u32>("data"), [7]);
}

#[test]
fn a_store_on_its_way_from_standard_input_is_closed_to_other_users() {
    let sandbox = Sandbox::new();
    let mut child = start(&sandbox, sandbox.command("merge - -o -"), 2);
    let folder = fs::read_dir(sandbox.path(""))
        .unwrap()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!(folder.metadata().unwrap().permissions().mode() & 0o077, 0);
    let input = Sandbox::new().pipe("pack - -o -", b"7\n").stdout;
    child.stdin.take().unwrap().write_all(&input).unwrap();
    let store = Store::from_bytes(child.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(
        store.sequence::<u32>("data").unwrap().to_vec().unwrap(),
        [7]
    );
}

#[test]
fn a_store_goes_to_a_pipe_without_a_temporary_file_and_a_closed_one_is_no_failure() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.u32",
        crate::sandbox::u32_bytes(&Vec::from_iter(
            crate::sandbox::scattered(300_000).map(|value| value as u32),
        )),
    );
    let script = "export TMPDIR=missing
        $0 pack a.u32 -o - > a.hst
        $0 merge a.hst a.hst -o - > store.hst
        { $0 pack a.u32 -o -; echo $? > status; } | true
        { $0 merge a.hst -o -; echo $? >> status; } | true";
    assert!(sandbox.shell(script).output().unwrap().status.success());
    assert_eq!(sandbox.sequence::<u32>("data").len(), 600_000);
    assert_eq!(sandbox.read("status"), b"0\n0\n");
}

#[test]
fn an_output_that_is_also_standard_input_is_read_in_place() {
    let sandbox = with_store();
    // A copy of standard input would need a temporary folder.
    let script = "export TMPDIR=missing
        $0 merge - store.hst -o store.hst --force < store.hst
        $0 recover - -o store.hst --force < store.hst";
    assert!(sandbox.shell(script).output().unwrap().status.success());
    assert_eq!(sandbox.sequence::<u32>("data"), [1, 2, 1, 2]);
}
