//! Merging, compacting and recovering in memory.

use super::disk::Disk;
use crate::file::Salvage;
use crate::store::{compact_into, merge_into, recover_into};
use crate::{
    ListMerge, MergeOptions, Preset, Recovery, Result, Source, Store, StoreOptions, WriterOptions,
};

fn new_file<R>(write: impl FnOnce(Disk) -> Result<R>) -> Result<(R, Vec<u8>)> {
    let disk = Disk::default();
    let result = write(disk.clone())?;
    Ok((result, disk.file().unwrap()))
}

pub(super) fn merged_file(stores: &[Store]) -> Result<Vec<u8>> {
    let options = MergeOptions::default().lists(ListMerge::Join);
    Ok(new_file(|disk| merge_into(stores, Box::new(disk), &options))?.1)
}

pub(super) fn merged(stores: &[Store]) -> Result<Store> {
    Ok(with_placeholders(merged_file(stores)?))
}

pub(super) fn compacted(store: &Store) -> Result<Store> {
    let options = WriterOptions::new().threads(1);
    let ((), file) = new_file(|disk| compact_into(store, Box::new(disk), &options))?;
    Ok(Store::from_bytes(file).unwrap())
}

pub(super) fn recovered_file(damaged: impl Source) -> Result<(Recovery, Vec<u8>)> {
    let salvage = Salvage::of(damaged)?;
    let options = WriterOptions::new().threads(1).preset(Preset::Fast);
    new_file(|disk| recover_into(salvage, Box::new(disk), &options))
}

/// The store reads placeholders. It must have recorded all that the recovery reports.
pub(super) fn recovered(damaged: impl Source) -> Result<(Recovery, Store)> {
    let (recovery, file) = recovered_file(damaged)?;
    let store = with_placeholders(file);
    assert_eq!(Vec::from_iter(store.losses()), recovery.losses);
    assert_eq!(store.may_lack_commits(), !recovery.is_last_commit);
    assert_eq!(store.has_lost_metadata(), recovery.has_lost_metadata);
    Ok((recovery, store))
}

pub(super) fn with_placeholders(file: Vec<u8>) -> Store {
    let options = StoreOptions::new().placeholders(true);
    options.from_bytes(file).unwrap()
}
