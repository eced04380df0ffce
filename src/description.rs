//! What an entry says it holds, and how it belongs to other entries.

use crate::ValueType;

/// What an entry holds. It is stored with the entry, and each commit checks that it is true.
///
/// ```
/// use huffstore::{Description, EntryKind, Error, IntegerType, ValueType, Writer};
///
/// # fn main() -> huffstore::Result<()> {
/// # let folder = tempfile::tempdir()?;
/// let mut writer = Writer::create(folder.path().join("graph.hst"))?;
/// let edges = Description::of(IntegerType::U32).refers_to("edges");
/// writer.declare("edges", EntryKind::Lists, &edges)?;
/// let weights = Description::of(ValueType::F32).per_value_of("edges");
/// writer.declare("weights", EntryKind::Lists, &weights)?;
///
/// writer.lists::<u32>("edges")?.push_many(&[0, 1, 3], &[1, 0, 1])?;
/// writer.lists::<f32>("weights")?.push(&[0.5])?;
/// assert!(matches!(writer.commit(), Err(Error::Mismatch(_))));
/// writer.lists::<f32>("weights")?.push(&[0.25, 2.0])?;
/// writer.commit()?;
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Description {
    /// The type of its values.
    pub value_type: ValueType,
    /// The entry that it goes with, and how.
    pub companion: Option<Companion>,
    /// The entry whose positions or list ids its values are. A graph's target is the graph itself.
    /// Only plain integers have a target.
    pub target: Option<String>,
}

/// How an entry goes with another one, its *main* entry.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Companion {
    /// It has the main entry's shape: as many values, in lists of the same lengths. Weights,
    /// frequencies and the columns of a table are such.
    PerValueOf(String),
    /// It has one value or one list for each of the main entry's lists, as labels and features do.
    PerListOf(String),
    /// The same, and no two are equal, so that they name the lists: terms, or the original ids of nodes.
    /// Floats cannot be keys.
    KeyOf(String),
}

impl Companion {
    /// The name of the main entry.
    pub fn main(&self) -> &str {
        let (Self::PerValueOf(main) | Self::PerListOf(main) | Self::KeyOf(main)) = self;
        main
    }
}

impl Description {
    /// Values of this type, which belong to no other entry.
    pub fn of(value_type: impl Into<ValueType>) -> Self {
        Self {
            value_type: value_type.into(),
            companion: None,
            target: None,
        }
    }

    /// Makes it a [`Companion::PerValueOf`].
    #[must_use]
    pub fn per_value_of(mut self, main: &str) -> Self {
        self.companion = Some(Companion::PerValueOf(main.into()));
        self
    }

    /// Makes it a [`Companion::PerListOf`].
    #[must_use]
    pub fn per_list_of(mut self, main: &str) -> Self {
        self.companion = Some(Companion::PerListOf(main.into()));
        self
    }

    /// Makes it a [`Companion::KeyOf`].
    #[must_use]
    pub fn key_of(mut self, main: &str) -> Self {
        self.companion = Some(Companion::KeyOf(main.into()));
        self
    }

    /// Sets its [`target`](Self::target).
    #[must_use]
    pub fn refers_to(mut self, target: &str) -> Self {
        self.target = Some(target.into());
        self
    }

    pub(crate) fn is_keys(&self) -> bool {
        matches!(self.companion, Some(Companion::KeyOf(_)))
    }

    /// The names of its main entry and its target.
    pub(crate) fn named_entries(&self) -> impl Iterator<Item = &str> {
        let main = self.companion.as_ref().map(Companion::main);
        main.into_iter().chain(self.target.as_deref())
    }

    /// Why it cannot describe an entry called `name`, whatever that holds.
    pub(crate) fn check(&self, name: &str) -> Result<(), &'static str> {
        if self.target.is_some() && !self.value_type.is_integer() {
            Err("only integers can refer to an entry")
        } else if self.is_keys() && self.value_type.is_float() {
            Err("floats cannot be keys")
        } else if self.companion.as_ref().is_some_and(|it| it.main() == name) {
            Err("an entry cannot be its own companion")
        } else {
            Ok(())
        }
    }
}
