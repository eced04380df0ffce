//! A small HTTP server on loopback, with delays and faults. It holds one object, under every path.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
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
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            address: format!("http://{}", listener.local_addr().unwrap()),
            state: Arc::default(),
        };
        server.change(|state| state.object = object.map(Arc::new));
        let state = server.state.clone();
        thread::spawn(move || {
            for connection in listener.incoming().flatten() {
                let state = state.clone();
                thread::spawn(move || serve(connection, &state));
            }
        });
        server
    }

    pub fn change<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        change(&mut self.state.lock().unwrap())
    }
}

fn serve(mut connection: TcpStream, shared: &Mutex<State>) -> io::Result<()> {
    connection.set_nodelay(true)?;
    let mut reader = BufReader::new(connection.try_clone()?);
    loop {
        let mut request = String::new();
        while !request.ends_with("\r\n\r\n") {
            if reader.read_line(&mut request)? == 0 {
                return Ok(());
            }
        }
        let mut body =
            vec![0; header(&request, "content-length").map_or(0, |len| len.parse().unwrap())];
        reader.read_exact(&mut body)?;
        let mut state = shared.lock().unwrap();
        state.request_count += 1;
        if request.starts_with("PUT") && state.fault == Fault::None {
            (state.object, state.version) = (Some(body.into()), state.version + 1);
        }
        let now = state.clone();
        drop(state);
        thread::sleep(now.delay);
        reply(&mut connection, &request, &now)?;
    }
}

fn header<'a>(request: &'a str, name: &str) -> Option<&'a str> {
    let mut headers = request.lines().filter_map(|line| line.split_once(": "));
    headers
        .find(|(key, _)| key.eq_ignore_ascii_case(name))
        .map(|(_, value)| value)
}

fn reply(out: &mut TcpStream, request: &str, state: &State) -> io::Result<()> {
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
        out.write_all(if request.starts_with("HEAD") {
            &[]
        } else {
            body
        })
    };
    let is_stale = header(request, "if-match").is_some_and(|wanted| match state.tags {
        Tags::Strong => wanted != tag,
        Tags::Unchecked => false,
        Tags::Weak | Tags::None => true,
    });
    let object = match (state.fault, &state.object) {
        (Fault::Stalls, _) => return Ok(()),
        (Fault::Refuses(status), _) => return send(status, "", request.len(), request.as_bytes()),
        _ if request.starts_with("PUT") => return send(201, "", 0, &[]),
        (_, None) => return send(404, "", 0, &[]),
        _ if is_stale => return send(412, "", 0, &[]),
        (_, Some(object)) => object,
    };
    let range =
        header(request, "range").and_then(|range| range.strip_prefix("bytes=")?.split_once('-'));
    let Some((first, last)) = range.filter(|_| state.fault != Fault::IgnoresRanges) else {
        return send(200, "", object.len(), object);
    };
    let (start, end) = (
        first.parse().unwrap(),
        object.len().min(last.parse::<usize>().unwrap() + 1),
    );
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
