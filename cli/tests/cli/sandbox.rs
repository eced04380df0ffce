//! A temporary folder to run the command in.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use huffstore::{Integer, Store};
use tempfile::TempDir;

/// The store that [`Sandbox::pack`] writes.
pub const STORE: &str = "store.hst";

pub struct Sandbox(TempDir);

/// What a command that succeeded printed.
pub struct Printed {
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// `line` is the arguments, with spaces between. Within one, `␣` stands for a space.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_huffstore"));
        let arguments = line.split_whitespace().map(|it| it.replace('␣', " "));
        command.args(arguments).current_dir(&self.0);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// A shell in the sandbox, in whose `script` the command is `$0`.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-ec", script, env!("CARGO_BIN_EXE_huffstore")]);
        shell.current_dir(&self.0);
        shell
    }

    pub fn output(&self, line: &str, stdin: &[u8]) -> Output {
        let mut child = self.command(line).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // A command may stop reading early.
            scope.spawn(move || pipe.write_all(stdin));
            child.wait_with_output().unwrap()
        })
    }

    #[track_caller]
    pub fn pipe(&self, line: &str, stdin: &[u8]) -> Printed {
        let Output {
            status,
            stdout,
            stderr,
        } = self.output(line, stdin);
        let stderr = String::from_utf8(stderr).unwrap();
        assert!(status.success(), "`{line}` failed: {stderr}");
        Printed { stdout, stderr }
    }

    /// Runs a command that must succeed, and gives its standard output.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        String::from_utf8(self.pipe(line, b"").stdout).unwrap()
    }

    /// Runs a command that must exit with `status`, say all of `phrases` and change no file.
    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, phrases: &[&str]) {
        let before = self.files();
        let output = self.output(line, b"");
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "`{line}`: {message}");
        assert_says(&message, phrases);
        assert!(self.files() == before, "`{line}` changed the folder");
    }

    /// Writes a file and packs it. `line` is its name, then any options. Gives the messages.
    #[track_caller]
    pub fn pack(&self, line: &str, content: impl AsRef<[u8]>) -> String {
        self.write(first_word(line), content);
        self.pipe(&format!("pack {line} -o {STORE} --force"), b"")
            .stderr
    }

    /// As [`pack`](Self::pack), for content that must be refused as bad data.
    #[track_caller]
    pub fn refuses(&self, line: &str, content: impl AsRef<[u8]>, phrases: &[&str]) {
        let name = first_word(line);
        self.write(name, content);
        self.fails(
            &format!("pack {line} -o refused.hst"),
            1,
            &[&[name], phrases].concat(),
        );
    }

    pub fn store(&self) -> Store {
        Store::from_bytes(self.read(STORE)).unwrap()
    }

    #[track_caller]
    pub fn sequence<T: Integer>(&self, name: &str) -> Vec<T> {
        self.store().sequence(name).unwrap().to_vec().unwrap()
    }

    #[track_caller]
    pub fn lists<T: Integer>(&self, name: &str) -> Vec<Vec<T>> {
        let lists = self.store().lists(name).unwrap();
        let read = |id| {
            let mut list = Vec::new();
            lists.read_into(id, &mut list).unwrap();
            list
        };
        (0..lists.len()).map(read).collect()
    }

    /// An entry as `1 2 3`, with a slash between lists. `options` are those of `unpack`.
    #[track_caller]
    pub fn values(&self, options: &str) -> String {
        let line = format!("unpack {STORE} {options}");
        let as_lists = self.output(&format!("{line} --format text-lists"), b"");
        let (text, between) = match as_lists.status.success() {
            true => (String::from_utf8(as_lists.stdout).unwrap(), "/"),
            false => (self.run(&line), " "),
        };
        Vec::from_iter(text.lines()).join(between)
    }

    /// The edges of the entry `data`, by the nodes' numbers, as `0-1 0-2`.
    #[track_caller]
    pub fn edges(&self) -> String {
        let text = self.run(&format!(
            "unpack {STORE} --format edges --dense --no-values"
        ));
        text.trim().replace('\t', "-").replace('\n', " ")
    }

    /// The edges by the nodes' ids or names, as `a>b a>c`.
    #[track_caller]
    pub fn named_edges(&self) -> String {
        let text = self.run(&format!("unpack {STORE} --format edges --no-values"));
        text.trim().replace('\t', ">").replace('\n', " ")
    }

    fn files(&self) -> Vec<(PathBuf, Vec<u8>)> {
        let paths = fs::read_dir(&self.0)
            .unwrap()
            .map(|entry| entry.unwrap().path());
        let mut files: Vec<_> = paths
            .map(|path| (path.clone(), fs::read(path).unwrap()))
            .collect();
        files.sort();
        files
    }
}

fn first_word(line: &str) -> &str {
    line.split(' ').next().unwrap()
}

#[track_caller]
pub fn assert_says(message: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(message.contains(phrase), "no `{phrase}` in: {message}");
    }
}

pub fn u16_bytes(values: &[u16]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

pub fn u32_bytes(values: &[u32]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

pub fn lists_bytes(lists: &[Vec<u32>]) -> Vec<u8> {
    let encode = |list: &Vec<u32>| [u32_bytes(&[list.len() as u32]), u32_bytes(list)].concat();
    lists.iter().flat_map(encode).collect()
}

/// The same scattered numbers in every run.
pub fn scattered(count: u64) -> impl Iterator<Item = u64> {
    (1..=count).map(|index| {
        let product = index.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (product ^ product >> 29)
            .wrapping_mul(0xbf58_476d_1ce4_e5b9)
            .rotate_left(32)
    })
}

pub fn lines<T: ToString>(values: impl IntoIterator<Item = T>) -> String {
    values
        .into_iter()
        .map(|value| value.to_string() + "\n")
        .collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn npy(version: u8, descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    let length = (header.len() as u32).to_le_bytes();
    let length = &length[..if version == 1 { 2 } else { 4 }];
    [
        b"\x93NUMPY",
        &[version, 0][..],
        length,
        header.as_bytes(),
        data,
    ]
    .concat()
}
