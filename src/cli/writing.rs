//! The flags that say how values are written, the same for every command that writes them.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use readout_decode::{Format, Platforms};

use super::failure::{Failure, Outcome};
use super::tally::Tally;
use crate::output::{
    FORMATS, Options, Stream, ValueFormat, ValueWriter, WholeFile, Zone, parse_pair,
};

/// The flags that mean nothing where values are stored and not written out.
pub(super) const PRINTING_FLAGS: [&str; 7] =
    ["format", "wide", "once_each", "time_zone", "presentation", "format_option", "output"];

#[derive(clap::Args)]
pub(super) struct WriterFlags {
    /// What to write [default: by the ending of --output, or else csv for values and raw for messages]
    #[arg(long, ignore_case = true, value_parser = formats(), help_heading = HEADING)]
    pub format: Option<&'static ValueFormat>,
    /// Keep only these parameters
    #[arg(long, value_name = "A,B", value_delimiter = ',', help_heading = HEADING)]
    pub fields: Vec<String>,
    /// One column for each parameter
    #[arg(long, help_heading = HEADING)]
    wide: bool,
    /// Each reading once, in order of station and time, with numbers and text apart
    #[arg(long, help_heading = HEADING)]
    once_each: bool,
    /// Write local times: America/Denver, -07:00 or local [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = Zone::parse, allow_hyphen_values = true, help_heading = HEADING)]
    time_zone: Option<Zone>,
    /// Convert units and round as this DECODES presentation group says
    #[arg(long, value_name = "GROUP", help_heading = HEADING)]
    presentation: Option<String>,
    /// A setting of the format
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_pair, help_heading = HEADING)]
    format_option: Vec<(String, String)>,
    /// Write to this file, which appears whole or not at all [default: stdout]
    #[arg(long, short, value_name = "F", help_heading = HEADING)]
    output: Option<PathBuf>,
}

const HEADING: &str = "Writing";

fn formats() -> impl TypedValueParser<Value = &'static ValueFormat> {
    let values = FORMATS.iter().map(|format| PossibleValue::new(format.name).help(format.summary));
    PossibleValuesParser::new(values).try_map(|name| ValueFormat::named(&name))
}

impl WriterFlags {
    /// The format that was named, or that the output file's name ends in.
    pub fn chosen_format(&self) -> Option<&'static ValueFormat> {
        self.format
            .or_else(|| ValueFormat::named(self.output.as_ref()?.extension()?.to_str()?).ok())
    }

    /// Whether some flag was given that only values have a use for.
    pub fn shapes_values(&self) -> bool {
        self.wide
            || self.once_each
            || self.time_zone.is_some()
            || self.presentation.is_some()
            || !self.fields.is_empty()
            || !self.format_option.is_empty()
    }

    pub fn options(&self) -> Options {
        Options {
            format: self.chosen_format().unwrap_or(Options::default().format),
            fields: self.fields.clone(),
            is_wide: self.wide,
            is_once_each: self.once_each,
            time_zone: self.time_zone.clone(),
            presentation: self.presentation.clone(),
            format_options: self.format_option.clone(),
            may_read_files: true,
        }
    }

    pub fn file(&self) -> Option<&PathBuf> {
        self.output.as_ref().filter(|path| *path != "-")
    }

    /// Whether the data will appear among the progress and the problems.
    pub fn is_on_terminal(&self) -> bool {
        self.file().is_none() && io::stdout().is_terminal()
    }

    /// The stream, and the file that it leads to, if any. That must be published at the end.
    pub fn stream(&self) -> io::Result<(Stream, Option<WholeFile>)> {
        let Some(path) = self.file() else { return Ok((Box::new(crate::system::stdout()), None)) };
        let file = WholeFile::create(path)?;
        Ok((file.stream()?, Some(file)))
    }

    /// `options` are [`Self::options`], with whatever the command adds.
    pub fn open(
        &self,
        options: &Options,
        platforms: &Arc<Platforms>,
        read_as: Option<&Format>,
    ) -> Outcome<ValueOutput> {
        if options.format.is_binary && self.is_on_terminal() {
            let name = options.format.name;
            return Err(Failure::usage(format!("{name} is not for a terminal: give --output")));
        }
        let (stream, file) = self.stream()?;
        let writer =
            ValueWriter::open(options, platforms, read_as, stream).map_err(Failure::usage)?;
        Ok(ValueOutput { writer, file })
    }

    /// Like [`Self::open`] for a command that was asked for values, and not for messages.
    pub fn open_for_values(
        &self,
        platforms: &Arc<Platforms>,
        read_as: Option<&Format>,
    ) -> Outcome<ValueOutput> {
        let options = self.options();
        if options.format.name == "raw" {
            return Err(Failure::usage(
                "decoded values have no raw form; use --format csv or jsonl",
            ));
        }
        self.open(&options, platforms, read_as)
    }
}

/// Dropping it unfinished leaves no output file.
pub(crate) struct ValueOutput {
    pub writer: ValueWriter,
    pub file: Option<WholeFile>,
}

impl ValueOutput {
    pub fn finish(&mut self, tally: &Tally) -> io::Result<()> {
        self.writer.finish()?.iter().for_each(|note| tally.say(note));
        self.file.take().map_or(Ok(()), WholeFile::publish)
    }
}
