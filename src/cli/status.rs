//! `readout status`: how any LRGS is doing.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::time::Duration;

use readout_proto::Timestamp;
use readout_proto::status::{HourlyQuality, Status};

use super::failure::{Failure, Outcome};
use super::options::Login;
use crate::client::Client;

/// As often as OpenDCS's own status tool asks.
const EVENT_POLL: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub(super) struct Args {
    /// The server
    #[arg(long, value_name = "HOST[:PORT]")]
    server: String,
    /// Write JSON
    #[arg(long)]
    json: bool,
    /// Also show what the server has logged since this login
    #[arg(long)]
    events: bool,
    /// Go on showing events as they happen
    #[arg(long, requires = "events")]
    follow: bool,
    #[command(flatten)]
    login: Login,
}

pub(super) fn run(args: Args) -> Outcome {
    let server = args.login.endpoint(&args.server)?;
    let failed = |error| Failure::of_server(&server, error);
    super::block_on(async {
        let mut client = Client::connect(&server).await.map_err(failed)?;
        let status = client.status().await.map_err(failed)?;
        let events = if args.events { Some(client.events().await.map_err(failed)?) } else { None };
        if args.json {
            let mut json = serde_json::to_value(&status)?;
            events.inspect(|events| json["events"] = events.clone().into());
            writeln!(io::stdout(), "{json}")?;
        } else {
            let events =
                events.map(|events| format!("\nEvents\n{}", events.join("\n"))).unwrap_or_default();
            print_lines((describe(&status) + &events).lines())?;
        }
        if !args.follow {
            return client.goodbye().await.map_err(failed);
        }
        loop {
            tokio::time::sleep(EVENT_POLL).await;
            let events = client.events().await.map_err(failed)?;
            match args.json {
                true => events.iter().try_for_each(|event| {
                    writeln!(io::stdout(), "{}", serde_json::json!({ "event": event }))
                })?,
                false => print_lines(events.iter().map(String::as_str))?,
            }
        }
    })
}

/// A server's text cannot steer the terminal.
fn print_lines<'a>(mut lines: impl Iterator<Item = &'a str>) -> io::Result<()> {
    lines.try_for_each(|line| writeln!(io::stdout(), "{}", line.replace(char::is_control, " ")))
}

fn describe(status: &Status) -> String {
    let ago = |time: Option<Timestamp>| {
        time.map_or("never".into(), |time| age(status.time.as_second() - time.as_second()))
    };
    let usable = if status.is_usable { "usable" } else { "NOT USABLE" };
    let mut text =
        format!("{} ({}): {}, {usable}\n", status.hostname, status.version, status.state);
    let _ = writeln!(text, "Clock    {:.0}", status.time);
    let oldest = status.oldest.map(|time| format!(" since {time}")).unwrap_or_default();
    let _ = writeln!(text, "Archive  {} messages{oldest}", status.message_count);
    let _ = writeln!(text, "Clients  {} of {}", status.client_count, status.max_clients);
    let links = status.links.iter().map(|link| {
        let (good, with_errors) = link.quality.iter().fold((0, 0), |sum: (u64, u64), hour| {
            (sum.0.saturating_add(hour.good), sum.1.saturating_add(hour.with_errors))
        });
        vec![
            link.name.clone(),
            ago(link.last_message),
            good.to_string(),
            with_errors.to_string(),
            link.state.clone(),
        ]
    });
    table(&mut text, &["Input", "Last message", "Good, 24 h", "With errors", "State"], links);
    let clients = status.clients.iter().map(|client| {
        vec![
            client.user.clone(),
            client.host.clone(),
            client.message_count.to_string(),
            ago(client.last_request),
        ]
    });
    table(&mut text, &["Client", "From", "Messages", "Last request"], clients);
    let hour = |hour: &HourlyQuality| {
        vec![format!("{:02}:00", hour.hour), hour.good.to_string(), hour.with_errors.to_string()]
    };
    table(&mut text, &["Hour, UTC", "Good", "With errors"], status.quality.iter().map(hour));
    text
}

fn age(seconds: i64) -> String {
    match seconds {
        ..120 => format!("{} s ago", seconds.max(0)),
        120..7200 => format!("{} min ago", seconds / 60),
        7200..172_800 => format!("{} h ago", seconds / 3600),
        _ => format!("{} days ago", seconds / 86_400),
    }
}

/// Appends aligned columns after a blank line, unless there are no rows.
fn table(text: &mut String, headings: &[&str], rows: impl Iterator<Item = Vec<String>>) {
    let rows: Vec<Vec<String>> = [headings.iter().map(|&heading| heading.to_owned()).collect()]
        .into_iter()
        .chain(rows)
        .collect();
    if rows.len() == 1 {
        return;
    }
    let width = |column: usize| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(60)
    };
    let widths: Vec<usize> = (0..headings.len()).map(width).collect();
    text.push('\n');
    for row in &rows {
        let line: String =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  ")).collect();
        let _ = writeln!(text, "{}", line.trim_end());
    }
}
