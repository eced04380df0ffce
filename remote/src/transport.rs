//! Sending each request of `object_store`: retries, redirects, and a bound on the reply.
//!
//! That crate's own retries are turned off. They leave out conflicts and several kinds of request, and
//! its errors tell only in their wording what became of the attempts.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use http::header::{IF_MATCH, LOCATION, RANGE};
use http::{HeaderMap, Method, StatusCode};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::{ClientConfigKey, ClientOptions};
use url::Url;

use crate::errors::{Cause, Failure, code_in};
use crate::{condition, connection};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// A server that has never been reached gets only so many, since its address is most likely wrong.
const ATTEMPTS_AT_FIRST_CONTACT: usize = 4;
const MAX_REDIRECTS: usize = 10;
const MAX_ERROR_BYTES: usize = 64 << 10;
/// The longest reply that is not a range is a page of a listing, with 5,000 names.
const MAX_DOCUMENT_BYTES: usize = 32 << 20;

/// The request by which AWS's metadata service is asked for a session has this header.
const METADATA_SESSION: &str = "x-aws-ec2-metadata-token-ttl-seconds";
/// Any request to a cloud's metadata service has one of these.
const METADATA_HEADERS: [&str; 4] = [
    METADATA_SESSION,
    "x-aws-ec2-metadata-token",
    "metadata-flavor",
    "metadata",
];

#[derive(Debug)]
pub(crate) struct Connector {
    /// How long after its first failure a request is still sent again.
    pub(crate) retry_time: Duration,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let invalid = |source| object_store::Error::Generic {
            store: "HTTP",
            source,
        };
        Ok(HttpClient::new(Transport {
            client: HttpClient::new(connection::client(options).map_err(invalid)?),
            allows_http: connection::is_on(options, ClientConfigKey::AllowHttp).map_err(invalid)?,
            retry_time: self.retry_time,
            has_reached_server: AtomicBool::new(false),
        }))
    }
}

#[derive(Debug)]
struct Transport {
    client: HttpClient,
    allows_http: bool,
    retry_time: Duration,
    has_reached_server: AtomicBool,
}

impl HttpService for Transport {
    fn call<'client: 'call, 'call>(
        &'client self,
        mut request: HttpRequest,
    ) -> BoxFuture<'call, Result<HttpResponse, HttpError>> {
        Box::pin(async move {
            (condition::add_to(&mut request).await)
                .map_err(|error| HttpError::new(HttpErrorKind::Unknown, error))?;
            self.with_retries(&request).await.map_err(|mut failure| {
                let has = |name: &&str| request.headers().contains_key(*name);
                if METADATA_HEADERS.iter().any(has) {
                    (failure.cause, failure.may_have_worked) = (Cause::NoCredentials, false);
                }
                HttpError::new(HttpErrorKind::Unknown, failure)
            })
        })
    }
}

impl Transport {
    /// Every request may be repeated. An upload finds out by itself whether an earlier attempt is why
    /// a later one was refused.
    async fn with_retries(&self, request: &HttpRequest) -> Result<HttpResponse, Failure> {
        let (mut first_failure, mut pause) = (None, FIRST_PAUSE);
        let (mut attempts, mut may_have_worked) = (0, false);
        loop {
            let cause = match self.attempt(request).await {
                Ok(reply) => return Ok(reply),
                Err(cause) => cause,
            };
            attempts += 1;
            may_have_worked |= cause.may_have_worked();
            let spent = first_failure.get_or_insert_with(Instant::now).elapsed();
            let time_left = self.retry_time.saturating_sub(spent);
            let is_out_of_reach = cause.is_no_contact()
                && attempts >= ATTEMPTS_AT_FIRST_CONTACT
                && !self.has_reached_server.load(Relaxed);
            if !cause.may_pass() || time_left.is_zero() || is_out_of_reach {
                return Err(Failure {
                    cause,
                    may_have_worked,
                });
            }
            // Clients that were turned away together should not come back together.
            let share = 0.5 + f64::from(RandomState::new().hash_one(()) as u8) / 512.0;
            tokio::time::sleep(pause.mul_f64(share).min(time_left)).await;
            pause = (pause * 2).min(LONGEST_PAUSE);
        }
    }

