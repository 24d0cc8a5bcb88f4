//! `readout export`: writes stored values, each once and in order.

use std::path::PathBuf;

use readout_decode::Quality;
use readout_proto::text::counted;

use super::failure::{Failure, Outcome};
use super::from::{self, ChoiceFlags};
use super::progress;
use super::tally::Tally;
use super::writing::{ValueOutput, WriterFlags};
use crate::config::Decoding;
use crate::output::{Options, parse_quality};
use crate::stations::Directory;
use crate::stored::{Choice, Step, Store, Values};

/// The progress display is told once for this many steps.
const PROGRESS_STEPS: u64 = 1024;

#[derive(clap::Args)]
pub(super) struct Args {
    #[arg(long, value_name = "URL", help = from::HELP)]
    from: String,
    /// Platform settings to decode with. Stored values of the platforms that they cover are decoded anew
    #[arg(long, value_name = "PATH")]
    platforms: Vec<PathBuf>,
    #[command(flatten)]
    chosen: ChoiceFlags,
    /// Only readings of this quality: good, out-of-limits, suspect, error or missing
    #[arg(long, value_name = "Q,R", value_delimiter = ',', value_parser = parse_quality)]
    quality: Vec<Quality>,
    #[command(flatten)]
    writing: WriterFlags,
}

struct Export {
    store: Store,
    choice: Choice,
    decoding: Decoding,
    output: ValueOutput,
    tally: Tally,
}

pub(super) fn run(args: Args) -> Outcome {
    super::logging::start_for_command();
    let mut listed = Directory::default();
    let (choice, options) = (args.chosen.choice_into(&mut listed)?, args.writing.options());
    let is_by_message = options.format.needs_messages;
    if is_by_message && !args.quality.is_empty() {
        return Err(Failure::usage("--quality has no effect on a format that is by message"));
    }
    let (decoding, mut tally) = (
        Decoding::load(&args.platforms).map_err(Failure::usage)?.naming(&listed),
        Tally::default(),
    );
    tally.settings(&decoding.platforms, &decoding.problems);
    let options = Options { is_once_each: options.is_once_each || !is_by_message, ..options };
    let output = args.writing.open(&options, &decoding.platforms, None)?;
    let store = from::open(&args.from)?;
    tally.progress = Some(progress::counter("messages and values read", None));
    let mut export = Export { store, choice, decoding, output, tally };
    let summary = match is_by_message {
        true => export.messages(&args, options.format.for_messages().is_none())?,
        false => export.values(&args)?,
    };
    export.output.finish(&export.tally)?;
    export.tally.progress = None;
    export.tally.finish_as(summary)
}

impl Export {
    fn values(&mut self, args: &Args) -> Outcome<String> {
        let Self { store, choice, decoding, output, tally } = self;
        let mut steps = 0;
        let mut watch = |step: Step<'_>| {
            report(tally, &step);
            steps += 1;
            if steps % PROGRESS_STEPS == 0 {
                tally.progress.iter().for_each(|bar| bar.set_position(steps));
            }
            Ok(())
        };
        let mut merged = store.values(Values {
            choice,
            decoder: decoding.decoder(),
            station_names: &decoding.station_names,
            fields: &mut output.writer.fields,
            watch: &mut watch,
        })?;
        merged.qualities.clone_from(&args.quality);
        tally.progress = None;
        let is_shown = !args.writing.is_on_terminal();
        tally.progress = is_shown.then(|| progress::counter("values written", None));
        let mut count = 0;
        while let Some(values) = output.writer.write_merged(&mut merged)? {
            count += values as u64;
            tally.progress.iter().for_each(|bar| bar.set_position(count));
        }
        let summary = format!("exported {}", counted(count, "value"));
        Ok(match merged.left_out {
            0 => summary,
            left_out => format!("{summary}; --quality left out {left_out}"),
        })
    }

    /// The messages that were sent in the period, in order of arrival.
    fn messages(&mut self, args: &Args, decodes: bool) -> Outcome<String> {
        let Self { store, choice, decoding, output, tally } = self;
        tally.progress.take_if(|_| args.writing.is_on_terminal());
        let (mut messages, mut decoder, mut count) =
            (store.messages(choice)?, decoding.decoder(), 0);
        for found in &mut messages {
            let (_, message) = found?;
            let mut decoded = if decodes { decoder.decode(&message) } else { Default::default() };
            report(tally, &Step::Message(&message, &decoded.problems));
            output.writer.write(Some(&message), &mut decoded.records)?;
            count += 1;
            tally.progress.iter().for_each(|bar| bar.set_position(count));
        }
        if messages.has_met_damage() {
            report(tally, &Step::Damage);
        }
        Ok(format!("exported {}", counted(count, "message")))
    }
}

pub(crate) fn report(tally: &mut Tally, step: &Step<'_>) {
    match step {
        Step::Message(message, problems) => {
            tally.message();
            let (platform, sent) = (message.platform(), message.transmitted());
            for problem in *problems {
                tally.problem(format_args!("{platform} at {sent}"), platform.as_str(), problem);
            }
        }
        Step::Unfinished(problems) => {
            problems.iter().for_each(|problem| tally.problem("end of the messages", "", problem));
        }
        Step::Damage => tally.damage("some of what is stored is damaged, and was left out"),
        Step::StoredValue => {}
    }
}
