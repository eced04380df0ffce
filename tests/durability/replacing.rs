//! Putting a new file in an old one's place, without losing a commit or letting anyone in.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use huffstore::{Error, Store, Writer, WriterOptions, compact, merge};

use crate::{add, assert_holds, file_count, joining, pack, read_values, scratch, values_at};

fn overwrite() -> WriterOptions {
    WriterOptions::new().overwrite(true)
}

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().permissions().mode() & 0o777
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

#[test]
fn merging_into_an_input_keeps_the_commits_after_its_snapshot() {
    /// Each takes a snapshot of the store at a path, and leaves the store there.
    const SNAPSHOTS: [fn(&Path) -> Store; 4] = [
        |path| Store::open(path).unwrap(),
        |path| Store::from_source(File::open(path).unwrap()).unwrap(),
        |path| {
            symlink(path, path.with_extension("link")).unwrap();
            Store::open(path.with_extension("link")).unwrap()
        },
        |path| {
            fs::rename(path, path.with_extension("old")).unwrap();
            let store = Store::open(path.with_extension("old")).unwrap();
            fs::rename(path.with_extension("old"), path).unwrap();
            store
        },
    ];
    for snapshot in SNAPSHOTS {
        let (folder, path) = scratch();
        let shard = folder.path().join("shard.hst");
        pack(&path, &WriterOptions::new(), 0..10);
        pack(&shard, &WriterOptions::new(), 20..30);
        let stores = [snapshot(&path), Store::open(&shard).unwrap()];

        let mut writer = Writer::open(&path).unwrap();
        add(&mut writer, 10..20);
        writer.commit().unwrap();
        assert!(matches!(
            merge(&stores, &path, joining(&overwrite())),
            Err(Error::Locked)
        ));
        drop(writer);

        merge(&stores, &path, joining(&overwrite())).unwrap();
        assert_holds(&Store::open(&path).unwrap(), 0..30);
    }
}

#[test]
fn an_old_snapshot_of_the_output_is_merged_as_it_is_beside_the_last() {
    let (_folder, path) = scratch();
    pack(&path, &WriterOptions::new(), 0..10);
    let old = Store::open(&path).unwrap();
    pack(&path, &overwrite(), 10..20);
    merge(
        &[old, Store::open(&path).unwrap()],
        &path,
        joining(&overwrite()),
    )
    .unwrap();
    assert_holds(&Store::open(&path).unwrap(), 0..20);
}

#[test]
fn a_snapshot_of_a_file_that_the_output_has_replaced_is_refused() {
    let (_folder, path) = scratch();
    pack(&path, &WriterOptions::new(), 0..10);
    let old = Store::open(&path).unwrap();
    pack(&path, &overwrite(), 0..20);
    let newer = Store::open(&path).unwrap();
    let mut writer = Writer::open(&path).unwrap();
    add(&mut writer, 20..30);
    writer.commit().unwrap();
    drop(writer);
    for stores in [vec![old.clone()], vec![old, newer]] {
        let refusal = merge(&stores, &path, joining(&overwrite())).unwrap_err();
        assert!(refusal.to_string().contains("open it again"));
        assert_holds(&Store::open(&path).unwrap(), 0..30);
    }
}

#[test]
fn a_backup_may_be_merged_over_the_store_that_it_was_copied_from() {
    let (folder, path) = scratch();
    let backup = folder.path().join("backup.hst");
    pack(&path, &WriterOptions::new(), 0..10);
    fs::copy(&path, &backup).unwrap();
    let mut writer = Writer::open(&path).unwrap();
    add(&mut writer, 10..20);
    writer.commit().unwrap();
    drop(writer);
    merge(
        &[Store::open(backup).unwrap()],
        &path,
        joining(&overwrite()),
    )
    .unwrap();
    assert_holds(&Store::open(&path).unwrap(), 0..10);
}

#[test]
fn a_store_that_is_moved_in_during_a_compaction_is_not_replaced() {
    let (folder, path) = scratch();
    let other = folder.path().join("other.hst");
    pack(&path, &WriterOptions::new(), 0..10);
    pack(&other, &WriterOptions::new(), 0..20);
    let target = path.clone();
    let options = WriterOptions::new().progress(move |_| drop(fs::rename(&other, &target)));
    let compacted = compact(&path, &options);
    assert!(
        compacted
            .unwrap_err()
            .to_string()
            .contains("moved or replaced")
    );
    assert_holds(&Store::open(&path).unwrap(), 0..20);
    assert_eq!(file_count(&folder), 1);
}

#[test]
fn a_writer_whose_draft_was_removed_leaves_the_next_writers_alone() {
    let (folder, path) = scratch();
    let mut first = Writer::create(&path).unwrap();
    let draft = fs::read_dir(&folder).unwrap().next().unwrap().unwrap();
    fs::remove_file(draft.path()).unwrap();
    let mut second = Writer::create(&path).unwrap();

    assert!(
        first
            .commit()
            .unwrap_err()
            .to_string()
            .contains("removed the draft")
    );
    drop(first);
    add(&mut second, 0..10);
    second.commit().unwrap();
    assert_holds(&Store::open(&path).unwrap(), 0..10);
}

#[test]
fn the_new_file_has_the_mode_that_the_old_one_has_at_the_end() {
    let (_folder, path) = scratch();
    let mut writer = overwrite().create(&path).unwrap();
    fs::write(&path, "made after the writer started").unwrap();
    set_mode(&path, 0o600);
    add(&mut writer, 0..10);
    writer.commit().unwrap();
    drop(writer);
    assert_eq!(mode(&path), 0o600);

    set_mode(&path, 0o666);
    let target = path.clone();
    let options = WriterOptions::new().progress(move |_| set_mode(&target, 0o640));
    compact(&path, &options).unwrap();
    assert_eq!(mode(&path), 0o640);
}

#[test]
fn a_dangling_link_is_followed() {
    let (folder, path) = scratch();
    let link = folder.path().join("link.hst");
    symlink("store.hst", &link).unwrap();
    assert!(matches!(Writer::create(&link), Err(Error::AlreadyExists)));
    pack(&link, &overwrite(), 0..10);
    assert!(link.is_symlink());
    assert_eq!(
        read_values(&Store::open(path).unwrap(), "values"),
        values_at(0..10)
    );
}

#[test]
fn a_second_name_that_a_killed_writer_left_does_not_lock_the_store() {
    let (folder, path) = scratch();
    let mut writer = Writer::create(&path).unwrap();
    let draft = fs::read_dir(&folder).unwrap().next().unwrap().unwrap();
    add(&mut writer, 0..10);
    writer.commit().unwrap();
    drop(writer);
    fs::hard_link(&path, draft.path()).unwrap();

    compact(&path, &WriterOptions::new()).unwrap();
    assert_holds(&Store::open(&path).unwrap(), 0..10);
    assert_eq!(file_count(&folder), 1);
}

#[test]
fn a_link_in_the_place_of_a_draft_is_neither_followed_nor_in_the_way() {
    let (folder, path) = scratch();
    let writer = Writer::create(&path).unwrap();
    let draft = fs::read_dir(&folder).unwrap().next().unwrap().unwrap();
    drop(writer);
    symlink("elsewhere", draft.path()).unwrap();

    pack(&path, &WriterOptions::new(), 0..10);
    assert!(!folder.path().join("elsewhere").exists());
}
