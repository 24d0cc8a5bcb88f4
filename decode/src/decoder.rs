//! Chooses the format for a message and runs it.

use std::io::{self, BufRead, Read};
use std::sync::Arc;

use readout_proto::{Layout, Message};

use crate::format::{Context, Reader};
use crate::{Decoded, Format, Origin, Output, Platforms, Problem, Quality, Record};

/// Decodes messages and files.
#[derive(Debug, Default)]
pub struct Decoder {
    platforms: Arc<Platforms>,
    format: Option<&'static Format>,
    held: Vec<Message>,
}

impl Decoder {
    /// A decoder that picks each message's format from the settings, or else from its content.
    pub fn new(platforms: Arc<Platforms>) -> Self {
        Self { platforms, ..Self::default() }
    }

    /// Reads everything as `format`.
    #[must_use]
    pub fn with_format(self, format: &'static Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Decodes one message. A part of a longer transmission is held until the rest has come.
    pub fn decode(&mut self, message: &Message) -> Decoded {
        let mut decoded = Decoded::default();
        if message.is_status() {
            decoded.problem(Problem::note(format!(
                "status message with code {:?}, not data",
                message.code()
            )));
            return decoded;
        }
        let origin = Origin {
            platform: Some(message.platform().as_str()),
            transmitted: Some(message.transmitted()),
            file_name: None,
        };
        let settings = self.platforms.get(message.platform());
        let context = Context { origin, settings, is_goes: message.layout() == Layout::Domsat };
        let mut output =
            Labelled { inner: &mut decoded, context, is_suspect: message.code() == '?' };
        self.run(message.payload(), &context, &mut output);
        decoded
    }

    /// Decodes a file that holds a bare payload, or data in a file format.
    pub fn decode_file(
        &mut self,
        file: &mut dyn BufRead,
        origin: Origin<'_>,
        output: &mut dyn Output,
    ) -> io::Result<()> {
        let settings = origin.platform.and_then(|id| self.platforms.get(&id.parse().ok()?));
        let context = Context { origin, settings, is_goes: false };
        let mut output = Labelled { inner: output, context, is_suspect: false };
        if let Some(Format { reader: Reader::Stream(read), .. }) = self.format {
            return read(file, &context, &mut output);
        }
        let mut payload = Vec::new();
        file.take(Message::MAX_LEN as u64 + 1).read_to_end(&mut payload)?;
        if payload.len() > Message::MAX_LEN {
            output.problem(Problem::damaged(format!(
                "payload is over the limit of {} bytes",
                Message::MAX_LEN
            )));
        } else {
            self.run(&payload, &context, &mut output);
        }
        Ok(())
    }

    /// The parts that wait for the rest of their set. Give them to a new decoder to carry on later.
    pub fn held(&self) -> impl Iterator<Item = &Message> {
        self.held.iter()
    }

    /// Gives up on every set of parts that is still incomplete, and reports each.
    pub fn finish(&mut self) -> Decoded {
        let problems = self
            .held
            .drain(..)
            .map(|part| Problem::damaged(format!("{}: incomplete", part.platform())));
        Decoded { records: Vec::new(), problems: problems.collect() }
    }

    fn run(&self, mut payload: &[u8], context: &Context<'_>, output: &mut dyn Output) {
        let detected = || {
            Format::all()
                .find(|format| format.detect.is_some_and(|detect| detect(payload, context)))
        };
        let Some(format) = self.format.or_else(|| context.settings?.format).or_else(detected)
        else {
            return output.problem(Problem::needs_settings(
                "the data do not describe themselves: add platform settings",
            ));
        };
        match format.reader {
            Reader::Payload(read) => read(payload, context, output),
            Reader::Stream(read) => {
                if let Err(error) = read(&mut payload, context, output) {
                    output.problem(Problem::damaged(error.to_string()));
                }
            }
        }
    }
}

/// Adds to each record what the message and the settings say about it.
struct Labelled<'a> {
    inner: &'a mut dyn Output,
    context: Context<'a>,
    is_suspect: bool,
}

impl Output for Labelled<'_> {
    fn record(&mut self, mut record: Record) {
        if record.platform.is_empty() {
            record.platform = self.context.origin.platform.unwrap_or_default().into();
        }
        if let Some(settings) = self.context.settings.filter(|settings| !settings.name.is_empty()) {
            record.station = settings.name.clone();
        }
        for field in record
            .fields
            .iter_mut()
            .filter(|field| self.is_suspect && field.quality == Quality::Good)
        {
            field.quality = Quality::Suspect;
        }
        self.inner.record(record);
    }

    fn problem(&mut self, problem: Problem) {
        self.inner.problem(problem);
    }

    fn is_closed(&self) -> bool {
        self.inner.is_closed()
    }
}
