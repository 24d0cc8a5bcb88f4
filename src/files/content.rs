//! Undoes gzip and UTF-16, and tells message files from other files.

use std::io::{self, BufRead, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use readout_proto::text;

use super::Messages;
use super::start::Start;
use super::window::Window;

/// How far into a file its first message may be for [`Content::holds_messages`].
const SEARCHED: usize = 4096;

/// A file's bytes, unpacked if they were gzipped.
pub(crate) struct Content(Window);

impl Content {
    pub fn open(reader: impl Read + Send + 'static) -> io::Result<Self> {
        let mut window = Window::new(reader);
        window.fill_buf()?;
        if window.peek(3) == b"\x1F\x8B\x08" {
            window = Window::new(MultiGzDecoder::new(window));
        }
        Ok(Self(window))
    }

    /// Whether a message starts the file, or one of its first lines.
    pub fn holds_messages(&mut self) -> bool {
        // Asking for no more than is needed keeps a live pipe moving.
        [Start::LEN, SEARCHED].into_iter().any(|len| {
            let start = self.0.peek(len);
            let text = text::decode(start);
            let mut starts = text.match_indices(['\n', '\x01', '>']).map(|(index, _)| index + 1);
            Start::of_file(start).or_else(|| Start::of_file(text.trim_start().as_bytes())).is_some()
                || starts.any(|index| Start::of(text[index..].trim_start().as_bytes()).is_some())
        })
    }

    /// The bytes as they are: only its format knows whether a file is text.
    pub fn into_bytes(self) -> impl BufRead {
        self.0
    }

    pub fn into_messages(mut self) -> Messages {
        match text::utf16_encoding(self.0.peek(4)) {
            None => Messages::new(self.0),
            encoding => Messages::new(Window::new(
                DecodeReaderBytesBuilder::new().encoding(encoding).strip_bom(true).build(self.0),
            )),
        }
    }
}
