//! A small HTTP server on loopback, with delays and faults. It holds one object, under every path.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Fault {
    #[default]
    None,
    IgnoresRanges,
    /// The reply says that it is shorter than its range.
    ShortReply,
    /// The connection ends half-way through the reply.
    Disconnects,
    /// With this status, and a body that quotes the request.
    Refuses(u16),
    Stalls,
}

/// How the server tells versions apart.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Tags {
    #[default]
    Strong,
    /// It sends them, but ignores `If-Match`.
    Unchecked,
    Weak,
    None,
}

#[derive(Clone, Default)]
pub struct State {
    pub object: Option<Arc<Vec<u8>>>,
    pub version: u32,
    pub delay: Duration,
    pub fault: Fault,
    pub tags: Tags,
    pub request_count: usize,
}

pub struct Server {
    /// Such as `http://127.0.0.1:4000`.
    pub address: String,
    state: Arc<Mutex<State>>,
}

impl Server {
    pub fn start(object: Option<Vec<u8>>) -> Self {
        let state = Arc::new(Mutex::new(State {
            object: object.map(Arc::new),
            ..State::default()
        }));
        let shared = state.clone();
        let address = listen(move |connection| serve(connection, &shared));
        Self { address, state }
    }

    pub fn change<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        change(&mut self.state.lock().unwrap())
    }
}

/// Serves each connection to a new port on a thread of its own, and returns the address.
pub fn listen(serve: impl Fn(TcpStream) -> io::Result<()> + Clone + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        for connection in listener.incoming().flatten() {
            let serve = serve.clone();
            thread::spawn(move || {
                connection
                    .set_nodelay(true)
                    .and_then(|()| serve(connection))
            });
        }
    });
    address
}

pub struct Request {
    /// The first line and the headers.
    pub head: String,
    pub body: Vec<u8>,
}

impl Request {
    /// `None` once the client has closed the connection.
    pub fn read(reader: &mut impl BufRead) -> io::Result<Option<Self>> {
        let (mut head, body) = (String::new(), Vec::new());
        while !head.ends_with("\r\n\r\n") {
            if reader.read_line(&mut head)? == 0 {
                return Ok(None);
            }
        }
        let mut request = Self { head, body };
        request.body = vec![
            0;
            request
                .header("content-length")
                .map_or(0, |len| len.parse().unwrap())
        ];
        reader.read_exact(&mut request.body)?;
        Ok(Some(request))
    }

    pub fn is(&self, method: &str) -> bool {
        self.head.starts_with(method)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }

    /// The range that it asks for, cut off at `len`.
    pub fn range(&self, len: usize) -> Option<Range<usize>> {
        let (first, last) = self
            .header("range")?
            .strip_prefix("bytes=")?
            .split_once('-')?;
        Some(first.parse().unwrap()..len.min(last.parse::<usize>().unwrap() + 1))
    }
}

fn serve(mut connection: TcpStream, shared: &Mutex<State>) -> io::Result<()> {
    let mut reader = BufReader::new(connection.try_clone()?);
    while let Some(request) = Request::read(&mut reader)? {
        let mut state = shared.lock().unwrap();
        state.request_count += 1;
        if request.is("PUT") && state.fault == Fault::None {
            (state.object, state.version) = (Some(request.body.clone().into()), state.version + 1);
        }
        let now = state.clone();
        drop(state);
        thread::sleep(now.delay);
        reply(&mut connection, &request, &now)?;
    }
    Ok(())
}

fn reply(out: &mut TcpStream, request: &Request, state: &State) -> io::Result<()> {
    let tag = match state.tags {
        Tags::Weak => "W/\"same\"".to_owned(),
        _ => format!("\"{}\"", state.version),
    };
    let mut send = |status: u16, more: &str, len: usize, body: &[u8]| {
        let tag = if state.tags == Tags::None {
            String::new()
        } else {
            format!("ETag: {tag}\r\n")
        };
        let time = "Last-Modified: Thu, 01 Jan 2026 00:00:00 GMT";
        out.write_all(
            format!("HTTP/1.1 {status} X\r\n{tag}{time}\r\n{more}Content-Length: {len}\r\n\r\n")
                .as_bytes(),
        )?;
        out.write_all(if request.is("HEAD") { &[] } else { body })
    };
    let is_stale = request
        .header("if-match")
        .is_some_and(|wanted| match state.tags {
            Tags::Strong => wanted != tag,
            Tags::Unchecked => false,
            Tags::Weak | Tags::None => true,
        });
    let object = match (state.fault, &state.object) {
        (Fault::Stalls, _) => return Ok(()),
        (Fault::Refuses(status), _) => {
            return send(status, "", request.head.len(), request.head.as_bytes());
        }
        _ if request.is("PUT") => return send(201, "", 0, &[]),
        (_, None) => return send(404, "", 0, &[]),
        _ if is_stale => return send(412, "", 0, &[]),
        (_, Some(object)) => object,
    };
    let range = request.range(object.len());
    let Some(Range { start, end }) = range.filter(|_| state.fault != Fault::IgnoresRanges) else {
        return send(200, "", object.len(), object);
    };
    if start >= end {
        return send(416, "", 0, &[]);
    }
    let range = format!(
        "Content-Range: bytes {start}-{}/{}\r\n",
        end - 1,
        object.len()
    );
    let (body, half) = (&object[start..end], (end - start) / 2);
    match state.fault {
        Fault::ShortReply => send(206, &range, half, &body[..half]),
        Fault::Disconnects => {
            send(206, &range, body.len(), &body[..half]).and(Err(io::ErrorKind::Interrupted.into()))
        }
        _ => send(206, &range, body.len(), body),
    }
}
