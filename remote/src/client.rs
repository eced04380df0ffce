//! From a URL and its settings to a client of its service.

use std::io;
use std::sync::Arc;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureCredentialProvider, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::path::Path;
use object_store::{ClientConfigKey, ObjectStore, RetryConfig};

use crate::address::{Service, bucket_and_key, checked_url};
use crate::errors::invalid;
use crate::options::RemoteOptions;
use crate::setting::boolean;
use crate::settings::Settings;
use crate::transport::Connector;

/// A client, and where the object is in its service.
#[derive(Clone)]
pub(crate) struct Client {
    pub(crate) store: Arc<dyn ObjectStore>,
    pub(crate) path: Path,
    pub(crate) service: Service,
    pub(crate) azure_credentials: Option<AzureCredentialProvider>,
}

impl Client {
    /// This sends no request. A request has `timeout` unless a setting says otherwise.
    pub(crate) fn new(url: &str, options: &RemoteOptions, timeout: &str) -> io::Result<Self> {
        // The HTTP client panics without a provider. One that the program has chosen stays.
        #[allow(
            deprecated,
            reason = "the provider with post-quantum key exchange needs a C build of aws-lc"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let service = Service::of(url);
        let (place, path) = match service {
            Service::Http => (checked_url(url)?, Path::default()),
            _ => bucket_and_key(url)?,
        };
        let mut settings = Settings::of(service, options)?;
        let connector = Connector {
            retry_time: settings.retry_time()?,
        };
        // The connector does the retrying.
        let retry = RetryConfig {
            max_retries: 0,
            ..RetryConfig::default()
        };
        // The builders have these methods in common, but no trait.
        macro_rules! build {
            ($builder:expr) => {
                ($builder
                    .with_retry(retry)
                    .with_http_connector(connector)
                    .build())
                .map_err(|error| invalid(settings.hidden_in(error.to_string())))?
            };
        }
        let mut azure_credentials = None;
        let store: Arc<dyn ObjectStore> = match service {
            Service::S3 => {
                let builder = settings.apply(AmazonS3Builder::new(), with_s3_setting, timeout)?;
                let builder = without_metadata_service(builder);
                Arc::new(build!(builder.with_bucket_name(place)))
            }
            Service::Google => {
                let with = GoogleCloudStorageBuilder::with_config;
                let builder = settings.apply(GoogleCloudStorageBuilder::new(), with, timeout)?;
                let builder = without_google_token(builder);
                Arc::new(build!(builder.with_bucket_name(place)))
            }
            Service::Azure => {
                let with = MicrosoftAzureBuilder::with_config;
                let builder = settings.apply(MicrosoftAzureBuilder::new(), with, timeout)?;
                let azure = build!(builder.with_container_name(place));
                azure_credentials = Some(azure.credentials().clone());
                Arc::new(azure)
            }
            Service::Http => {
                let is_plain = place.starts_with("http:").to_string();
                let builder = HttpBuilder::new().with_config(ClientConfigKey::AllowHttp, is_plain);
                let builder = settings.apply(builder, HttpBuilder::with_config, timeout)?;
                Arc::new(build!(builder.with_url(place)))
            }
        };
        Ok(Self {
            store,
            path,
            service,
            azure_credentials,
        })
    }
}

/// Makes a later setting replace an earlier one, where the crate would prefer one key to another.
fn with_s3_setting(
    builder: AmazonS3Builder,
    key: AmazonS3ConfigKey,
    value: String,
) -> AmazonS3Builder {
    let key = match key {
        AmazonS3ConfigKey::S3Endpoint => AmazonS3ConfigKey::Endpoint,
        AmazonS3ConfigKey::DefaultRegion => AmazonS3ConfigKey::Region,
        key => key,
    };
    builder.with_config(key, value)
}

/// The crate's uploads to Google look for credentials even if requests are to go unsigned.
fn without_google_token(builder: GoogleCloudStorageBuilder) -> GoogleCloudStorageBuilder {
    let skips = builder.get_config_value(&GoogleConfigKey::SkipSignature);
    match skips.as_deref().and_then(boolean) {
        Some(true) => builder.with_bearer_token(""),
        _ => builder,
    }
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
