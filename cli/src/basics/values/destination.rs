//! How a format asks for the entries that it fills.

use anyhow::{Result, bail};
use huffstore::{Description, EntryKind, ValueType};

use super::collector::Collector;

/// An entry's place among those that one input gives. Each carries its default name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role<'a> {
    /// The entry that `--name` and `--type` apply to.
    Main(&'a str),
    Companion(&'a str),
    /// One of several columns of a table. It is named as a companion is, and `--type` applies to it.
    Column(&'a str),
}

impl Role<'_> {
    pub const DEFAULT_NAME: &'static str = "data";
    pub const DATA: Self = Self::Main(Self::DEFAULT_NAME);

    /// The entry's name, given what the user called the main one.
    pub fn name(self, main: Option<&str>) -> String {
        match (self, main) {
            (Self::Main(name) | Self::Companion(name) | Self::Column(name), None) => {
                name.to_owned()
            }
            (Self::Main(_), Some(main)) => main.to_owned(),
            (Self::Companion(name) | Self::Column(name), Some(main)) => format!("{main}.{name}"),
        }
    }
}

/// What a format knows of its values' type before it has read them.
#[derive(Clone, Copy, Debug)]
pub enum Typing {
    /// The input states the type.
    Declared(ValueType),
    /// This type holds every value, but any other that does is as good.
    Suggested(ValueType),
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub struct EntrySpec<'a> {
    pub role: Role<'a>,
    pub kind: EntryKind,
    pub typing: Typing,
    companion: Option<(Relation, Role<'a>)>,
    target: Option<Role<'a>>,
}

/// Makes a description that of a companion of the named entry.
type Relation = fn(Description, &str) -> Description;

/// The methods that link entries mirror those of [`Description`], with a [`Role`] in place of a name.
impl<'a> EntrySpec<'a> {
    pub fn new(role: Role<'a>, kind: EntryKind, typing: Typing) -> Self {
        Self {
            role,
            kind,
            typing,
            companion: None,
            target: None,
        }
    }

    pub fn sequence(role: Role<'a>, typing: Typing) -> Self {
        Self::new(role, EntryKind::Sequence, typing)
    }

    pub fn lists(role: Role<'a>, typing: Typing) -> Self {
        Self::new(role, EntryKind::Lists, typing)
    }

    pub fn per_value_of(mut self, main: Role<'a>) -> Self {
        self.companion = Some((Description::per_value_of, main));
        self
    }

    pub fn per_list_of(mut self, main: Role<'a>) -> Self {
        self.companion = Some((Description::per_list_of, main));
        self
    }

    pub fn key_of(mut self, main: Role<'a>) -> Self {
        self.companion = Some((Description::key_of, main));
        self
    }

    pub fn refers_to(mut self, target: Role<'a>) -> Self {
        self.target = Some(target);
        self
    }

    /// Adds to `description` the entries that this one belongs to, by the names that `name_of` gives.
    pub fn describe(
        &self,
        mut description: Description,
        name_of: impl Fn(Role) -> Result<String>,
    ) -> Result<Description> {
        if let Some((relation, main)) = self.companion {
            description = relation(description, &name_of(main)?);
        }
        description.target = self.target.map(name_of).transpose()?;
        Ok(description)
    }
}

/// Edges for lists that exist, as words of their entries' types.
#[derive(Default)]
pub struct EdgeBatch {
    pub sources: Vec<u64>,
    pub targets: Vec<u64>,
    /// Each companion's default name, and its value for each edge.
    pub values: Vec<(String, Vec<u64>)>,
}

/// Takes the entries of one input after another. Several entries may be open at once.
pub trait Destination {
    /// Called after each input. The next one opens the same entries again.
    fn end_input(&self) -> Result<()> {
        Ok(())
    }

    fn open(&self, spec: EntrySpec) -> Result<Collector<'_>>;

    /// Whether the store or an earlier input has the entry.
    fn has(&self, _: Role) -> Result<bool> {
        Ok(false)
    }

    /// Says that the input is a table of these columns, which are finished. Any other column that it has
    /// opened is left out.
    fn end_table(&self, _: &[Role]) -> Result<()> {
        Ok(())
    }

    /// How many lists an entry holds already, without opening it.
    fn list_count(&self, _: Role) -> Result<u64> {
        Ok(0)
    }

    /// How many values an entry of a known type holds already, without opening it.
    fn value_count(&self, _: Role) -> Result<u64> {
        Ok(0)
    }

    /// Whether the main entry, which exists, refers to itself. `None` if nothing says what its values are.
    fn is_graph(&self) -> Result<Option<bool>> {
        Ok(None)
    }

    /// Whether the main entry's lists have keys already.
    fn has_keys(&self) -> Result<bool> {
        Ok(false)
    }

    /// Calls `visit` with each of those keys: a name, or the big-endian bytes of a number as `i128`.
    fn each_key(&self, _are_names: bool, _visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        Ok(())
    }

    /// Adds edges to the main entry, or removes them. Returns how many lists it then has.
    fn edit(&self, _: &mut EdgeBatch) -> Result<u64> {
        bail!("only the lists of a store can be edited")
    }

    /// Records the number of columns of the main entry, a matrix whose last columns are empty.
    fn keep_width(&self, _: u64) -> Result<()> {
        Ok(())
    }

    /// A store's only entry takes the place of `data`, whatever it is called. This names companions
    /// as `--name` would have, which is how `unpack` finds them again.
    fn name_companions_after_main(&self) -> Result<()> {
        Ok(())
    }

    fn sequence(&self, role: Role, typing: Typing) -> Result<Collector<'_>> {
        self.open(EntrySpec::sequence(role, typing))
    }

    fn lists(&self, role: Role, typing: Typing) -> Result<Collector<'_>> {
        self.open(EntrySpec::lists(role, typing))
    }
}
