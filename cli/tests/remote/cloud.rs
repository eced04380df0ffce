//! An imitation of all three clouds on loopback, with uploads in parts, and a script of faults.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Write};
use std::net::TcpStream;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::server::{Request, listen};

/// What the server does with one request.
pub enum Step {
    Serve,
    /// Answers with this status and this name for the cause, and does nothing.
    Refuse(u16, &'static str),
    Redirect(u16, String),
    /// Does what was asked, and closes the connection in place of a reply.
    LoseReply,
    /// Gives the name to another writer's object, and then serves the request.
    LoseRace,
    Stall,
}

#[derive(Clone, Default)]
pub struct Object {
    pub bytes: Vec<u8>,
    /// The header lines of its metadata.
    metadata: String,
}

type Script = Box<dyn FnMut(&Request) -> Step + Send>;

#[derive(Default)]
pub struct State {
    /// By their paths, such as `/bucket/a`.
    pub objects: BTreeMap<String, Object>,
    /// The metadata and the parts of each upload that is open, by its path.
    pub uploads: BTreeMap<String, (String, BTreeMap<u32, Vec<u8>>)>,
    /// The line and the headers of every request so far.
    pub requests: Vec<String>,
    /// Azure's parts, by their ids.
    blocks: BTreeMap<String, Vec<u8>>,
    script: Option<Script>,
}

pub struct Cloud {
    pub address: String,
    state: Arc<Mutex<State>>,
}

pub const RIVAL: &[u8] = b"another writer's object";

impl Cloud {
    pub fn start() -> Self {
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        let address = listen(move |connection| serve(connection, &shared));
        Self { address, state }
    }

    /// Starts one that has `bytes` at `/bucket/a`.
    pub fn holding(bytes: Vec<u8>) -> Self {
        let (cloud, metadata) = (Self::start(), String::new());
        (cloud.state().objects).insert("/bucket/a".into(), Object { bytes, metadata });
        cloud
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn script(&self, script: impl FnMut(&Request) -> Step + Send + 'static) {
        self.state().script = Some(Box::new(script));
    }

    /// Whether the line or a header of any request so far holds `text`.
    pub fn has_seen(&self, text: &str) -> bool {
        self.state().requests.iter().any(|head| head.contains(text))
    }
}

impl Request {
    /// The path and the query.
    fn target(&self) -> (&str, &str) {
        let target = self.head.split(' ').nth(1).unwrap();
        target.split_once('?').unwrap_or((target, ""))
    }

    pub fn path(&self) -> String {
        decoded(self.target().0)
    }

    pub fn query(&self, key: &str) -> Option<String> {
        let mut pairs = form_urlencoded::parse(self.target().1.as_bytes());
        Some(pairs.find(|(name, _)| name == key)?.1.into_owned())
    }

    pub fn is_part(&self) -> bool {
        self.query("partNumber").or(self.query("blockid")).is_some()
    }

