//! `readout draft`: works out stations' settings from their messages.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use readout_decode::draft::{Draft, Verdict};
use readout_proto::Message;
use readout_proto::text::counted;

use super::failure::{Exit, Failure, Outcome};
use super::tally::Tally;
use super::{from, logging};
use crate::files::{self, Content, PathError};
use crate::stored::Choice;

/// Each station is drafted from this many of its latest messages.
const MAX_MESSAGES: usize = 200;
const MAX_MIB_HELD: usize = 512;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Message files or folders of them; - is stdin. A day of messages is usually enough
    #[arg(value_name = "FILE|DIR", required_unless_present = "from", conflicts_with = "from")]
    paths: Vec<PathBuf>,
    #[arg(long, value_name = "URL", help = from::HELP)]
    from: Option<String>,
    #[command(flatten)]
    chosen: from::ChoiceFlags,
    /// Settings that you have already, to be held against the traffic
    #[arg(long, value_name = "PATH")]
    platforms: Vec<PathBuf>,
}

pub(super) fn run(args: Args) -> Outcome {
    logging::start_for_command();
    let mut tally = Tally::default();
    let (existing, problems) = files::load_platforms(&args.platforms).map_err(Failure::usage)?;
    tally.settings(&existing, &problems);
    let choice = args.chosen.choice()?;
    let stations = args.gather(&choice, &mut tally)?.by_station;
    if stations.is_empty() {
        tally.outcome()?;
        let sender = match Vec::from_iter(&choice.platforms)[..] {
            [] => String::new(),
            [only] => format!(" for {only}"),
            _ => " for any of those stations".into(),
        };
        return Err(Failure::new(Exit::Failed, format!("no message was found{sender}")));
    }
    let (existing, mut verdicts) = (Arc::new(existing), BTreeMap::<Verdict, u64>::new());
    let summary = counted(stations.len(), "station");
    for mut messages in stations.into_values() {
        let draft = Draft::of(messages.make_contiguous(), &existing);
        writeln!(io::stdout(), "{}", draft.toml)?;
        *verdicts.entry(draft.verdict).or_default() += 1;
    }
    let parts = verdicts.into_iter().map(|(verdict, count)| format!("{count} {}", words(verdict)));
    tally.finish_with(format_args!("{summary}: {}", parts.collect::<Vec<_>>().join(", ")))
}

fn words(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::NeedsNothing => "in no need of a draft",
        Verdict::Drafted => "drafted",
        Verdict::Undecided => "drafted with points left undecided",
        Verdict::NotDrafted => "not drafted",
        Verdict::Contradicted => "with settings that contradict the traffic",
    }
}

impl Args {
    fn gather(&self, choice: &Choice, tally: &mut Tally) -> Outcome<Latest> {
        let mut latest = Latest::default();
        if let Some(url) = &self.from {
            for found in from::open(url)?.messages(choice)? {
                latest.add(found?.1)?;
            }
        }
        let is_chosen = |message: &Message| {
            (choice.platforms.is_empty() || choice.platforms.contains(message.platform()))
                && choice.spans(message.transmitted())
        };
        for path in files::walk(&self.paths) {
            let path = path?;
            let content = Content::open(files::open(&path)?);
            for found in content.map_err(|error| PathError::new(&path, error))?.into_messages() {
                match found {
                    Ok(message) if is_chosen(&message) => latest.add(message)?,
                    Ok(_) => {}
                    Err(damage) => {
                        tally.damage(format_args!("{}: {damage}", files::name_of(&path)))
                    }
                }
            }
        }
        Ok(latest)
    }
}

/// Each station's latest messages, oldest first.
#[derive(Default)]
struct Latest {
    by_station: BTreeMap<String, VecDeque<Message>>,
    bytes: usize,
}

impl Latest {
    fn add(&mut self, message: Message) -> Outcome {
        let size = |message: &Message| size_of::<Message>() + message.bytes().len();
        self.bytes += size(&message);
        let kept = self.by_station.entry(message.platform().to_string()).or_default();
        let place = kept.partition_point(|other| other.transmitted() <= message.transmitted());
        kept.insert(place, message);
        if kept.len() > MAX_MESSAGES {
            self.bytes -= kept.pop_front().as_ref().map_or(0, size);
        }
        match self.bytes > MAX_MIB_HELD << 20 {
            true => Err(Failure::usage(format_args!(
                "over {MAX_MIB_HELD} MiB of messages to draft from: choose with --address, --netlist or --since"
            ))),
            false => Ok(()),
        }
    }
}
