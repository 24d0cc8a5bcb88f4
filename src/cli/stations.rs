//! `readout stations`: how each station is doing, for a person, a spreadsheet or cron.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use jiff::tz::TimeZone;
use readout_proto::Timestamp;
use readout_proto::text::counted;

use super::failure::{Exit, Failure, Outcome};
use super::from::{ChoiceFlags, Viewed};
use crate::config::Config;
use crate::health::{KnownOutages, Period, Row, RowFormat, Survey, Traffic, write_rows};

/// A longer report is not read.
const MAX_REPORTED: usize = 50;
const COLUMNS: [&str; 7] =
    ["Platform", "Station", "State", "Last heard (UTC)", "Received", "Battery", "Problems"];

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    Jsonl,
}

#[derive(clap::Args)]
#[command(after_help = "The period is the last 7 days, or the 7 days before --until.")]
pub(super) struct Args {
    #[command(flatten)]
    viewed: Viewed,
    #[command(flatten)]
    chosen: ChoiceFlags,
    /// How to write the stations
    #[arg(long, value_enum, ignore_case = true, default_value = "table")]
    format: Format,
    /// Say nothing if all is well; otherwise report what needs attention, and exit with status 6
    #[arg(long)]
    check: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    super::logging::start_for_command();
    let mut source = args.viewed.source();
    source.platforms.get_or_insert_default().extend_from_slice(&args.chosen.netlist);
    let config = Arc::new(Config::load(&source).map_err(Failure::usage)?);
    let choice = args.chosen.choice()?;
    let period = Period::new(choice.since, choice.until);
    let mut traffic = Traffic::new(config.clone(), args.viewed.stores(&config)?, period);
    traffic.ask_for(&choice.platforms);
    traffic.catch_up(None);
    if let Some(fault) = traffic.faults().pop() {
        return Err(Failure::new(Exit::Failed, fault));
    }
    let survey = Survey::new(&traffic, period, &KnownOutages::default());
    let mut rows = match choice.platforms.is_empty() {
        true => survey.rows(survey.ids().filter(|id| survey.is_watched(id) || !args.check)),
        false => survey.rows(&choice.platforms),
    };
    let nothing = rows
        .is_empty()
        .then(|| "No station was heard in the period, and no list names one.".to_owned());
    let (general, total) = (survey.feed_problem(&TimeZone::UTC).or(nothing), rows.len());
    rows.retain(|row| row.needs_attention() || !args.check);
    // A station whose settings were refused may be missing from the list, so this comes first.
    let settings = config.refused().expect_none().map_err(Failure::usage);
    if args.check && rows.is_empty() && general.is_none() {
        return settings;
    }
    let mut out = BufWriter::new(io::stdout().lock());
    let written = match args.format {
        Format::Table if args.check => report(&mut out, general.as_deref(), &rows, total),
        Format::Table => table(&mut out, &rows),
        Format::Csv => write_rows(&mut out, &rows, RowFormat::Csv),
        Format::Jsonl => write_rows(&mut out, &rows, RowFormat::Jsonl),
    };
    let written = written.and_then(|()| out.flush());
    general.filter(|_| !args.check || args.format != Format::Table).inspect(|it| super::say(it));
    settings?;
    match args.check {
        true => Err(Failure::already_told(Exit::NeedsAttention)),
        false => Ok(written?),
    }
}

fn report(
    out: &mut impl Write,
    general: Option<&str>,
    rows: &[Row<'_>],
    total: usize,
) -> io::Result<()> {
    general.iter().try_for_each(|problem| writeln!(out, "{problem}"))?;
    if !rows.is_empty() {
        let verb = if rows.len() == 1 { "needs" } else { "need" };
        writeln!(out, "{} of {} {verb} attention:", rows.len(), counted(total, "station"))?;
    }
    for row in rows.iter().take(MAX_REPORTED) {
        let who = printable(format!("{} {}", row.id, row.name()).trim());
        writeln!(out, "  {who}: {}", row.problems(&TimeZone::UTC).join(" "))?;
    }
    match rows.len().saturating_sub(MAX_REPORTED) {
        0 => Ok(()),
        more => writeln!(out, "  and {more} more, which are listed without --check"),
    }
}

fn table(out: &mut impl Write, rows: &[Row<'_>]) -> io::Result<()> {
    let cells = rows.iter().map(|row| {
        let report = &row.report;
        let last = report.last_heard.and_then(|second| Timestamp::from_second(second).ok());
        [
            row.id.to_string(),
            printable(row.name()),
            report.state.as_str().to_owned(),
            last.map_or("-".into(), |time| time.strftime("%Y-%m-%d %H:%M").to_string()),
            report
                .expected()
                .map_or(report.received.to_string(), |all| format!("{} of {all}", report.received)),
            row.latest.volts_to_show().map_or("-".into(), |volts| format!("{volts} V")),
            row.problems(&TimeZone::UTC).join(" "),
        ]
    });
    let lines: Vec<[String; 7]> = [COLUMNS.map(str::to_owned)].into_iter().chain(cells).collect();
    let width =
        |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: [usize; 7] = std::array::from_fn(width);
    lines.iter().try_for_each(|line| {
        let padded: String =
            line.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        writeln!(out, "{}", padded.trim_end())
    })
}

/// A name may come from a message or a database.
fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{FFFD}")
}
