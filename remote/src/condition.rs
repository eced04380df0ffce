//! Making the completion of an upload in parts depend on its name being free.
//!
//! S3 and Azure take that condition, but `object_store` has no way to state it. So it is added to the
//! request on its way out.

use http::header::{AUTHORIZATION, IF_NONE_MATCH};
use http::{HeaderValue, Method};
use object_store::azure::{AzureAuthorizer, AzureCredentialProvider};
use object_store::client::HttpRequest;

tokio::task_local! {
    /// Set while a completion must not replace an object. It holds the credentials for Azure.
    static IF_VACANT: Option<AzureCredentialProvider>;
}

/// Runs `completion` so that the service refuses it if an object has the name.
pub(crate) async fn if_vacant<T>(
    azure: Option<AzureCredentialProvider>,
    completion: impl Future<Output = T>,
) -> T {
    IF_VACANT.scope(azure, completion).await
}

/// Adds the condition if `request` is a completion that was sent from within [`if_vacant`].
pub(crate) async fn add_to(request: &mut HttpRequest) -> object_store::Result<()> {
    // A request for fresh credentials may be sent from there too.
    let mut query = request.uri().query().unwrap_or_default().split('&');
    let is_completion = query.any(|pair| {
        pair == "comp=blocklist"
            || request.method() == Method::POST && pair.starts_with("uploadId=")
    });
    let (true, Ok(azure)) = (is_completion, IF_VACANT.try_with(Clone::clone)) else {
        return Ok(());
    };
    let headers = request.headers_mut();
    headers.insert(IF_NONE_MATCH, HeaderValue::from_static("*"));
    // Only a signature by an Azure account's key covers this header, and so has to be made again.
    let account = (headers.get(AUTHORIZATION))
        .and_then(|value| {
            value
                .to_str()
                .ok()?
                .strip_prefix("SharedKey ")?
                .split_once(':')
        })
        .map(|(account, _)| account.to_owned());
    if let Some((credentials, account)) = azure.zip(account) {
        headers.remove(AUTHORIZATION);
        let credential = credentials.get_credential().await?;
        AzureAuthorizer::new(&credential, &account).try_authorize(request)?;
    }
    Ok(())
}
