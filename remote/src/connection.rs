//! An HTTP client that follows no redirect.
//!
//! The one that `object_store` builds follows them all. It tells the next server the URL that it came
//! from and passes on most headers, though either may hold a secret, and no setting turns that off.

use std::error::Error;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use object_store::{ClientConfigKey, ClientOptions};
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::redirect::Policy;
use reqwest::{Certificate, ClientBuilder, NoProxy, Proxy};

use crate::setting::boolean;

pub(crate) type BoxedError = Box<dyn Error + Send + Sync>;

const USER_AGENT: &str = concat!("huffstore/", env!("CARGO_PKG_VERSION"));
/// HTTP/2 allows frames of these sizes, and its client panics at any other.
const FRAME_BYTES: std::ops::Range<u32> = 1 << 14..1 << 24;

pub(crate) fn is_on(options: &ClientOptions, key: ClientConfigKey) -> Result<bool, BoxedError> {
    let value = options.get_config_value(&key).unwrap_or_default();
    boolean(&value).ok_or_else(|| format!("{:?} must be true or false", key.as_ref()).into())
}

/// Gives each of `options` the meaning that it has in `object_store`.
pub(crate) fn client(options: &ClientOptions) -> Result<reqwest::Client, BoxedError> {
    use ClientConfigKey::*;
    type Set = fn(ClientBuilder, Duration) -> ClientBuilder;
    let value = |key| options.get_config_value(&key);
    let mut builder = (ClientBuilder::new().redirect(Policy::none()))
        .user_agent(value(UserAgent).as_deref().unwrap_or(USER_AGENT))
        .https_only(!is_on(options, AllowHttp)?)
        .danger_accept_invalid_certs(is_on(options, AllowInvalidCertificates)?)
        .http2_keep_alive_while_idle(is_on(options, Http2KeepAliveWhileIdle)?)
        // Another crate in the build may turn these on, and a range of compressed bytes is of no use.
        .no_gzip()
        .no_brotli()
        .no_zstd()
        .no_deflate();
    for (key, set) in [
        (Timeout, ClientBuilder::timeout as Set),
        (ConnectTimeout, ClientBuilder::connect_timeout),
        (ReadTimeout, ClientBuilder::read_timeout),
        (PoolIdleTimeout, ClientBuilder::pool_idle_timeout),
        (
            Http2KeepAliveInterval,
            ClientBuilder::http2_keep_alive_interval,
        ),
        (
            Http2KeepAliveTimeout,
            ClientBuilder::http2_keep_alive_timeout,
        ),
    ] {
        if let Some(time) = value(key) {
            let time = humantime::parse_duration(&time)
                .map_err(|_| format!("{:?} must be a time, such as 30s", key.as_ref()))?;
            builder = set(builder, time);
        }
    }
    if let Some(count) = value(PoolMaxIdlePerHost) {
        builder = builder.pool_max_idle_per_host(count.parse()?);
    }
    if let Some(bytes) = value(Http2MaxFrameSize) {
        let bytes = bytes
            .parse()
            .ok()
            .filter(|bytes| FRAME_BYTES.contains(bytes));
        builder = builder.http2_max_frame_size(bytes.ok_or("HTTP/2 has no frames of that size")?);
    }
    if let Some(url) = value(ProxyUrl) {
        let excluded = value(ProxyExcludes).and_then(|hosts| NoProxy::from_string(&hosts));
        builder = builder.proxy(Proxy::all(url)?.no_proxy(excluded));
        if let Some(pem) = value(ProxyCaCertificate) {
            builder = builder.tls_certs_merge([Certificate::from_pem(pem.as_bytes())?]);
        }
    }
    if is_on(options, NoSystemCertificates)? {
        builder = builder.tls_certs_only([]);
    }
    if is_on(options, Http2Only)? {
        builder = builder.http2_prior_knowledge();
    } else if is_on(options, Http1Only)? {
        builder = builder.http1_only();
    }
    if is_on(options, RandomizeAddresses)? {
        builder = builder.dns_resolver(Shuffled);
    }
    Ok(builder.build()?)
}

/// A service has many addresses for one name, and is faster if connections are spread over them.
struct Shuffled;

impl Resolve for Shuffled {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let mut addresses = Vec::from_iter(tokio::net::lookup_host((name.as_str(), 0)).await?);
            let order = RandomState::new();
            addresses.sort_by_key(|address| order.hash_one(address));
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}
