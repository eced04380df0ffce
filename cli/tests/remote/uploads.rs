//! Uploads that meet a rival, a passing fault, a lost reply or a signal.

use std::collections::HashSet;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use huffstore::Store;

use crate::cloud::{Cloud, RIVAL, Step};
use crate::server::Request;
use crate::support::*;

/// One that is sent in a single request, and one that is sent in two parts.
static STORES: LazyLock<[Vec<u8>; 2]> =
    LazyLock::new(|| [10, 1_100_000].map(|len| file_of(&noise(len, 1))));

/// Calls `check` side by side for each cloud and each size, with the command that uploads the store.
fn for_each_upload(check: impl Fn(&Cloud, &Shell, &str) + Sync) {
    std::thread::scope(|scope| {
        for (scheme, store) in ["s3", "gs", "az"]
            .into_iter()
            .flat_map(|scheme| STORES.iter().map(move |store| (scheme, store)))
        {
            let check = &check;
            scope.spawn(move || {
                let cloud = Cloud::start();
                let shell = Shell::new(&cloud.address);
                shell.write("in.hst", store);
                check(
                    &cloud,
                    &shell,
                    &format!("merge in.hst -o {scheme}://bucket/a"),
                );
                let state = cloud.state();
                assert!(
                    state.uploads.is_empty()
                        && state.objects.keys().all(|path| path == "/bucket/a")
                );
            });
        }
    });
}

#[track_caller]
fn assert_is_uploaded(cloud: &Cloud, shell: &Shell) {
    shell.write("out.hst", &cloud.state().objects["/bucket/a"].bytes);
    let [given, uploaded] = ["in.hst", "out.hst"].map(|name| {
        let store = Store::open(shell.folder.path().join(name)).unwrap();
        store.sequence::<u64>("data").unwrap().to_vec().unwrap()
    });
    assert!(given == uploaded);
}

#[test]
fn an_upload_loses_to_a_rival_that_ends_at_the_last_moment() {
    for_each_upload(|cloud, shell, line| {
        cloud.script(|request| {
            if request.publishes() {
                Step::LoseRace
            } else {
                Step::Serve
            }
        });
        shell.fails(line, 1, "--force");
        assert!(cloud.state().objects["/bucket/a"].bytes == RIVAL);
        shell.run(&format!("{line} --force"));
        assert_is_uploaded(cloud, shell);
    });
}

#[test]
fn an_upload_whose_reply_is_lost_knows_its_own_object() {
    for_each_upload(|cloud, shell, line| {
        let mut seen = HashSet::new();
        cloud.script(move |request| {
            let is_last =
                request.publishes() || request.is("POST") && request.query("uploadId").is_some();
            match is_last && seen.insert(request.path()) {
                true => Step::LoseReply,
                false => Step::Serve,
            }
        });
        shell.run(line);
        assert_is_uploaded(cloud, shell);
    });
}

#[test]
fn an_upload_that_cannot_look_after_a_lost_reply_is_in_doubt() {
    for_each_upload(|cloud, shell, line| {
        let mut has_published = false;
        cloud.script(move |request| match request.is("HEAD") {
            true if has_published => Step::Refuse(403, "AccessDenied"),
            false if request.publishes() && !std::mem::replace(&mut has_published, true) => {
                Step::LoseReply
            }
            _ => Step::Serve,
        });
        shell.fails(line, 3, "may or may not");
    });
}

#[test]
fn the_wording_of_a_refusal_does_not_put_an_upload_in_doubt() {
    let cloud = Cloud::start();
    let shell = Shell::new(&cloud.address);
    shell.write("a.txt", "5\n");
    cloud.script(|_| Step::Refuse(400, "after 3 retries, no"));
    shell.fails("pack a.txt -o s3://bucket/a --force", 1, "(400)");
}

#[test]
fn a_conflict_is_retried_and_never_called_an_existing_object() {
    for_each_upload(|cloud, shell, line| {
        let mut conflicts = 0..2;
        cloud.script(
            move |request| match request.publishes() && conflicts.next().is_some() {
                true => Step::Refuse(409, "ConditionalRequestConflict"),
                false => Step::Serve,
            },
        );
        shell.run(line);
        assert_is_uploaded(cloud, shell);
    });
    let cloud = Cloud::start();
    let mut shell = Shell::new(&cloud.address);
    shell.write("a.txt", "5\n");
    shell.set("HUFFSTORE_REMOTE_RETRY_TIMEOUT", "100ms");
    cloud.script(|request| match request.publishes() {
        true => Step::Refuse(409, "ConditionalRequestConflict"),
        false => Step::Serve,
    });
    shell.fails("pack a.txt -o s3://bucket/a", 1, "(409 Conditional");
}

