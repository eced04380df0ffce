//! Each way in which a server can fail has its own error.

use std::io::ErrorKind;

use huffstore::{Error, Result, Store};

use crate::server::{Fault, Server, Tags};
use crate::support::*;

const LEN: usize = 100_000;

fn open(server: &Server) -> Result<Store> {
    Store::open(options().locate(format!("{}/a%20b.hst?signature={SECRET}", server.address)))
}

#[track_caller]
fn assert_fails<T>(outcome: Result<T>, expected: ErrorKind) {
    let error = outcome.err().expect("it did not fail");
    assert!(
        matches!(&error, Error::Io(error) if error.kind() == expected),
        "{expected:?}: {error:?}"
    );
    assert!(!format!("{error} {error:?}").contains(SECRET));
}

/// A point read, a batch, a scan and a verification, all of which need the middle of the object.
fn reads(store: &Store) -> [Result<()>; 4] {
    let sequence = store.sequence::<u64>("data").unwrap();
    [
        sequence.get(50_000).map(drop),
        sequence.read_windows_into(&[20_000, 70_000], 5, &mut [0; 10]),
        sequence.to_vec().map(drop),
        store.verify().map(drop),
    ]
}

#[test]
fn a_store_of_any_size_is_read_in_few_requests() {
    for (len, most_requests) in [(0, 1), (1000, 1), (9000, 3), (1_250_000, 20)] {
        let values = noise(len, 1);
        let server = Server::start(Some(file_of(&values)));
        assert!(
            open(&server)
                .unwrap()
                .sequence::<u64>("data")
                .unwrap()
                .to_vec()
                .unwrap()
                == values
        );
        let requests = server.change(|state| state.request_count);
        assert!(requests <= most_requests, "{requests}");
    }
    for bytes in [&b""[..], b"<html>Please log in</html>"] {
        assert!(matches!(
            open(&Server::start(Some(bytes.into()))),
            Err(Error::NotAStore)
        ));
    }
    assert_fails(open(&Server::start(None)), ErrorKind::NotFound);
}

#[test]
fn each_fault_has_its_error_and_passes() {
    let values = noise(LEN, 1);
    let check = |fault, expected| {
        let server = Server::start(Some(file_of(&values)));
        let store = open(&server).unwrap();
        server.change(|state| state.fault = fault);
        assert_fails(open(&server), expected);
        reads(&store)
            .into_iter()
            .for_each(|read| assert_fails(read, expected));
        server.change(|state| state.fault = Fault::None);
        assert!(store.sequence::<u64>("data").unwrap().to_vec().unwrap() == values);
    };
    // Each waits through its retries, so they run side by side.
    std::thread::scope(|scope| {
        for (fault, expected) in [
            (Fault::IgnoresRanges, ErrorKind::Unsupported),
            (Fault::ShortReply, ErrorKind::UnexpectedEof),
            (Fault::Disconnects, ErrorKind::UnexpectedEof),
            (Fault::Refuses(403), ErrorKind::PermissionDenied),
            (Fault::Refuses(401), ErrorKind::PermissionDenied),
            (Fault::Refuses(503), ErrorKind::Other),
        ] {
            scope.spawn(move || check(fault, expected));
        }
    });
}

#[test]
fn a_server_that_stalls_times_out() {
    let server = Server::start(Some(file_of(&noise(LEN, 1))));
    server.change(|state| state.fault = Fault::Stalls);
    let options = options().set("timeout", "100ms");
    assert_fails(
        Store::open(options.locate(format!("{}/a?{SECRET}", server.address))),
        ErrorKind::TimedOut,
    );
}

#[test]
fn a_replaced_object_is_noticed_however_the_server_tells_versions() {
    let old = file_of(&noise(LEN, 1));
    let replacements = [noise(LEN, 2), noise(10, 2), noise(2 * LEN, 2)];
    assert_eq!(file_of(&replacements[0]).len(), old.len());
    for tags in [Tags::Strong, Tags::Unchecked, Tags::Weak, Tags::None] {
        for new in replacements.iter().map(Some).chain([None]) {
            let server = Server::start(Some(old.clone()));
            server.change(|state| state.tags = tags);
            let mut store = open(&server).unwrap();
            server.change(|state| {
                (state.object, state.version) = (new.map(|new| file_of(new).into()), 1)
            });
            (reads(&store).into_iter())
                .for_each(|read| assert_fails(read, ErrorKind::StaleNetworkFileHandle));
            if let Some(new) = new {
                assert!(store.refresh().unwrap());
                assert!(store.sequence::<u64>("data").unwrap().to_vec().unwrap() == *new);
            }
        }
    }
}

#[test]
fn a_refresh_moves_on_to_the_same_bytes_under_a_new_tag() {
    let server = Server::start(Some(file_of(&noise(LEN, 1))));
    let mut store = open(&server).unwrap();
    server.change(|state| state.version += 1);
    assert!(!store.refresh().unwrap());
    reads(&store).into_iter().for_each(Result::unwrap);
}

#[test]
fn real_damage_is_still_called_damage() {
    let mut file = file_of(&noise(LEN, 1));
    file[400_000] ^= 1;
    for tags in [Tags::Strong, Tags::None] {
        let server = Server::start(Some(file.clone()));
        server.change(|state| state.tags = tags);
        assert_eq!(open(&server).unwrap().verify().unwrap().damage.len(), 1);
    }
}

#[test]
fn a_bad_url_or_setting_is_refused_before_any_request() {
    let server = Server::start(None);
    let with_password = server.address.replace("//", &format!("//me:{SECRET}@"));
    for url in ["http://", "http://127.0.0.1:99999/a", &with_password] {
        assert_fails(Store::open(options().locate(url)), ErrorKind::InvalidInput);
    }
    for (key, value) in [
        ("no_such_key", SECRET),
        ("timeout", "soon"),
        ("user_agent", "a\nb"),
    ] {
        let options = options().set(key, value);
        assert!(!format!("{options:?}").contains(SECRET));
        assert_fails(
            Store::open(options.locate(&server.address)),
            ErrorKind::InvalidInput,
        );
    }
    assert_eq!(server.change(|state| state.request_count), 0);
}

#[test]
fn a_caller_may_be_inside_an_async_runtime() {
    let server = Server::start(Some(file_of(&noise(LEN, 1))));
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    runtime.block_on(async {
        reads(&open(&server).unwrap())
            .into_iter()
            .for_each(Result::unwrap)
    });
}

#[test]
#[cfg(unix)]
#[allow(unsafe_code)]
fn a_forked_child_goes_on_with_its_parents_scan() {
    let values = noise(10 * LEN, 1);
    let server = Server::start(Some(file_of(&values)));
    let sequence = open(&server).unwrap().sequence::<u64>("data").unwrap();
    server.change(|state| state.delay = std::time::Duration::from_millis(50));
    let mut scan = sequence.iter();
    // The next windows are on their way when the child starts.
    scan.by_ref().take(40_000).for_each(drop);
    let is_right = || {
        scan.map(Result::ok)
            .eq(values[40_000..].iter().copied().map(Some))
    };
    // SAFETY: the child only runs the code under test, which is meant for this, and never returns.
    unsafe {
        let (child, mut status) = (libc::fork(), -1);
        if child == 0 {
            libc::alarm(60);
            libc::_exit((!is_right()).into());
        }
        assert!(is_right());
        libc::waitpid(child, &mut status, 0);
        assert_eq!(status, 0);
    }
}
