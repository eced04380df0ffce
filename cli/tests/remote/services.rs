//! The command with each kind of URL, on a server that speaks just enough of each service.

use crate::server::{Fault, Server};
use crate::support::*;

const CLOUDS: [&str; 3] = [
    "s3://bucket/a.hst",
    "gs://bucket/a.hst",
    "az://bucket/a.hst",
];

#[test]
fn each_cloud_takes_a_store_and_gives_it_back() {
    for url in CLOUDS {
        let server = Server::start(None);
        let shell = Shell::new(&server.address);
        shell.write("a.txt", "5\n7\n");
        shell.fails(&format!("info {url}"), 1, "no such object");
        shell.run(&format!("pack a.txt -o {url}"));
        shell.fails(&format!("pack a.txt -o {url}"), 1, "--force");
        shell.run(&format!(
            "merge {url} {}/a?{SECRET} -o {url} --force",
            server.address
        ));
        assert_eq!(shell.run(&format!("unpack {url}")), "5\n7\n5\n7\n");
    }
}

#[test]
#[cfg(unix)]
fn a_known_scheme_is_a_url_whatever_folders_there_are() {
    let server = Server::start(None);
    let shell = Shell::new(&server.address);
    let folder = shell.folder.path().join("s3:/bucket");
    std::fs::create_dir_all(&folder).unwrap();
    shell.write("a.txt", "5\n");
    shell.run("pack a.txt -o s3://bucket/a.hst");
    assert!(server.change(|state| state.object.is_some()));
    shell.fails("pack a.txt -o s3:/bucket/b.hst", 1, "SCHEME://BUCKET/KEY");
    assert_eq!(folder.read_dir().unwrap().count(), 0);
    shell.run("pack a.txt -o ./s3:/bucket/c.hst");
    assert!(folder.join("c.hst").exists());
}

#[test]
fn no_message_has_a_secret_though_the_server_quotes_them() {
    let server = Server::start(None);
    let shell = Shell::new(&server.address);
    shell.write("a.txt", "5\n");
    let signed = format!("{}/a.hst?signature={SECRET}", server.address);
    server.change(|state| state.fault = Fault::Refuses(403));
    for url in CLOUDS.into_iter().chain([&*signed]) {
        for line in [
            "info @",
            "get @ 0",
            "verify @",
            "merge @ -o out",
            "recover @ -o out",
        ] {
            shell.fails(&line.replace('@', url), 1, "refused access (403)");
        }
        shell.fails(&format!("append {url} a.txt"), 1, "merge the two");
        shell.fails(&format!("info a {url}"), 2, "unexpected argument");
    }
    for url in CLOUDS {
        shell.fails(
            &format!("pack a.txt -o {url} --force"),
            1,
            "refused access (403)",
        );
    }
    shell.fails(&format!("pack a.txt -o {signed}"), 1, "can only be read");
    shell.fails(&format!("unpack a.hst -o {signed}"), 1, "only a store");
    shell.fails(&format!("pack {signed} -o a.hst"), 1, "pipe a download");
}

#[test]
fn an_upload_whose_fate_is_not_known_says_so() {
    let server = Server::start(None);
    let mut shell = Shell::new(&server.address);
    shell.set("HUFFSTORE_REMOTE_RETRY_TIMEOUT", "100ms");
    shell.write("a.txt", "5\n");
    server.change(|state| state.fault = Fault::Refuses(500));
    shell.fails(
        "pack a.txt -o s3://bucket/a.hst --force",
        3,
        "may or may not",
    );
}

#[test]
fn a_bad_key_or_variable_is_refused_before_any_request() {
    let server = Server::start(None);
    for url in [
        "s3://bucket",
        "s3://bucket/",
        "s3:///a",
        "gs://bucket/a//b",
        "az://bucket/a/",
        "s3://b^/a",
    ] {
        Shell::new(&server.address).fails(&format!("info {url}"), 1, "BUCKET/KEY");
    }
    let token = format!("{SECRET}\n");
    for (key, value) in [
        ("AWS_SESSION_TOKEN", &*token),
        ("AWS_REGION", "a b"),
        ("AWS_ENDPOINT_URL_S3", "no url"),
        ("AWS_ENDPOINT_URL_S3", &format!("{} ", server.address)),
    ] {
        let mut shell = Shell::new(&server.address);
        shell.variables.push((key, value.to_owned()));
        shell.fails("info s3://bucket/a", 1, &key.to_lowercase());
    }
    assert_eq!(server.change(|state| state.request_count), 0);
}

#[test]
fn without_keys_and_with_the_metadata_service_turned_off_requests_are_unsigned() {
    let (server, metadata) = (Server::start(Some(file_of(&[4]))), Server::start(None));
    let mut shell = Shell::new(&server.address);
    shell
        .variables
        .retain(|(key, _)| ["AWS_ENDPOINT_URL", "HOME"].contains(key));
    shell
        .variables
        .push(("AWS_METADATA_ENDPOINT", metadata.address.clone()));
    shell
        .variables
        .push(("AWS_EC2_METADATA_DISABLED", "true".to_owned()));
    assert_eq!(shell.run("get s3://bucket/a 0"), "4\n");
    assert_eq!(metadata.change(|state| state.request_count), 0);
}
