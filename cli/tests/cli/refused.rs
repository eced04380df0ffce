//! Follows the advice that a refusal gives.

use crate::sandbox::{STORE, Sandbox, assert_says};

/// An input, and the command that refuses it.
pub struct Refused {
    pub sandbox: Sandbox,
    pub line: String,
    pub message: String,
}

/// `line` is the name of a file with `content`, and then the options of `pack`.
#[track_caller]
pub fn pack(line: &str, content: impl AsRef<[u8]>) -> Refused {
    let sandbox = Sandbox::new();
    sandbox.write(line.split(' ').next().unwrap(), content);
    Refused::new(sandbox, format!("pack {line} -o {STORE} --force"))
}

/// As [`pack`], for an `append` to the store that `first` has made.
#[track_caller]
pub fn append(first: (&str, &[u8]), line: &str, content: impl AsRef<[u8]>) -> Refused {
    let sandbox = Sandbox::new();
    sandbox.pack(first.0, first.1);
    sandbox.write(line.split(' ').next().unwrap(), content);
    Refused::new(sandbox, format!("append {STORE} {line}"))
}

impl Refused {
    #[track_caller]
    pub fn new(sandbox: Sandbox, line: String) -> Self {
        let output = sandbox.output(&line, b"");
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            matches!(output.status.code(), Some(1 | 2)),
            "`{line}`: {message}"
        );
        Self {
            sandbox,
            line,
            message,
        }
    }

    /// Adds flags that the message spells out, then `more` that it describes, and compares the
    /// values. They are written as `1 2 3`, with a slash between lists.
    #[track_caller]
    pub fn with(&self, flags: &str, more: &str, expected: &str) -> &Self {
        self.rerun(flags, &self.line_with(flags, more));
        assert_eq!(self.values(), expected, "{flags} {more}");
        self
    }

    /// As [`with`](Self::with), for a graph. Its edges are written as `0-1 0-2`.
    #[track_caller]
    pub fn edges_with(&self, flags: &str, more: &str, expected: &str) -> &Self {
        self.rerun(flags, &self.line_with(flags, more));
        assert_eq!(self.sandbox.edges(), expected, "{flags} {more}");
        self
    }

    /// As [`edges_with`](Self::edges_with), by the nodes' ids or names, as `a>b a>c`.
    #[track_caller]
    pub fn named_with(&self, flags: &str, more: &str, expected: &str) -> &Self {
        self.rerun(flags, &self.line_with(flags, more));
        assert_eq!(self.sandbox.named_edges(), expected, "{flags} {more}");
        self
    }

    /// Takes out `flags`, of which the message must say `advice`.
    #[track_caller]
    pub fn without(&self, advice: &str, flags: &str, expected: &str) -> &Self {
        self.rerun(advice, &self.line.replace(flags, ""));
        assert_eq!(self.values(), expected, "without {flags}");
        self
    }

    #[track_caller]
    pub fn with_new_name(&self, expected: &str) -> &Self {
        self.rerun("--name", &format!("{} --name new", self.line));
        assert_eq!(self.sandbox.values("--name new"), expected);
        self
    }

    /// Follows advice that leads to a further question.
    #[track_caller]
    pub fn then(self, flags: &str) -> Self {
        assert_says(&self.message, &[flags]);
        Self::new(self.sandbox, format!("{} {flags}", self.line))
    }

    #[track_caller]
    pub fn has_no_advice(&self) {
        assert!(!self.message.contains(" --"), "{}", self.message);
    }

    #[track_caller]
    pub fn rerun(&self, advice: &str, line: &str) {
        assert_says(&self.message, &[advice]);
        self.sandbox.run(line);
    }

    /// The command with `flags` and `more`, in place of any earlier value of the first flag.
    fn line_with(&self, flags: &str, more: &str) -> String {
        let mut words: Vec<_> = self.line.split(' ').collect();
        let flag = flags.split(' ').next();
        if let Some(at) = words.iter().position(|&word| Some(word) == flag) {
            words.drain(at..at + 2);
        }
        format!("{} {flags} {more}", words.join(" "))
    }

    fn values(&self) -> String {
        self.sandbox.values("")
    }
}
