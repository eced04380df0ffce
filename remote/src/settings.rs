//! Gathering a service's settings from all the places that give some, and checking them.

use std::ffi::OsString;
use std::io;
use std::str::FromStr;
use std::time::Duration;

use huffstore::os::without_secrets;
use object_store::aws::AmazonS3ConfigKey;
use object_store::azure::AzureConfigKey;
use object_store::gcp::GoogleConfigKey;

use crate::address::{Service, checked_url};
use crate::credentials::{Key, keep_one_origin, part};
use crate::errors::invalid;
use crate::options::RemoteOptions;
use crate::profile::Profile;
use crate::setting::{Origin, Setting};

/// Variables with this prefix give settings for every service.
const OWN_PREFIX: &str = "HUFFSTORE_REMOTE_";
/// The one setting that is ours and not `object_store`'s.
const RETRY_KEY: &str = "retry_timeout";
const RETRY_TIME: Duration = Duration::from_secs(45);

pub(crate) struct Settings {
    /// In the order of their origins.
    list: Vec<Setting>,
    profile: Option<Profile>,
}

impl Settings {
    pub(crate) fn of(service: Service, options: &RemoteOptions) -> io::Result<Self> {
        let text = |(key, value): (OsString, OsString)| {
            key.into_string().ok().zip(value.into_string().ok())
        };
        let mut variables = Vec::from_iter(std::env::vars_os().filter_map(text));
        variables.retain(|(_, value)| !value.is_empty());
        // This puts `AWS_ENDPOINT_URL_S3` after `AWS_ENDPOINT_URL`, and `AWS_REGION` after `AWS_DEFAULT_REGION`.
        variables.sort();
        let profile = match service {
            Service::S3 => Profile::named()?,
            _ => None,
        };
        let from_profile = profile.iter().flat_map(Profile::settings);
        let from_variables = variables.iter().filter_map(|(name, value)| {
            let (key, origin) = setting_of_variable(service, name)?;
            Some(((key, &value[..]), origin))
        });
        let from_caller = options.0.iter().map(|(key, value)| (&key[..], &value[..]));
        let all = (from_profile.map(|pair| (pair, Origin::Profile)))
            .chain(from_variables)
            .chain(from_caller.map(|pair| (pair, Origin::Caller)));
        let mut list = Vec::from_iter(all.map(|((key, value), origin)| Setting {
            key: key.to_ascii_lowercase(),
            value: value.to_owned(),
            origin,
        }));
        list.sort_by_key(|setting| setting.origin);
        Ok(Self { list, profile })
    }

    pub(crate) fn retry_time(&self) -> io::Result<Duration> {
        match self.list.iter().rfind(|setting| setting.key == RETRY_KEY) {
            Some(setting) => humantime::parse_duration(&setting.value)
                .map_err(|_| invalid(format!("{RETRY_KEY:?} must be a time, such as 30s"))),
            None => Ok(RETRY_TIME),
        }
    }

    /// Gives `builder` the settings that its service knows, with the credentials of only one origin.
    /// A request has `timeout` unless a setting says otherwise.
    pub(crate) fn apply<B, K: Key>(
        &mut self,
        mut builder: B,
        with: impl Fn(B, K, String) -> B,
        timeout: &str,
    ) -> io::Result<B> {
        let origin = keep_one_origin::<K>(&mut self.list)?;
        if let Some(profile) = &self.profile
            && origin <= Some(Origin::Profile)
        {
            profile.check_credentials()?;
        }
        if let Ok(key) = "timeout".parse() {
            builder = with(builder, key, timeout.to_owned());
        }
        for Setting { key, value, origin } in &self.list {
            let parsed = match key.parse() {
                Ok(parsed) => parsed,
                Err(_) if *origin != Origin::Caller || key == RETRY_KEY => continue,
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

    fn credentials<K: Key>(mut self) -> io::Result<Vec<(String, String)>> {
        keep_one_origin::<K>(&mut self.list)?;
        let named = |setting: Setting| Some((part::<K>(&setting)?.as_ref().into(), setting.value));
        Ok(self.list.into_iter().filter_map(named).collect())
    }

    /// `message` without any value that may be a secret.
    pub(crate) fn hidden_in(&self, message: String) -> String {
        let is_secret = |setting: &&Setting| {
            !setting.value.is_empty()
                && ["key", "secret", "token", "sas", "password"]
                    .iter()
                    .any(|word| setting.key.contains(word))
        };
        let hide = |message: String, setting: &Setting| message.replace(&setting.value, "...");
        without_secrets(&self.list.iter().filter(is_secret).fold(message, hide))
    }
}

/// The names and values of the credentials that requests to `url` would have, from `options` or from
/// the environment. With none, they would have the machine's identity.
pub fn credentials(url: &str, options: &RemoteOptions) -> io::Result<Vec<(String, String)>> {
    let service = Service::of(url);
    let settings = Settings::of(service, options)?;
    match service {
        Service::S3 => settings.credentials::<AmazonS3ConfigKey>(),
        Service::Google => settings.credentials::<GoogleConfigKey>(),
        Service::Azure => settings.credentials::<AzureConfigKey>(),
        Service::Http => Ok(Vec::new()),
    }
}

/// The key that the variable `name` sets for `service`, if any.
fn setting_of_variable(service: Service, name: &str) -> Option<(&str, Origin)> {
    if let Some(key) = name.strip_prefix(OWN_PREFIX) {
        return Some((key, Origin::OwnVariable));
    }
    let is_the_services = match service {
        Service::S3 if name.starts_with("AWS_CONTAINER_") => {
            return Some((name, Origin::Container));
        }
        Service::S3 => name.starts_with("AWS_"),
        Service::Google => name.starts_with("GOOGLE_") || name == "SERVICE_ACCOUNT",
        Service::Azure => name.starts_with("AZURE_") || name == "IDENTITY_ENDPOINT",
        Service::Http => false,
    };
    is_the_services.then_some((name, Origin::ServiceVariable))
}