    /// Whether it makes the object `/bucket/a` appear.
    pub fn publishes(&self) -> bool {
        let is_completion = self.is("POST") && self.query("uploadId").is_some();
        self.path() == "/bucket/a" && (is_completion || self.is("PUT") && !self.is_part())
    }
}

fn decoded(path: &str) -> String {
    let path = percent_encoding::percent_decode_str(path.trim_matches('/'));
    format!("/{}", path.decode_utf8().unwrap())
}

/// The status, further header lines, and the body.
type Reply = (u16, String, Vec<u8>);

fn refusal(status: u16, code: &str) -> Reply {
    let body = format!("<Error><Code>{code}</Code></Error>");
    (status, String::new(), body.into())
}

fn done(body: &str) -> Reply {
    (200, String::new(), body.into())
}

fn serve(mut connection: TcpStream, shared: &Mutex<State>) -> io::Result<()> {
    let mut reader = BufReader::new(connection.try_clone()?);
    while let Some(request) = Request::read(&mut reader)? {
        let mut state = shared.lock().unwrap();
        state.requests.push(request.head.clone());
        let step = state.script.as_mut().map(|script| script(&request));
        let (status, headers, body) = match step.unwrap_or(Step::Serve) {
            Step::Serve => state.answer(&request),
            Step::Refuse(status, code) => refusal(status, code),
            Step::Redirect(status, to) => (status, format!("Location: {to}\r\n"), Vec::new()),
            Step::LoseReply => {
                state.answer(&request);
                break;
            }
            Step::LoseRace => {
                let (bytes, metadata) = (RIVAL.into(), String::new());
                (state.objects).insert(request.path(), Object { bytes, metadata });
                state.answer(&request)
            }
            Step::Stall => continue,
        };
        drop(state);
        let version = "ETag: \"1\"\r\nLast-Modified: Thu, 01 Jan 2026 00:00:00 GMT";
        let len = body.len();
        let head =
            format!("HTTP/1.1 {status} X\r\n{version}\r\n{headers}Content-Length: {len}\r\n\r\n");
        connection.write_all(head.as_bytes())?;
        if !request.is("HEAD") {
            connection.write_all(&body)?;
        }
    }
    Ok(())
}

impl State {
    fn answer(&mut self, request: &Request) -> Reply {
        let (path, body) = (request.path(), request.body.clone());
        let lines = request.head.split_inclusive('\n');
        let metadata = String::from_iter(lines.filter(|line| line.contains("-meta-")));
        if request.is("GET") || request.is("HEAD") {
            self.read(request)
        } else if request.query("uploads").is_some() {
            self.uploads.insert(path, (metadata, BTreeMap::new()));
            done("<Result><UploadId>1</UploadId></Result>")
        } else if request.query("uploadId").is_some() {
            self.continue_upload(request)
        } else if request.is("DELETE") {
            self.objects.remove(&path);
            done("")
        } else if let Some(id) = request.query("blockid") {
            self.blocks.insert(id, body);
            done("")
        } else if let Some(source) = request.header("x-goog-copy-source") {
            self.publish(request, self.objects[&decoded(source)].clone())
        } else if request.query("comp").is_some() {
            let list = String::from_utf8(body).unwrap();
            let blocks = list.split(['<', '>']).filter_map(|id| self.blocks.get(id));
            let bytes = Vec::from_iter(blocks.map(Vec::as_slice)).concat();
            self.publish(request, Object { bytes, metadata })
        } else {
            self.publish(
                request,
                Object {
                    bytes: body,
                    metadata,
                },
            )
        }
    }

    fn read(&self, request: &Request) -> Reply {
        let Some(Object { bytes, metadata }) = self.objects.get(&request.path()) else {
            return refusal(404, "NoSuchKey");
        };
        let Some(range) = request.range(bytes.len()) else {
            return (200, metadata.clone(), bytes.clone());
        };
        let (first, last, len) = (range.start, range.end - 1, bytes.len());
        let header = format!("Content-Range: bytes {first}-{last}/{len}\r\n");
        (206, header, bytes[range].into())
    }

    fn continue_upload(&mut self, request: &Request) -> Reply {
        let path = request.path();
        let Some((metadata, parts)) = self.uploads.get_mut(&path) else {
            return refusal(404, "NoSuchUpload");
        };
        if let Some(number) = request.query("partNumber") {
            parts.insert(number.parse().unwrap(), request.body.clone());
            return done("");
        }
        let bytes = Vec::from_iter(parts.values().map(Vec::as_slice)).concat();
        let metadata = metadata.clone();
        let is_google =
            (request.header("authorization")).is_some_and(|value| value.starts_with("Bearer"));
        let reply = match request.is("DELETE") {
            true => done(""),
            false if is_google && request.head.contains("-match: ") => {
                refusal(400, "NotImplemented")
            }
            false => self.publish(request, Object { bytes, metadata }),
        };
        if reply.0 == 200 {
            self.uploads.remove(&path);
        }
        reply
    }

    fn publish(&mut self, request: &Request, object: Object) -> Reply {
        let needs_vacancy = request.header("if-none-match") == Some("*")
            || request.header("x-goog-if-generation-match") == Some("0");
        if needs_vacancy && self.objects.contains_key(&request.path()) {
            return match request.header("x-ms-version") {
                Some(_) => refusal(409, "BlobAlreadyExists"),
                None => refusal(412, "PreconditionFailed"),
            };
        }
        self.objects.insert(request.path(), object);
        done("<Result><ETag>1</ETag></Result>")
    }
}
