//! A pull to stdout.

use std::io;

use readout_decode::Decoder;
use readout_proto::text::counted;
use readout_proto::{Criteria, Message};

use super::fetching::Fetching;
use crate::cli::failure::Outcome;
use crate::cli::progress;
use crate::cli::tally::Tally;
use crate::cli::writing::{ValueOutput, WriterFlags};
use crate::client::Endpoint;
use crate::config::Decoding;
use crate::output::{MessageWriter, OutputFormat, Stream, WholeFile};

enum Writer {
    Messages(MessageWriter<Stream>, Option<WholeFile>),
    Values(Box<ValueOutput>, Box<Decoder>),
}

pub(super) struct Printer {
    writer: Writer,
    tally: Tally,
    count: u64,
    is_on_terminal: bool,
}

impl Printer {
    pub fn of_messages(flags: &WriterFlags, format: OutputFormat) -> io::Result<Self> {
        let (stream, file) = flags.stream()?;
        Ok(Self::new(flags, Writer::Messages(MessageWriter::new(stream, format), file)))
    }

    pub fn of_values(flags: &WriterFlags, decoding: &Decoding) -> Outcome<Self> {
        let output = flags.open_for_values(&decoding.platforms, None)?;
        let mut printer =
            Self::new(flags, Writer::Values(output.into(), decoding.decoder().into()));
        printer.tally.settings(&decoding.platforms, &decoding.problems);
        Ok(printer)
    }

    fn new(flags: &WriterFlags, writer: Writer) -> Self {
        Self { writer, tally: Tally::default(), count: 0, is_on_terminal: flags.is_on_terminal() }
    }

    pub async fn pull(mut self, servers: Vec<Endpoint>, criteria: Criteria) -> Outcome {
        self.tally.progress = (!self.is_on_terminal).then(|| progress::counter("messages", None));
        let mut fetching = Fetching::new(servers, criteria);
        while let Some(batch) = fetching.next().await? {
            for cause in &batch.unreadable {
                let before = counted(self.count, "message");
                self.tally.damage(format_args!("in the block after {before}: {cause}"));
            }
            batch.messages.iter().try_for_each(|message| self.print(message))?;
            self.flush()?;
            self.tally.progress.iter().for_each(|bar| bar.set_position(self.count));
        }
        self.tally.progress = None;
        self.finish()
    }

    fn finish(mut self) -> Outcome {
        match self.writer {
            Writer::Messages(mut writer, file) => {
                writer.flush()?;
                file.map_or(Ok(()), WholeFile::publish)?;
                self.tally.finish_with(format_args!("pulled {}", counted(self.count, "message")))
            }
            Writer::Values(mut output, mut decoder) => {
                let mut rest = decoder.finish();
                output.writer.write(None, &mut rest.records)?;
                self.tally.decoded("end of the search", "", &rest);
                output.finish(&self.tally)?;
                self.tally.finish()
            }
        }
    }

    fn print(&mut self, message: &Message) -> io::Result<()> {
        self.count += 1;
        self.tally.message();
        match &mut self.writer {
            Writer::Messages(writer, _) => writer.write(message),
            Writer::Values(output, decoder) => {
                let (platform, mut decoded) = (message.platform(), decoder.decode(message));
                output.writer.write(Some(message), &mut decoded.records)?;
                let place = format_args!("{platform} at {}", message.transmitted());
                self.tally.decoded(place, platform.as_str(), &decoded);
                Ok(())
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.writer {
            Writer::Messages(writer, _) => writer.flush(),
            Writer::Values(output, _) => output.writer.flush(),
        }
    }
}