    async fn attempt(&self, request: &HttpRequest) -> Result<HttpResponse, Cause> {
        let mut request = request.clone();
        for _ in 0..=MAX_REDIRECTS {
            let reply = self.client.execute(request.clone()).await?;
            if !matches!(reply.status().as_u16(), 301..=303 | 307 | 308) {
                self.has_reached_server.store(true, Relaxed);
                return received(&request, reply).await;
            }
            self.redirect(&mut request, reply.headers())?;
        }
        Err(Cause::Redirect("too many times"))
    }

    /// Turns `request` to where a reply with these headers points.
    fn redirect(&self, request: &mut HttpRequest, reply: &HeaderMap) -> Result<(), Cause> {
        const INVALID: Cause = Cause::Redirect("to a URL that is not valid");
        let location = (reply.get(LOCATION)).ok_or(Cause::Redirect(
            "without saying where, which mostly means that the region is wrong",
        ))?;
        // The body of any other request is data or credentials, meant for the server that was named.
        if !request.method().is_safe() {
            return Err(Cause::Redirect(
                "and only reads follow; set the region or the endpoint",
            ));
        }
        let from = Url::parse(&request.uri().to_string()).or(Err(INVALID))?;
        let location = str::from_utf8(location.as_bytes()).or(Err(INVALID))?;
        let to = from.join(location).or(Err(INVALID))?;
        if !(to.scheme() == "https" || to.scheme() == "http" && self.allows_http) {
            return Err(Cause::Redirect("to a URL without TLS"));
        }
        if to.origin() != from.origin() {
            let harmless = [RANGE, IF_MATCH].map(|name| {
                request
                    .headers()
                    .get(&name)
                    .cloned()
                    .map(|value| (name, value))
            });
            *request.headers_mut() = harmless.into_iter().flatten().collect();
        }
        *request.uri_mut() = to.as_str().parse().or(Err(INVALID))?;
        Ok(())
    }
}

/// Reads all of `reply`, so that one which breaks off counts as a failed attempt.
async fn received(request: &HttpRequest, reply: HttpResponse) -> Result<HttpResponse, Cause> {
    let (head, body) = reply.into_parts();
    let (status, range_len) = (head.status, range_len(request));
    let limit = match range_len {
        _ if !status.is_success() => MAX_ERROR_BYTES,
        Some(_) if status != StatusCode::PARTIAL_CONTENT => return Err(Cause::IgnoresRanges),
        Some(len) => len,
        None => MAX_DOCUMENT_BYTES,
    };
    let mut chunks = body.bytes_stream();
    let mut bytes = Vec::with_capacity(range_len.unwrap_or(0));
    while bytes.len() <= limit
        && let Some(chunk) = chunks.next().await
    {
        match chunk {
            Ok(chunk) => bytes.extend_from_slice(&chunk),
            Err(error) if status.is_success() => return Err(error.into()),
            Err(_) => break,
        }
    }
    let refusal = || Cause::Status(status.as_u16(), code_in(&bytes));
    // `object_store` must see this refusal itself, to fall back to the service's older protocol.
    let is_expected =
        status == StatusCode::FORBIDDEN && request.headers().contains_key(METADATA_SESSION);
    match status.is_success() {
        false if !is_expected => Err(refusal()),
        true if bytes.len() > limit => Err(Cause::TooLong),
        // To complete an upload or delete many objects, a service says 200 first and may then fail.
        true if request.method() == Method::POST && refusal().may_pass() => Err(refusal()),
        _ => Ok(HttpResponse::from_parts(head, bytes.into())),
    }
}

/// How many bytes `request` asks for, if it asks for a range.
fn range_len(request: &HttpRequest) -> Option<usize> {
    let range = request.headers().get(RANGE)?.to_str().ok()?;
    let (first, last) = range.strip_prefix("bytes=")?.split_once('-')?;
    let span = last.parse::<u64>().ok()?.checked_sub(first.parse().ok()?)?;
    usize::try_from(span).ok()?.checked_add(1)
}