#[test]
fn every_request_of_an_upload_is_retried() {
    for_each_upload(|cloud, shell, line| {
        let mut seen = HashSet::new();
        cloud.script(move |request| {
            match seen.insert(request.head.lines().next().unwrap().to_owned()) {
                // S3 may say 200 before it knows that a completion fails.
                true if request.is("POST") => Step::Refuse(200, "InternalError"),
                true => Step::Refuse(400, "RequestTimeout"),
                false => Step::Serve,
            }
        });
        // `--force` leaves out the HEAD, whose reply has no body to name the cause in.
        shell.run(&format!("{line} --force"));
        assert_is_uploaded(cloud, shell);
    });
}

#[test]
fn reads_parts_completions_and_listings_outlast_seconds_of_slow_down() {
    let slow_down = |cloud: &Cloud, is_hit: fn(&Request) -> bool| {
        let mut start = None;
        cloud.script(move |request| {
            match is_hit(request)
                && start.get_or_insert_with(Instant::now).elapsed() < Duration::from_secs(3)
            {
                true => Step::Refuse(503, "SlowDown"),
                // Any document without entries is an empty listing.
                false if request.query("prefix").is_some() => Step::Refuse(200, "Empty"),
                false => Step::Serve,
            }
        });
    };
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let cloud = Cloud::holding(file_of(&[4]));
            slow_down(&cloud, |_| true);
            assert_eq!(Shell::new(&cloud.address).run("get s3://bucket/a 0"), "4\n");
        });
        scope.spawn(|| {
            let cloud = Cloud::start();
            slow_down(&cloud, |_| true);
            huffstore_remote::delete_folder("s3://bucket/folder", &s3_options(&cloud.address))
                .unwrap();
        });
        for is_hit in [Request::is_part, Request::publishes] {
            scope.spawn(move || {
                let cloud = Cloud::start();
                let shell = Shell::new(&cloud.address);
                shell.write("in.hst", &STORES[1]);
                slow_down(&cloud, is_hit);
                shell.run("merge in.hst -o s3://bucket/a");
                assert_is_uploaded(&cloud, &shell);
            });
        }
    });
}

#[test]
fn creating_a_store_needs_no_right_to_list_or_read() {
    for_each_upload(|cloud, shell, line| {
        cloud.script(|request| match request.is("HEAD") || request.is("GET") {
            true => Step::Refuse(403, "AccessDenied"),
            false => Step::Serve,
        });
        shell.run(line);
        shell.fails(line, 1, "--force");
        assert_is_uploaded(cloud, shell);
    });
}

#[test]
#[cfg(unix)]
#[allow(unsafe_code)]
fn a_signal_removes_the_parts_and_publishes_nothing() {
    use std::io::Write;
    use std::os::unix::process::ExitStatusExt;
    use std::process::Stdio;

    #[derive(PartialEq)]
    enum Then {
        InputStalls,
        InputEnds,
        ServerStalls,
    }
    let bytes = &Vec::from_iter(noise(1 << 17, 1).into_iter().flat_map(u64::to_le_bytes));
    let check = |signal, then| {
        let cloud = Cloud::start();
        let shell = Shell::new(&cloud.address);
        let mut line = "pack - --format raw --type u64 --preset fast -o s3://bucket/a";
        if then == Then::ServerStalls {
            cloud.script(|request| {
                if request.is_part() {
                    Step::Stall
                } else {
                    Step::Serve
                }
            });
            shell.write("in.hst", &STORES[1]);
            line = "merge in.hst -o s3://bucket/a";
        }
        let mut child = shell.command(line).stdin(Stdio::piped()).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        while !cloud.has_seen("partNumber") {
            assert!(child.try_wait().unwrap().is_none());
            match then {
                Then::ServerStalls => std::thread::sleep(Duration::from_millis(10)),
                _ => input.write_all(bytes).unwrap(),
            }
        }
        // `timeout` sends its signal twice.
        for _ in 0..2 {
            // SAFETY: the call takes only numbers, and the child has not been waited for.
            unsafe { libc::kill(child.id() as i32, signal) };
            std::thread::sleep(Duration::from_millis(1));
        }
        let _open_input = (then != Then::InputEnds).then_some(input);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        let state = cloud.state();
        assert!(state.uploads.is_empty() && state.objects.is_empty());
    };
    std::thread::scope(|scope| {
        scope.spawn(|| check(libc::SIGTERM, Then::InputStalls));
        scope.spawn(|| check(libc::SIGINT, Then::InputEnds));
        scope.spawn(|| check(libc::SIGTERM, Then::ServerStalls));
    });
}
