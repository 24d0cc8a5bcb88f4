//! A server with HTTP on, and a client that writes its requests out byte for byte.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::ops::Deref;

use base64::Engine;
use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

use crate::support::{PATIENCE, Server};

pub struct Site {
    pub server: Server,
    /// `127.0.0.1:PORT`.
    pub http: String,
}

impl Deref for Site {
    type Target = Server;

    fn deref(&self) -> &Server {
        &self.server
    }
}

/// A configuration file that ends with these lines of its `[http]` table.
pub fn config(http: &str) -> String {
    format!("[http]\nlisten = 0\n{http}\n")
}

impl Site {
    pub fn start(http: &str) -> Self {
        Self::launch(Server::prepare(&config(http)))
    }

    pub fn launch(mut server: Server) -> Self {
        server.launch();
        Self::of(server)
    }

    /// Of a server that is running.
    pub fn of(mut server: Server) -> Self {
        let url = server.logged_after("the status page is at ");
        let port = url.trim_end_matches('/').rsplit(':').next().unwrap();
        Self { http: format!("127.0.0.1:{port}"), server }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.get_with(path, "")
    }

    /// Each of `headers` ends with CRLF.
    pub fn get_with(&self, path: &str, headers: &str) -> Reply {
        send(&self.http, &format!("GET {path} HTTP/1.1\r\nHost: {}\r\n{headers}\r\n", self.http))
    }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Reply {
    /// Reads the head, and the body unless it is a stream of events.
    pub fn read(input: &mut impl BufRead) -> Self {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert!(input.read_line(&mut head).unwrap() > 0, "the reply ends early: {head:?}");
        }
        let mut reply = Self { status: head[9..12].parse().unwrap(), head, body: String::new() };
        let len = reply.header("content-length").map_or(0, |len| len.parse().unwrap());
        input.take(len).read_to_string(&mut reply.body).unwrap();
        let is_stream = reply.header("content-type") == Some("text/event-stream");
        while reply.header("transfer-encoding").is_some() && !is_stream {
            let size = input.lines().map(Result::unwrap).find(|line| !line.is_empty()).unwrap();
            let mut chunk = input.take(u64::from_str_radix(&size, 16).unwrap());
            if chunk.read_to_string(&mut reply.body).unwrap() == 0 {
                break;
            }
        }
        reply
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(':'));
        headers.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    }

    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, 200, "{}", self.body);
        self.body
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, status: u16, words: &str) {
        assert!(
            self.status == status && self.body.contains(words),
            "{}: {}",
            self.status,
            self.body
        );
    }
}

pub fn connect(address: &str) -> TcpStream {
    let socket = TcpStream::connect(address).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
}

pub fn send(address: &str, request: &str) -> Reply {
    let mut socket = connect(address);
    socket.write_all(request.as_bytes()).unwrap();
    Reply::read(&mut BufReader::new(socket))
}

pub fn basic(user: &str, password: &str) -> String {
    let pair = base64::engine::general_purpose::STANDARD.encode(format!("{user}:{password}"));
    format!("Authorization: Basic {pair}\r\n")
}

/// One member of each object in an array, as text with blanks between.
pub fn column(array: &Value, key: &str) -> String {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let items = array.as_array().unwrap().iter();
    items.map(|item| text(&item[key])).collect::<Vec<_>>().join(" ")
}

/// A GOES message as a line of a raw file, sent this many minutes ago.
pub fn recent(address: &str, minutes: i64, data: &str) -> String {
    let sent = (Timestamp::now() - SignedDuration::from_mins(minutes)).strftime("%y%j%H%M%S");
    format!("{address}{sent}G44+0NN096WUB{:05}{data}\n", data.len())
}
