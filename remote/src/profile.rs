//! The profile in `~/.aws` that the environment names.
//!
//! Unlike AWS's tools we take no `default` profile unasked. One that was set up for a person would
//! displace the identity of the machine or container, and might send its credentials elsewhere.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::PathBuf;

use crate::errors::invalid;

const MAX_FILE_BYTES: u64 = 16 << 20;
/// The keys that are also settings of `object_store`. Later ones win.
const SETTINGS: [(&str, &str); 6] = [
    ("aws_access_key_id", "aws_access_key_id"),
    ("aws_secret_access_key", "aws_secret_access_key"),
    ("aws_session_token", "aws_session_token"),
    ("region", "region"),
    ("endpoint_url", "endpoint"),
    (S3_ENDPOINT, "endpoint"),
];
const S3_ENDPOINT: &str = "s3.endpoint_url";
/// Each of these says to get credentials in a way that only AWS's own tools have.
const UNSUPPORTED: [&str; 5] = [
    "role_arn",
    "sso_session",
    "sso_start_url",
    "login_session",
    "credential_process",
];

type Section = BTreeMap<String, String>;

pub(crate) struct Profile {
    name: String,
    keys: Section,
}

impl Profile {
    /// `None` if the environment names no profile. One that it names must exist.
    pub(crate) fn named() -> io::Result<Option<Self>> {
        let Some((source, name)) = ["AWS_PROFILE", "AWS_DEFAULT_PROFILE"]
            .into_iter()
            .find_map(|source| Some((source, variable(source)?.to_string_lossy().into_owned())))
        else {
            return Ok(None);
        };
        let config = text_of("config", "AWS_CONFIG_FILE")?;
        let credentials = text_of("credentials", "AWS_SHARED_CREDENTIALS_FILE")?;
        let configured = section(&config, &format!("profile {name}"))
            .or_else(|| section(&config, &name).filter(|_| name == "default"));
        let stored = section(&credentials, &name);
        if configured.is_none() && stored.is_none() {
            return Err(invalid(format!(
                "{source} names the profile {name:?}, which AWS's config and credentials files lack"
            )));
        }
        let (mut keys, stored) = (configured.unwrap_or_default(), stored.unwrap_or_default());
        if stored.contains_key("aws_access_key_id") {
            // A token belongs to the keys in its own file.
            keys.remove("aws_session_token");
        }
        keys.extend(stored);
        let services =
            (keys.get("services")).and_then(|name| section(&config, &format!("services {name}")));
        keys.extend(services.and_then(|mut services| services.remove_entry(S3_ENDPOINT)));
        Ok(Some(Self { name, keys }))
    }

    pub(crate) fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        (SETTINGS.iter()).filter_map(|(key, setting)| Some((*setting, &self.keys.get(*key)?[..])))
    }

    /// Fails if the profile stands for an identity that we cannot take on.
    pub(crate) fn check_credentials(&self) -> io::Result<()> {
        match UNSUPPORTED.iter().find(|key| self.keys.contains_key(**key)) {
            Some(key) => Err(invalid(format!(
                "the AWS profile {:?} gets its credentials by {key}, which is not supported; set the \
                 variables that `aws configure export-credentials --format env` prints",
                self.name
            ))),
            None => Ok(()),
        }
    }
}

fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

/// The text of `~/.aws/{file}`, or of the file that `path_variable` names. A missing one is empty.
fn text_of(file: &str, path_variable: &str) -> io::Result<String> {
    let in_home = || Some(std::env::home_dir()?.join(".aws").join(file));
    let mut bytes = Vec::new();
    if let Some(path) = variable(path_variable).map(PathBuf::from).or_else(in_home)
        && let Err(error) =
            File::open(path).and_then(|opened| opened.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
        && error.kind() != ErrorKind::NotFound
    {
        return Err(invalid(format!("cannot read AWS's {file} file: {error}")));
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The keys under `[title]`. A key with no value opens a group of indented keys. Those of the group
/// `s3` are named `s3.KEY`, and other groups are left out.
fn section(text: &str, title: &str) -> Option<Section> {
    let (mut found, mut is_inside) = (None, false);
    let mut outer: Option<(usize, String)> = None;
    for line in text.trim_start_matches('\u{feff}').lines() {
        let (indent, line) = (line.len() - line.trim_start().len(), line.trim());
        if let Some((heading, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            let words = heading
                .split([' ', '\t', '"', '\''])
                .filter(|word| !word.is_empty());
            (is_inside, outer) = (words.eq(title.split_whitespace()), None);
            if is_inside {
                found.get_or_insert_with(Section::new);
            }
        } else if is_inside
            && !line.starts_with(['#', ';'])
            && let (Some(keys), Some((key, value))) = (&mut found, line.split_once(['=', ':']))
        {
            let (key, value) = (key.trim().to_ascii_lowercase(), value.trim().to_owned());
            outer = outer.filter(|(outer_indent, _)| indent > *outer_indent);
            match &outer {
                Some((_, group)) if group == "s3" => drop(keys.insert(format!("s3.{key}"), value)),
                Some(_) => {}
                None if value.is_empty() => outer = Some((indent, key)),
                None => drop(keys.insert(key, value)),
            }
        }
    }
    found
}
