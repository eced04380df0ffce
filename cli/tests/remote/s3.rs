//! The library and the command against an S3 server: `moto_server`, from PyPI's `moto[server]`.

use std::io::{ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use huffstore::{Error, Store, WriterOptions};

use crate::support::*;

struct Moto {
    process: Child,
    host: String,
}

impl Moto {
    /// Starts one that has the bucket `bucket`.
    fn start() -> Self {
        let port = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        let mut command = Command::new("moto_server");
        command.args(["-H", "127.0.0.1", "-p", &port.to_string()]);
        command
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap());
        command.env("AWS_EC2_METADATA_DISABLED", "true");
        let process = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        let moto = Self {
            process: process.expect("moto_server is not on the PATH"),
            host: format!("127.0.0.1:{port}"),
        };
        let is_up = |_| {
            std::thread::sleep(Duration::from_millis(100));
            TcpStream::connect(&moto.host).is_ok()
        };
        assert!((0..1200).any(is_up) && moto.request("PUT /bucket").contains(" 200 "));
        moto
    }

    fn request(&self, line: &str) -> String {
        let (mut stream, mut reply) = (TcpStream::connect(&self.host).unwrap(), String::new());
        write!(
            stream,
            "{line} HTTP/1.0\r\nHost: {}\r\nContent-Length: 0\r\n\r\n",
            self.host
        )
        .unwrap();
        stream.read_to_string(&mut reply).unwrap();
        reply
    }
}

impl Drop for Moto {
    fn drop(&mut self) {
        let _ = (self.process.kill(), self.process.wait());
    }
}

#[test]
#[ignore = "needs moto_server"]
fn a_store_is_uploaded_in_parts_read_in_place_and_pinned() {
    const URL: &str = "s3://bucket/some folder/100%é.hst";
    let moto = Moto::start();
    let object = s3_options(&format!("http://{}", moto.host)).locate(URL);
    let (write, values) = (WriterOptions::new().threads(1), noise(3_200_000, 1));
    let start = |options: &WriterOptions, values: &[u64]| {
        let mut writer = options.create(object.clone())?;
        writer.sequence("data")?.extend_from_slice(values)?;
        Ok::<_, Error>(writer)
    };

    let has_open_upload = || moto.request("GET /bucket?uploads").contains("<UploadId>");
    let abandoned = start(&write, &values).unwrap();
    assert!(has_open_upload());
    drop(abandoned);
    assert!(!has_open_upload());
    assert!(
        matches!(Store::open(object.clone()), Err(Error::Io(error)) if error.kind() == ErrorKind::NotFound)
    );

    let [mut first, mut long_rival, mut short_rival] =
        [&values[..], &values, &[1]].map(|values| start(&write, values).unwrap());
    first.commit().unwrap();
    for refused in [
        long_rival.commit(),
        short_rival.commit(),
        start(&write, &[]).map(drop),
    ] {
        assert!(matches!(refused, Err(Error::AlreadyExists)), "{refused:?}");
    }
    drop(long_rival);
    assert!(!has_open_upload());

    let mut store = Store::open(object.clone()).unwrap();
    assert_eq!(Some(store.commit_id()), first.commit_id());
    assert!(store.verify().unwrap().is_intact());
    let sequence = store.sequence::<u64>("data").unwrap();
    assert!(sequence.to_vec().unwrap() == values);

    start(&write.overwrite(true), &[3])
        .unwrap()
        .commit()
        .unwrap();
    assert!(
        matches!(sequence.get(2_000_000), Err(Error::Io(error)) if error.kind() == ErrorKind::StaleNetworkFileHandle)
    );
    assert!(store.refresh().unwrap());
    assert_eq!(
        store.sequence::<u64>("data").unwrap().to_vec().unwrap(),
        [3]
    );
}

#[test]
#[ignore = "needs moto_server"]
fn every_command_takes_a_url() {
    let moto = Moto::start();
    let shell = Shell::new(&format!("http://{}", moto.host));
    shell.write("a.txt", "1 5 9\n5 9 11\n");
    shell.run("pack a.txt --format text-lists -o s3://bucket/a --meta by=me");
    shell.run("merge s3://bucket/a s3://bucket/a -o s3://bucket/b --lists join");
    shell.run("recover s3://bucket/b -o s3://bucket/c");
    assert_eq!(shell.run("get s3://bucket/c 3"), "5 9 11\n");
    assert_eq!(shell.run("intersect s3://bucket/c 0 3"), "5\n9\n");
    assert_eq!(shell.run("unpack s3://bucket/a"), "1 5 9\n5 9 11\n");
    assert!(
        shell
            .run("verify s3://bucket/c")
            .starts_with("ok: 12 values")
    );
    assert!(
        shell
            .run("info s3://bucket/c")
            .contains(r#"metadata "by": "me""#)
    );
    shell.fails("append s3://bucket/a a.txt", 1, "merge the two");
    shell.fails("compact s3://bucket/a", 1, "download it");
    shell.fails(
        "recover s3://bucket/a -o s3://bucket/a --force",
        2,
        "both the input and the output",
    );
    shell.fails(
        "unpack s3://bucket/a -o s3://bucket/a.txt",
        1,
        "only a store",
    );
    shell.fails("info s3://no-bucket/a", 1, "NoSuchBucket");
}
