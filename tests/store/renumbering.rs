//! What `merge` and `reorder` refuse, and large inputs. The library's own tests hold small ones to plain maps.

use std::sync::{Arc, Mutex};

use huffstore::{
    Description, EntryKind, Error, IntegerType, ListMerge, MergeOptions, ReorderOptions, Result,
    Store, Writer, WriterOptions,
};

use crate::support::{add_lists, add_sequence, open, write};

fn of_u32() -> Description {
    Description::of(IntegerType::U32)
}

fn store(fill: impl FnOnce(&mut Writer) -> Result<()>) -> Store {
    open(write(WriterOptions::new(), fill))
}

fn lists(
    writer: &mut Writer,
    name: &str,
    description: Description,
    lists: &[Vec<u32>],
) -> Result<()> {
    writer.declare(name, EntryKind::Lists, &description)?;
    add_lists(writer, name, lists)
}

fn sequence(
    writer: &mut Writer,
    name: &str,
    description: Description,
    values: &[u32],
) -> Result<()> {
    writer.declare(name, EntryKind::Sequence, &description)?;
    add_sequence(writer, name, values)
}

fn graph(edges: &[Vec<u32>], more: impl FnOnce(&mut Writer) -> Result<()>) -> Store {
    store(|writer| lists(writer, "edges", of_u32().refers_to("edges"), edges).and(more(writer)))
}

fn merged(stores: &[Store], options: MergeOptions) -> Result<Store> {
    huffstore::merge_to_stream(stores, Vec::new(), options).map(open)
}

fn refusal(stores: &[Store], options: MergeOptions) -> String {
    merged(stores, options).unwrap_err().to_string()
}

fn read(store: &Store, name: &str) -> Vec<Vec<u32>> {
    let (mut scan, mut all) = (store.lists(name).unwrap().scan(), Vec::new());
    while let Some((_, list)) = scan.next_list().unwrap() {
        all.push(list.to_vec());
    }
    all
}

#[test]
fn lists_without_a_description_are_united_on_request() {
    let plain = |edges: &[Vec<u32>]| store(|writer| add_lists(writer, "edges", edges));
    let unite = || MergeOptions::default().lists(ListMerge::Unite);
    let stores = [plain(&[vec![1, u32::MAX]]), plain(&[vec![0, 1], vec![7]])];
    let united = merged(&stores, unite()).unwrap();
    assert_eq!(read(&united, "edges"), [vec![0, 1, u32::MAX], vec![7]]);
    assert!(refusal(&stores, unite().drop([[0], [0]])).contains("what the ids to drop count"));
    let unsorted = [stores[0].clone(), plain(&[vec![], vec![2, 2]])];
    assert!(refusal(&unsorted, unite()).contains("not sorted: list 1"));
}

#[test]
fn a_list_longer_than_the_window_is_united_in_slices() {
    let multiples = |step| Vec::from_iter((0..3_600_000u32).step_by(step));
    let stores = [2, 3].map(|step| store(|writer| add_lists(writer, "set", &[multiples(step)])));
    let united = merged(&stores, MergeOptions::default().lists(ListMerge::Unite)).unwrap();
    let expected = (0..3_600_000).filter(|value| value % 2 == 0 || value % 3 == 0);
    assert!(read(&united, "set")[0].iter().copied().eq(expected));
}

#[test]
fn an_id_that_outgrows_its_type_leaves_no_output() {
    let segment = store(|writer| {
        let docs = Description::of(IntegerType::U8).refers_to("sizes");
        writer.declare("docs", EntryKind::Lists, &docs)?;
        add_lists(writer, "docs", &[vec![0u8, 128]])?;
        add_sequence(writer, "sizes", &[1u8; 129])
    });
    let (stores, folder) = ([segment.clone(), segment], tempfile::tempdir().unwrap());
    let error = huffstore::merge(&stores, folder.path().join("x"), &WriterOptions::new());
    let message = error.unwrap_err().to_string();
    assert!(
        message.ends_with("the id 257 would not fit its type, u8"),
        "{message}"
    );
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    let fitting = merged(&stores, MergeOptions::default().drop([vec![5], vec![5]])).unwrap();
    let last = fitting.lists::<u8>("docs").unwrap().get(0, 3).unwrap();
    assert_eq!(last, Some(255));
}

#[test]
fn a_document_may_be_replaced_under_its_key() {
    let segment = |most: u32| {
        store(|writer| {
            lists(writer, "docs", of_u32().refers_to("texts"), &[vec![0, 1]])?;
            sequence(writer, "most", of_u32().per_list_of("docs"), &[most])?;
            add_lists(writer, "texts", &[vec![1u32], vec![2]])?;
            sequence(writer, "urls", of_u32().key_of("texts"), &[8, 9])
        })
    };
    let stores = [segment(1), segment(1)];
    let replacing = || MergeOptions::default().drop([[1], [0]]);
    assert!(refusal(&stores, MergeOptions::default()).contains("same key"));
    assert_eq!(
        read(&merged(&stores, replacing()).unwrap(), "docs"),
        [[0, 1]]
    );
    let message = refusal(&[segment(1), segment(2)], replacing());
    assert!(
        message.starts_with("entry \"most\" cannot be merged"),
        "{message}"
    );
}

