//! A store that was written to a stream, with metadata and a checkpoint.

use huffstore::{Store, WriterOptions};

use crate::contents::{Contents, Type, assert_same};
use crate::shapes::Shape;
use crate::{library, plain};

#[test]
fn a_stream_its_metadata_and_its_checkpoints_follow_the_specification() {
    let entry = Shape::Noise.sequence(Type::unsigned(64), 600_000, 1);
    let options = WriterOptions::new()
        .metadata("tokenizer", "gpt2")
        .metadata("é", "");
    let mut writer = options.create_stream(Vec::new()).unwrap();
    library::append(&mut writer, "data", &entry).unwrap();
    let file = writer.finish().unwrap();

    let (found, trace) = plain::read(&file);
    let expected = Contents::from([("data".to_owned(), entry)]);
    assert_same(&found, &expected, "the plain reader");
    let store = Store::from_bytes(file.clone()).unwrap();
    assert_eq!(
        (trace.metadata.len(), &trace.metadata),
        (2, &store.metadata().unwrap())
    );
    assert!(trace.checkpoint_bytes > 0 && store.space().unwrap().unused == 0);

    let [checkpoint, last] = &plain::checkpoints(&file)[..] else {
        panic!("there are not exactly two checkpoints");
    };
    assert_same(last, &expected, "the last checkpoint");
    let saved = &checkpoint["data"].lists[0];
    assert!(saved.len() > 500_000 && expected["data"].lists[0].starts_with(saved));
}
