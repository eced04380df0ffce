//! From a URL and its settings to a client of its service.

use std::io;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::MicrosoftAzureBuilder;
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::http::HttpBuilder;
use object_store::path::Path;
use object_store::{ClientConfigKey, ObjectStore, RetryConfig};
use url::Url;

use super::options::RemoteOptions;
use super::transport::Connector;
use crate::os::without_secrets;

/// Variables with this prefix give settings for every service.
const OWN_PREFIX: &str = "HUFFSTORE_REMOTE_";
/// The services allow far less, and the client panics at a URL of 64 KiB.
const MAX_URL_BYTES: usize = 8 << 10;
/// The crate's own defaults would keep a caller waiting for minutes.
const MAX_RETRIES: usize = 4;
const RETRY_TIME: Duration = Duration::from_secs(45);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Service {
    S3,
    Google,
    Azure,
    Http,
}

impl Service {
    pub(super) fn of(url: &str) -> Self {
        match &*url.split(':').next().unwrap_or(url).to_ascii_lowercase() {
            "s3" => Self::S3,
            "gs" => Self::Google,
            "az" => Self::Azure,
            _ => Self::Http,
        }
    }
}

/// A client, and where the object is in its service.
#[derive(Clone)]
pub(super) struct Client {
    pub(super) store: Arc<dyn ObjectStore>,
    pub(super) path: Path,
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message.into())
}

impl Client {
    /// This sends no request. A request has `timeout` unless a setting says otherwise.
    pub(super) fn new(url: &str, options: &RemoteOptions, timeout: &str) -> io::Result<Self> {
        // The HTTP client panics without a provider. One that the program has chosen stays.
        #[allow(
            deprecated,
            reason = "the provider with post-quantum key exchange needs a C build of aws-lc"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let retry = RetryConfig {
            max_retries: MAX_RETRIES,
            retry_timeout: RETRY_TIME,
            ..RetryConfig::default()
        };
        let service = Service::of(url);
        let settings = Settings::of(service, options, timeout);
        let (place, path) = match service {
            Service::Http => (checked_url(url)?, Path::default()),
            _ => bucket_and_key(url)?,
        };
        let store = match service {
            Service::S3 => {
                let builder = settings.apply(AmazonS3Builder::new(), with_s3_setting)?;
                shared(
                    without_metadata_service(builder)
                        .with_bucket_name(place)
                        .with_retry(retry)
                        .with_http_connector(Connector)
                        .build(),
                )
            }
            Service::Google => {
                let with = GoogleCloudStorageBuilder::with_config;
                let builder = settings.apply(GoogleCloudStorageBuilder::from_env(), with)?;
                shared(
                    builder
                        .with_bucket_name(place)
                        .with_retry(retry)
                        .with_http_connector(Connector)
                        .build(),
                )
            }
            Service::Azure => {
                let with = MicrosoftAzureBuilder::with_config;
                let builder = settings.apply(MicrosoftAzureBuilder::from_env(), with)?;
                shared(
                    builder
                        .with_container_name(place)
                        .with_retry(retry)
                        .with_http_connector(Connector)
                        .build(),
                )
            }
            Service::Http => {
                let is_plain = place.starts_with("http:").to_string();
                let builder = HttpBuilder::new().with_config(ClientConfigKey::AllowHttp, is_plain);
                let builder = settings.apply(builder, HttpBuilder::with_config)?;
                shared(
                    builder
                        .with_url(place)
                        .with_retry(retry)
                        .with_http_connector(Connector)
                        .build(),
                )
            }
        };
        let store = store.map_err(|error| invalid(settings.hidden_in(error.to_string())))?;
        Ok(Self { store, path })
    }
}

fn shared(
    built: object_store::Result<impl ObjectStore>,
) -> object_store::Result<Arc<dyn ObjectStore>> {
    Ok(Arc::new(built?))
}

/// `None` unless two slashes follow the scheme.
fn after_scheme(url: &str) -> Option<&str> {
    url.split_once(':')?.1.strip_prefix("//")
}

/// The key is taken letter for letter, as the services' own tools take it.
fn bucket_and_key(url: &str) -> io::Result<(String, Path)> {
    let (bucket, key) =
        (after_scheme(url).and_then(|rest| rest.split_once('/'))).unwrap_or_default();
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._$".contains(&byte);
    let is_whole = !bucket.is_empty() && url.len() <= MAX_URL_BYTES && bucket.bytes().all(is_plain);
    // Parsing drops a slash at either end, which would name another object.
    let path = Path::parse(key)
        .ok()
        .filter(|path| is_whole && !key.is_empty() && path.as_ref() == key);
    let path = path.ok_or_else(|| {
        invalid("the URL must be SCHEME://BUCKET/KEY, with no empty part, `.` or `..` in the key")
    })?;
    Ok((bucket.to_owned(), path))
}

/// `text` in its normal form. The client panics at a URL that it cannot use.
fn checked_url(text: &str) -> io::Result<String> {
    let mut url =
        Url::parse(text).map_err(|error| invalid(format!("the URL is not valid: {error}")))?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err(invalid(
            "a URL with a user or a password is not supported; use a signed URL",
        ));
    }
    url.set_fragment(None);
    let is_usable =
        after_scheme(text).is_some() && url.has_host() && http::Uri::from_str(url.as_str()).is_ok();
    is_usable
        .then(|| url.into())
        .ok_or_else(|| invalid("the URL is not valid"))
}

