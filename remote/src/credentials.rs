//! Taking credentials as a whole, from one place.
//!
//! Other settings override each other one by one. Credentials must not: the session token of the
//! environment would go out with a caller's keys, or be preferred to them.

use std::io;
use std::str::FromStr;

use object_store::ClientConfigKey;
use object_store::aws::AmazonS3ConfigKey;
use object_store::azure::AzureConfigKey;
use object_store::gcp::GoogleConfigKey;

use crate::errors::invalid;
use crate::setting::{Origin, Setting, boolean};

/// The name of one of a service's settings.
pub(crate) trait Key: FromStr + AsRef<str> + PartialEq + 'static {
    /// The ways to say who is asking. Each lists all the settings that it needs.
    const WAYS: &[&[Self]] = &[];
    /// Parts of credentials that an environment often has for other purposes, and so do not count alone.
    const COMMON: &[Self] = &[];
    /// Settings that only qualify credentials, and so are dropped with them.
    const QUALIFIERS: &[Self] = &[];
}

impl Key for ClientConfigKey {}

impl Key for AmazonS3ConfigKey {
    const WAYS: &[&[Self]] = &[
        &[Self::AccessKeyId, Self::SecretAccessKey],
        &[Self::AccessKeyId, Self::SecretAccessKey, Self::Token],
        &[Self::WebIdentityTokenFile, Self::RoleArn],
        &[Self::ContainerCredentialsRelativeUri],
        &[
            Self::ContainerCredentialsFullUri,
            Self::ContainerAuthorizationTokenFile,
        ],
        &[Self::SkipSignature],
    ];
    const COMMON: &[Self] = &[Self::RoleArn];
}

impl Key for GoogleConfigKey {
    const WAYS: &[&[Self]] = &[
        &[Self::ServiceAccount],
        &[Self::ServiceAccountKey],
        &[Self::ApplicationCredentials],
        &[Self::BearerToken],
        &[Self::SkipSignature],
    ];
}

impl Key for AzureConfigKey {
    const WAYS: &[&[Self]] = &[
        &[Self::AccessKey],
        &[Self::SasKey],
        &[Self::Token],
        &[Self::ClientId, Self::AuthorityId, Self::ClientSecret],
        &[Self::ClientId, Self::AuthorityId, Self::FederatedTokenFile],
        &[
            Self::FabricTokenServiceUrl,
            Self::FabricWorkloadHost,
            Self::FabricSessionToken,
            Self::FabricClusterIdentifier,
        ],
        &[Self::UseAzureCli],
        &[Self::SkipSignature],
        // Each of these three picks one of the machine's managed identities.
        &[Self::ClientId],
        &[Self::ObjectId],
        &[Self::MsiResourceId],
    ];
    const COMMON: &[Self] = &[Self::AuthorityId];
    const QUALIFIERS: &[Self] = &[Self::CredentialType];
}

/// The key of `setting` if it is part of some credentials. A switch that is turned off is not.
pub(crate) fn part<K: Key>(setting: &Setting) -> Option<K> {
    let key = setting.key.parse().ok()?;
    let is_part = K::WAYS.iter().any(|way| way.contains(&key));
    (is_part && boolean(&setting.value) != Some(false)).then_some(key)
}

/// Drops all credentials but those of the highest origin that has any, and returns that origin.
pub(crate) fn keep_one_origin<K: Key>(settings: &mut Vec<Setting>) -> io::Result<Option<Origin>> {
    settings.retain(|setting| !setting.value.is_empty() || part::<K>(setting).is_none());
    let parts = Vec::from_iter(
        settings
            .iter()
            .filter_map(|setting| Some((setting, part::<K>(setting)?))),
    );
    let chosen = (parts.iter())
        .filter(|(setting, key)| setting.origin.is_for_us() || !K::COMMON.contains(key))
        .map(|(setting, _)| setting.origin)
        .max();
    let given = Vec::from_iter(
        parts
            .iter()
            .filter(|(setting, _)| Some(setting.origin) == chosen),
    );
    let is_whole = |way: &&&[K]| {
        way.iter()
            .all(|needed| given.iter().any(|(_, key)| key == needed))
    };
    let whole = Vec::from_iter(K::WAYS.iter().filter(is_whole));
    // With only a part of its credentials the client would go on as the machine's own identity.
    for (setting, key) in &given {
        let is_used = whole.iter().any(|way| way.contains(key));
        if !is_used && (whole.is_empty() || setting.origin.is_for_us()) {
            return Err(invalid(format!(
                "the setting {:?} is only a part of some credentials; give the rest in the same place",
                setting.key
            )));
        }
    }
    let qualifies = |setting: &Setting| {
        setting
            .key
            .parse()
            .is_ok_and(|key| K::QUALIFIERS.contains(&key))
    };
    settings.retain(|setting| match part::<K>(setting) {
        Some(_) => Some(setting.origin) == chosen,
        None => !qualifies(setting) || Some(setting.origin) >= chosen,
    });
    Ok(chosen)
}