#[test]
fn rows_are_dropped_from_a_table_unless_one_is_referred_to() {
    let table = [store(|writer| {
        sequence(
            writer,
            "parent",
            of_u32().refers_to("parent"),
            &[0, 0, 3, 0],
        )?;
        sequence(
            writer,
            "size",
            of_u32().per_value_of("parent"),
            &[5, 6, 7, 8],
        )
    })];
    let dropping = |ids: &[u64]| MergeOptions::default().drop([ids]);
    let smaller = merged(&table, dropping(&[1, 1])).unwrap();
    let column = |name| smaller.sequence::<u32>(name).unwrap().to_vec().unwrap();
    assert_eq!([column("parent"), column("size")], [[0, 2, 0], [5, 7, 8]]);
    assert!(refusal(&table, dropping(&[3])).contains("refers to a dropped id"));
    assert!(refusal(&table, dropping(&[4])).contains("4 cannot be dropped from input 1"));
    assert!(refusal(&table, MergeOptions::default().drop([[0], [0]])).contains("each input"));
}

#[test]
fn what_cannot_be_united_is_named() {
    let edges = [vec![1], vec![0]];
    let keys =
        |writer: &mut Writer, name| sequence(writer, name, of_u32().key_of("edges"), &[1, 0]);
    let twice = |store: Store, options| refusal(&[store.clone(), store], options);
    let usual = MergeOptions::default;
    let two_keys = graph(&edges, |writer| keys(writer, "a").and(keys(writer, "b")));
    assert!(twice(two_keys, usual()).contains("other keys"));
    let keyed = graph(&edges, |writer| keys(writer, "a"));
    assert!(twice(keyed, usual().memory(63)).contains("memory"));
    assert!(twice(graph(&[vec![0, 0]], |_| Ok(())), usual()).contains("not sorted"));
    let mutual = store(|writer| {
        lists(writer, "docs", of_u32().refers_to("terms"), &edges)?;
        lists(writer, "terms", of_u32().refers_to("docs"), &edges)
    });
    assert!(twice(mutual, usual()).contains("as documents"));
}

/// Cliques of 20 nodes, which are scattered among 10,000.
fn cliques() -> Store {
    let (mut nodes, mut edges) = (Vec::from_iter(0..10_000), vec![Vec::new(); 10_000]);
    fastrand::Rng::with_seed(0).shuffle(&mut nodes);
    for clique in nodes.chunks_mut(20) {
        clique.sort_unstable();
        (clique.iter()).for_each(|&node| edges[node as usize] = clique.to_vec());
    }
    graph(&edges, |_| Ok(()))
}

#[test]
fn any_number_of_threads_finds_one_order_and_reports_progress() {
    let (folder, store) = (tempfile::tempdir().unwrap(), cliques());
    let files = [1, 2, 3].map(|threads| {
        let (path, reports) = (
            folder.path().join(threads.to_string()),
            Arc::new(Mutex::new(vec![])),
        );
        let (noted, caller) = (reports.clone(), std::thread::current().id());
        let options = WriterOptions::new().threads(threads).progress(move |done| {
            assert_eq!(std::thread::current().id(), caller);
            noted.lock().unwrap().push(done);
        });
        let found = huffstore::reorder(&store, &path, "edges", &options).unwrap();
        assert!(
            found.bisected_bytes < found.given_bytes * 3 / 4,
            "{found:?}"
        );
        let reports = reports.lock().unwrap();
        assert!(reports.is_sorted() && reports.last() == Some(&200_000));
        std::fs::read(path).unwrap()
    });
    assert!(files[0] == files[1] && files[0] == files[2]);
}

#[test]
fn a_reordered_graph_unites_under_its_old_ids() {
    let (folder, given) = (tempfile::tempdir().unwrap(), cliques());
    let (path, options) = (
        folder.path().join("x"),
        WriterOptions::new().overwrite(true),
    );
    huffstore::reorder(&given, &path, "edges", &options).unwrap();
    huffstore::reorder(&Store::open(&path).unwrap(), &path, "edges", &options).unwrap();
    let reordered = Store::open(&path).unwrap();
    let united = merged(&[reordered.clone(), reordered], MergeOptions::default()).unwrap();
    assert!(read(&united, "edges") == read(&given, "edges"));
}

#[test]
fn a_reordering_that_cannot_succeed_is_refused_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let options = WriterOptions::new().progress(|_| panic!("it has started"));
    let refusal = |store: Store, memory| {
        let options = ReorderOptions::from(&options).memory(memory);
        huffstore::reorder(&store, folder.path().join("x"), "edges", options).unwrap_err()
    };
    assert!(matches!(
        refusal(cliques(), 1 << 20),
        Error::NeedsMemory { .. }
    ));
    for (store, cause) in [
        (graph(&[vec![0, 0]], |_| Ok(())), "not sorted"),
        (
            store(|writer| add_lists(writer, "edges", &[vec![0u8]])),
            "refer to a target",
        ),
        (
            graph(&[], |writer| add_sequence(writer, "old-ids", &[1u8])),
            "is taken",
        ),
    ] {
        assert!(refusal(store, 1 << 20).to_string().contains(cause));
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