/// The crate prefers an endpoint that is set for S3 alone, so a later, general one must replace that too.
fn with_s3_setting(
    mut builder: AmazonS3Builder,
    key: AmazonS3ConfigKey,
    value: String,
) -> AmazonS3Builder {
    if key == AmazonS3ConfigKey::Endpoint {
        builder = builder.with_config(AmazonS3ConfigKey::S3Endpoint, &value);
    }
    builder.with_config(key, value)
}

/// Without credentials the crate asks the machine's metadata service, even where AWS's tools are
/// told not to. Requests then go unsigned.
fn without_metadata_service(builder: AmazonS3Builder) -> AmazonS3Builder {
    use AmazonS3ConfigKey::*;
    let has = |key| builder.get_config_value(&key).is_some();
    let has_credentials = has(AccessKeyId)
        || has(SecretAccessKey)
        || has(WebIdentityTokenFile) && has(RoleArn)
        || has(ContainerCredentialsRelativeUri)
        || has(ContainerCredentialsFullUri) && has(ContainerAuthorizationTokenFile);
    let is_disabled = std::env::var("AWS_EC2_METADATA_DISABLED")
        .is_ok_and(|value| value.eq_ignore_ascii_case("true"));
    match is_disabled && !has_credentials {
        true => builder.with_skip_signature(true),
        false => builder,
    }
}

struct Setting {
    key: String,
    value: String,
    /// Whether it is passed over if the service does not know it.
    is_optional: bool,
}

/// Those of the service's variables, of ours, and of the caller, in that order. Later ones win.
struct Settings(Vec<Setting>);

impl Settings {
    fn of(service: Service, options: &RemoteOptions, timeout: &str) -> Self {
        let text = |(key, value): (std::ffi::OsString, std::ffi::OsString)| {
            key.into_string().ok().zip(value.into_string().ok())
        };
        let mut variables = Vec::from_iter(std::env::vars_os().filter_map(text));
        variables.retain(|(_, value)| !value.is_empty());
        // This puts `AWS_ENDPOINT_URL_S3` after `AWS_ENDPOINT_URL`.
        variables.sort();
        let prefix = match service {
            Service::S3 => Some("AWS_"),
            Service::Google => Some("GOOGLE_"),
            Service::Azure => Some("AZURE_"),
            Service::Http => None,
        };
        let services = variables
            .iter()
            .filter(|(key, _)| prefix.is_some_and(|prefix| key.starts_with(prefix)));
        let services = services.map(|(key, value)| (&key[..], value, true));
        let ours = (variables.iter())
            .filter_map(|(key, value)| Some((key.strip_prefix(OWN_PREFIX)?, value, true)));
        let callers = options
            .0
            .iter()
            .map(|(key, value)| (&key[..], value, false));
        let setting = |(key, value, is_optional): (&str, &String, bool)| Setting {
            key: key.to_ascii_lowercase(),
            value: value.clone(),
            is_optional,
        };
        let timeout = timeout.to_owned();
        let all = [("timeout", &timeout, false)]
            .into_iter()
            .chain(services)
            .chain(ours)
            .chain(callers);
        Self(all.map(setting).collect())
    }

    fn apply<B, K: FromStr>(
        &self,
        mut builder: B,
        with: impl Fn(B, K, String) -> B,
    ) -> io::Result<B> {
        for Setting {
            key,
            value,
            is_optional,
        } in &self.0
        {
            let parsed = match key.parse() {
                Ok(parsed) => parsed,
                Err(_) if *is_optional => continue,
                Err(_) => return Err(invalid(format!("this kind of URL has no setting {key:?}"))),
            };
            // The client panics at a value that cannot stand in a header or a URL.
            let is_document = key.ends_with("service_account_key") || key.ends_with("certificate");
            if !is_document && value.contains(char::is_control) {
                return Err(invalid(format!(
                    "the setting {key:?} holds a control character"
                )));
            }
            if (key.ends_with("region") || key.ends_with("account_name"))
                && !value
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
            {
                return Err(invalid(format!("the setting {key:?} is not a valid name")));
            }
            if key.contains("endpoint") && !key.contains("use_") || key.ends_with("base_url") {
                let as_given =
                    http::Uri::from_str(value).map_err(|_| invalid("the URL is not valid"));
                as_given
                    .and_then(|_| checked_url(value))
                    .map_err(|error| invalid(format!("the setting {key:?}: {error}")))?;
                // Whoever names an endpoint without TLS means it.
                let is_for_credentials = ["metadata", "msi", "identity", "sts"]
                    .iter()
                    .any(|word| key.contains(word));
                if value.starts_with("http:")
                    && !is_for_credentials
                    && let Ok(allow) = "allow_http".parse()
                {
                    builder = with(builder, allow, true.to_string());
                }
            }
            builder = with(builder, parsed, value.clone());
        }
        Ok(builder)
    }

    /// `message` without any value that may be a secret.
    fn hidden_in(&self, message: String) -> String {
        let is_secret = |setting: &&Setting| {
            !setting.value.is_empty()
                && ["key", "secret", "token", "sas", "password"]
                    .iter()
                    .any(|word| setting.key.contains(word))
        };
        let hide = |message: String, setting: &Setting| message.replace(&setting.value, "...");
        without_secrets(&self.0.iter().filter(is_secret).fold(message, hide))
    }
}
