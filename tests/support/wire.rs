//! DDS frames as literal bytes, apart from the product's own codec.

use std::io::{Read, Write};
use std::net::TcpStream;

use readout::proto::auth::{HashAlgorithm, Secret};
use readout::proto::{Timestamp, time};

pub struct Wire(pub TcpStream);

impl Wire {
    pub fn connect(address: &str) -> Self {
        Self::over(TcpStream::connect(address).unwrap())
    }

    pub fn over(socket: TcpStream) -> Self {
        socket.set_read_timeout(Some(super::PATIENCE)).unwrap();
        socket.set_nodelay(true).unwrap();
        Self(socket)
    }

    /// A peer that has hung up shows in the next [`Self::receive`].
    pub fn send(&mut self, letter: char, body: impl AsRef<[u8]>) {
        let body = body.as_ref();
        let _ =
            self.0.write_all(&[format!("FAF0{letter}{:05}", body.len()).as_bytes(), body].concat());
    }

    /// `None` if the peer has hung up.
    pub fn receive(&mut self) -> Option<(char, Vec<u8>)> {
        let mut header = [0; 10];
        if let Err(error) = self.0.read_exact(&mut header) {
            assert_ne!(
                error.kind(),
                std::io::ErrorKind::WouldBlock,
                "the peer neither answers nor hangs up"
            );
            return None;
        }
        assert_eq!(&header[..4], b"FAF0");
        let mut body = vec![0; std::str::from_utf8(&header[5..]).unwrap().parse().unwrap()];
        self.0.read_exact(&mut body).ok()?;
        Some((header[4].into(), body))
    }

    /// One exchange, with the reply's body as text.
    #[track_caller]
    pub fn ask(&mut self, letter: char, body: impl AsRef<[u8]>) -> String {
        self.send(letter, body);
        let (answered, body) = self.receive().expect("a reply");
        assert_eq!(answered, letter);
        String::from_utf8_lossy(&body).into_owned()
    }

    pub fn login(&mut self, user: &str, password: &str) -> String {
        let now = Timestamp::now();
        let proof =
            Secret::from_password(user, password).authenticator(HashAlgorithm::Sha256, user, now);
        self.ask('m', format!("{user} {} {proof} 14", time::compact(now)))
    }

    pub fn criteria(&mut self, text: &str) -> String {
        self.ask('g', format!("{:50}{text}", ""))
    }

    /// A request of the form that starts with a 64-byte name.
    pub fn ask_named(&mut self, letter: char, name: &str, content: &str) -> String {
        self.ask(letter, format!("{name:\0<64}{content}"))
    }
}
