//! Stores to serve, and the command with nothing of the caller's environment.

use std::process::{Command, Output};

use huffstore::WriterOptions;
use huffstore_remote::RemoteOptions;
use tempfile::TempDir;

pub const SECRET: &str = "hunter2secret";
/// Naming a proxy, and then excluding loopback from it, turns off any that the environment names.
const NO_PROXY: [(&str, &str); 2] = [
    ("proxy_url", "http://127.0.0.1:9"),
    ("proxy_excludes", "127.0.0.1"),
];

/// With these a fault that lasts is reported soon.
pub fn options() -> RemoteOptions {
    RemoteOptions::from_iter(NO_PROXY).set("retry_timeout", "200ms")
}

/// The options that lead the library to an S3 server at `address`, whatever the environment says.
pub fn s3_options(address: &str) -> RemoteOptions {
    let own = [
        ("access_key_id", "id"),
        ("secret_access_key", SECRET),
        ("endpoint", address),
        ("metadata_endpoint", address),
    ];
    own.into_iter().chain(NO_PROXY).collect()
}

/// Values that take 8 bytes each, so that stores of equal length have equal sizes.
pub fn noise(len: usize, seed: u64) -> Vec<u64> {
    let mut random = fastrand::Rng::with_seed(seed);
    let value = |at| {
        [0, u64::MAX]
            .get(at % 1000)
            .copied()
            .unwrap_or_else(|| random.u64(..))
    };
    (0..len).map(value).collect()
}

pub fn file_of(values: &[u64]) -> Vec<u8> {
    let mut writer = WriterOptions::new()
        .block_len(1000)
        .create_stream(Vec::new())
        .unwrap();
    writer
        .sequence("data")
        .unwrap()
        .extend_from_slice(values)
        .unwrap();
    writer.finish().unwrap()
}

pub struct Shell {
    pub folder: TempDir,
    pub variables: Vec<(&'static str, String)>,
}

impl Shell {
    /// Every cloud's endpoint and metadata service are at `address`.
    pub fn new(address: &str) -> Self {
        let host = address.strip_prefix("http://").unwrap();
        let folder = tempfile::tempdir().unwrap();
        let variables = [
            ("HOME", folder.path().to_str().unwrap()),
            ("AWS_ACCESS_KEY_ID", "id"),
            ("AWS_SECRET_ACCESS_KEY", SECRET),
            ("AWS_SESSION_TOKEN", SECRET),
            ("AWS_ENDPOINT_URL", address),
            ("AWS_METADATA_ENDPOINT", address),
            ("GOOGLE_BEARER_TOKEN", SECRET),
            ("GOOGLE_BASE_URL", address),
            ("GCE_METADATA_HOST", host),
            ("GCE_METADATA_IP", host),
            ("AZURE_STORAGE_ACCOUNT_NAME", "account"),
            ("AZURE_STORAGE_SAS_KEY", &format!("sig={SECRET}")),
            ("AZURE_STORAGE_ENDPOINT", address),
            ("AZURE_MSI_ENDPOINT", address),
        ];
        Self {
            variables: variables.map(|(key, value)| (key, value.to_owned())).into(),
            folder,
        }
    }

    pub fn set(&mut self, key: &'static str, value: &str) {
        self.variables.push((key, value.to_owned()));
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.folder.path().join(name), content).unwrap();
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_huffstore"));
        command
            .args(line.split(' '))
            .current_dir(&self.folder)
            .env_clear()
            .envs(self.variables.iter().cloned());
        command
    }

    fn output(&self, line: &str) -> (Output, String) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(
            !message.contains(SECRET) && !message.contains("panicked"),
            "`{line}`: {message}"
        );
        (output, message)
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let (output, message) = self.output(line);
        assert!(output.status.success(), "`{line}`: {message}");
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, phrase: &str) {
        let (output, message) = self.output(line);
        assert!(
            output.status.code() == Some(status) && message.contains(phrase),
            "`{line}`: {message}"
        );
    }
}
