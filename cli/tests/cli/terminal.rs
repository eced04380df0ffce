//! No argument, file name or content reaches the terminal as a control character.

use crate::sandbox::{STORE, Sandbox};

/// It rings, sets the window's title, clears the screen, turns the text round and starts a line.
const ACTIVE: &str = "\x07\x1b]0;title\x07\u{9b}2J\u{202e}\r\nforged";

/// Runs `line`, with [`ACTIVE`] for each `@`, and checks all that it prints.
#[track_caller]
fn assert_inert(sandbox: &Sandbox, line: &str) {
    let mut command = sandbox.command("");
    command.args(line.split(' ').map(|word| word.replace('@', ACTIVE)));
    #[cfg(unix)]
    std::os::unix::process::CommandExt::arg0(&mut command, ACTIVE);
    let output = command.output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    let is_active = |character: char| character.is_control() || character == '\u{202e}';
    let is_inert = |line: &str| !line.contains(is_active) && !line.starts_with("forged");
    assert!(printed.split('\n').all(is_inert), "`{line}`: {printed:?}");
}

#[test]
fn a_usage_error_escapes_the_arguments_that_it_quotes() {
    let sandbox = Sandbox::new();
    for line in [
        "@",
        "--@",
        "--help",
        "help @",
        "info a @",
        "info --@",
        "get a @",
        "completions @",
    ] {
        assert_inert(&sandbox, line);
    }
    for flag in [
        "array",
        "columns",
        "decimal",
        "encoding",
        "force",
        "format",
        "memory",
        "meta",
        "nodes",
        "preset",
        "separator",
        "threads",
        "type",
    ] {
        assert_inert(&sandbox, &format!("pack a.txt -o b.hst --{flag}=@"));
    }
    sandbox.fails("info a \x07", 2, &[r"unexpected argument '\u{7}'"]);
}

#[cfg(unix)]
#[test]
fn messages_and_reports_escape_names_and_content() {
    let sandbox = Sandbox::new();
    sandbox.write(&format!("{ACTIVE}.txt"), "1\n2\n");
    sandbox.write("bad.csv", format!("\"{ACTIVE}\",b\n1,2\n\"{ACTIVE}\",4\n"));
    for line in [
        "pack @.txt -o @.hst --name @ --meta @=@",
        "pack @.txt -o @.hst",
        "merge @.hst -o store.hst",
        "pack bad.csv -o bad.hst",
        "pack bad.csv -o bad.hst --column 1",
        "info @.hst --blocks",
        "info @.hst --json",
        "info @",
        "verify @.hst",
        "recover @.hst -o @.saved",
        "compact @.hst",
        "get @.hst 9",
        "get @.hst 0 --name missing",
        "unpack @.hst -o a.@",
        "codes @.txt",
    ] {
        assert_inert(&sandbox, line);
    }
    assert!(sandbox.path(STORE).exists());
}
