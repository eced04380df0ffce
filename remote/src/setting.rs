//! One setting of a client, and where it comes from.

/// Where a setting comes from. Later ones win.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    /// The variables that AWS sets in a container, which its tools rank below a profile.
    Container,
    Profile,
    ServiceVariable,
    OwnVariable,
    Caller,
}

impl Origin {
    /// Whether its settings were given to huffstore, and not to any program that uses the service.
    pub(crate) fn is_for_us(self) -> bool {
        self >= Self::OwnVariable
    }
}

pub(crate) struct Setting {
    pub(crate) key: String,
    pub(crate) value: String,
    pub(crate) origin: Origin,
}

/// The value of a switch, spelled in any way that `object_store` takes.
pub(crate) fn boolean(value: &str) -> Option<bool> {
    match &*value.to_ascii_lowercase() {
        "1" | "true" | "on" | "yes" | "y" => Some(true),
        "0" | "false" | "off" | "no" | "n" => Some(false),
        _ => None,
    }
}
