//! The crate's HTTP client, with a bound on what it reads of a reply that reports an error.

use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
};

const MAX_ERROR_BYTES: usize = 64 << 10;

#[derive(Debug)]
pub(super) struct Connector;

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let client = ReqwestConnector::default().connect(options)?;
        Ok(HttpClient::new(Bounded(client)))
    }
}

#[derive(Debug)]
struct Bounded(HttpClient);

impl HttpService for Bounded {
    fn call<'client: 'call, 'call>(
        &'client self,
        request: HttpRequest,
    ) -> BoxFuture<'call, Result<HttpResponse, HttpError>> {
        Box::pin(async move {
            let reply = self.0.execute(request).await?;
            if reply.status().is_success() {
                return Ok(reply);
            }
            let (head, body) = reply.into_parts();
            let (mut chunks, mut bytes) = (body.bytes_stream(), Vec::new());
            while bytes.len() < MAX_ERROR_BYTES
                && let Some(Ok(chunk)) = chunks.next().await
            {
                bytes.extend_from_slice(&chunk);
            }
            Ok(HttpResponse::from_parts(head, bytes.into()))
        })
    }
}
