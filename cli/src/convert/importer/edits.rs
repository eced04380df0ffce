//! Changes to lists that the store has already.

use anyhow::{Context, Result, bail};
use huffstore::{
    Companion, CompanionValues, EntryInfo, EntryKind, IntegerType, Store, with_type,
    with_value_type,
};

use super::{Importer, links};
use crate::basics::graph::IDS;
use crate::basics::stores::locate;
use crate::basics::values::types::Word;
use crate::basics::values::{EdgeBatch, Role};

fn values<T: Word>(words: &[u64]) -> Vec<T> {
    words.iter().map(|&word| T::from_word(word)).collect()
}

impl Importer<'_> {
    /// The companion of the main entry that takes what an input calls `own`, whoever has named it.
    pub(super) fn old_companion(&self, own: &str) -> Option<String> {
        let (main, writer) = (self.name_of(Role::DATA).ok()?, self.target.writer.borrow());
        let takes_it = |entry: &&EntryInfo| match &entry.description().companion {
            Some(Companion::KeyOf(of)) => *of == main && own == IDS,
            Some(Companion::PerValueOf(of)) => {
                *of == main && [entry.name(), "values"].contains(&own)
            }
            _ => false,
        };
        let old = writer.entries().filter(|entry| self.is_old(entry.name()));
        match Vec::from_iter(old.filter(takes_it))[..] {
            [only] => Some(only.name().to_owned()),
            _ => None,
        }
    }

    /// The entry that has the keys of the main one.
    pub(super) fn key_entry(&self) -> Result<Option<String>> {
        let main = self.name_of(Role::DATA)?;
        if self.is_old(&main) {
            links::link_released_companions(&mut self.target.writer.borrow_mut(), &main)?;
        }
        Ok(self.old_companion(IDS))
    }

    pub(super) fn scan_keys(&self, are_names: bool, visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        let (name, path) = (self.key_entry()?.zip(self.path)).context(
            "--relabel numbers the nodes from 0, and the entry has nodes already, without ids; \
             leave it out, or pass another --name",
        )?;
        let store = Store::open(locate(path))?;
        let keys = store.entry(&name)?;
        match (keys.kind() == EntryKind::Lists, are_names) {
            (true, true) if keys.value_type() == IntegerType::U8.into() => {
                let mut scan = store.lists(&name)?.scan();
                while let Some((_, key)) = scan.next_list()? {
                    visit(key);
                }
            }
            (true, false) => bail!("the nodes in {name:?} have names; pass --named-nodes"),
            (false, false) if keys.value_type().is_integer() => {
                with_type!(keys.integer_type(), T => {
                    for key in store.sequence::<T>(&name)?.iter() {
                        visit(&i128::from(key?).to_be_bytes());
                    }
                })
            }
            _ => bail!(
                "the nodes in {name:?} are {}, unlike these",
                keys.value_type()
            ),
        }
        Ok(())
    }

    pub(super) fn apply(&self, batch: &EdgeBatch) -> Result<u64> {
        let (name, mut companions) = (self.name_of(Role::DATA)?, Vec::new());
        for (own, words) in &batch.values {
            let name = self.name_of(Role::Companion(own))?;
            let of = self.target.writer.borrow().entry(&name)?.value_type();
            companions
                .push(with_value_type!(of, T => CompanionValues::new(&name, &values::<T>(words))));
        }
        let mut writer = self.target.writer.borrow_mut();
        let entry = writer.entry(&name)?;
        self.edited
            .get_or_init(|| (name.clone(), entry.value_count()));
        with_type!(entry.integer_type(), T => {
            let (mut lists, targets) = (writer.lists::<T>(&name)?, values::<T>(&batch.targets));
            match self.args.options.read.graph.remove {
                true => lists.remove(&batch.sources, &targets)?,
                false => lists.add(&batch.sources, &targets, &companions)?,
            }
            Ok(lists.len())
        })
    }
}
