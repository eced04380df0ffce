//! What callers rely on that no signature shows: the traits of the public types.

use std::fmt::Debug;
use std::fs::File;
use std::sync::Arc;

use huffstore::code::{
    AlphabeticCode, BitCursor, Bits, CodeError, CompactCode, CompactOptions, Lengths,
    MultiplicativeCode, PrefixCode, TableCode,
};
use huffstore::{
    Block, BlockInfo, CacheStats, CommitId, Cursor, Damage, EntryInfo, Error, Intersection, Lists,
    ListsWriter, Location, Loss, MergeOptions, Recovery, Scan, Sequence, SequenceWriter,
    SharedCache, Source, Space, Store, StoreOptions, Union, Values, Verification, VerifyOptions,
    Writer, WriterOptions,
};

const fn movable<T: Debug + Send>() {}
const fn unwind_safe<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
const fn shareable<T: Debug + Send + Sync + 'static>() {}
const fn cloneable_and_shareable<T: Clone + Debug + Send + Sync + 'static>() {}

// A tuple has each of these traits only if all its members do.
const _: () = {
    movable::<(Writer, SequenceWriter<u8>, ListsWriter<u8>)>();
    shareable::<(Error, Box<dyn PrefixCode>)>();
    cloneable_and_shareable::<(Store, StoreOptions, WriterOptions, EntryInfo)>();
    cloneable_and_shareable::<(Location, MergeOptions, VerifyOptions)>();
    movable::<huffstore::StreamWriter<Vec<u8>>>();
    unwind_safe::<(StoreOptions, WriterOptions)>();
    cloneable_and_shareable::<(SharedCache, CacheStats, CommitId)>();
    cloneable_and_shareable::<(Sequence<u8>, Block<u8>, Values<u8>)>();
    cloneable_and_shareable::<(Lists<u8>, Cursor<u8>, Scan<u8>, Intersection<u8>, Union<u8>)>();
    cloneable_and_shareable::<(BlockInfo, Space, Verification, Recovery, Loss, Damage)>();
    cloneable_and_shareable::<(TableCode, CompactCode, MultiplicativeCode, AlphabeticCode)>();
    cloneable_and_shareable::<(Lengths, CompactOptions, Bits, BitCursor, CodeError)>();
};

#[test]
fn a_source_may_be_shared_or_chosen_at_run_time() -> huffstore::Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("store.hst");
    let mut writer = Writer::create(&path)?;
    writer.sequence::<i8>("values")?.push(-3)?;
    writer.commit()?;

    let shared = Arc::new(File::open(&path)?);
    let chosen: Box<dyn Source> = Box::new(File::open(&path)?);
    for store in [Store::from_source(shared)?, Store::from_source(chosen)?] {
        assert_eq!(store.sequence::<i8>("values")?.to_vec()?, [-3]);
    }
    Ok(())
}

#[test]
fn a_path_is_never_a_url() {
    let url = "https://user:secret@localhost/a.hst?signature=secret";
    for error in [Store::open(url).err(), Writer::create(url).err()] {
        let message = error.unwrap().to_string();
        assert!(message.contains("huffstore-remote"), "{message}");
    }
    assert!(!format!("{:?}", Location::from(url)).contains("secret"));
}
