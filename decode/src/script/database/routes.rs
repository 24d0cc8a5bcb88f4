//! The choice of platform and script for a message.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use jiff::Timestamp;
use readout_proto::{Layout, Message, PlatformId};

use crate::script::listing::DecodesMedium;
use crate::script::logger_header::LoggerHeader;
use crate::script::plan::Plan;
use crate::script::settings::{Medium, MediumKind, Platform, Shared};
use crate::script::time::ShefHeader;
use crate::settings::Refusals;
use crate::{Decoded, Name, Output, Problem, Record};

#[derive(Debug, Default)]
pub(crate) struct Database {
    /// Of platforms that could not be read.
    pub refusals: Refusals,
    /// Of media whose script cannot run. The platform's other media still work.
    pub broken: Refusals,
    pub(super) routes: HashMap<PlatformId, Vec<Route>, foldhash::fast::RandomState>,
    pub shared: Shared,
    /// From network lists.
    pub(super) names: HashMap<PlatformId, Name>,
    pub(super) has_plans: OnceLock<()>,
    /// A measure of the memory that the files take.
    pub(super) entries: usize,
}

/// One medium of one platform.
#[derive(Debug)]
pub(super) struct Route {
    pub platform: Arc<Platform>,
    pub medium: Medium,
    /// Made for the first message, because files come in any order.
    pub plan: OnceLock<Result<Box<Plan>, Problem>>,
}

impl Route {
    /// False for a station that is only listed, whose messages are known by their content.
    pub fn is_scripted(&self) -> bool {
        !self.medium.script.is_empty() || self.platform.config.has_scripts()
    }
}

impl Database {
    pub fn contains(&self, id: &PlatformId) -> bool {
        self.routes.get(id).is_some_and(|routes| routes.iter().any(Route::is_scripted))
    }

    /// The media of the platforms that have no expiration.
    pub fn media(&self) -> impl Iterator<Item = DecodesMedium> {
        let routes =
            self.routes.values().flatten().filter(|route| route.platform.expiration == i64::MAX);
        routes.map(|route| DecodesMedium::new(&route.platform, &route.medium, &self.shared))
    }

    /// Gives records that have no station the name that a network list has for their id.
    pub fn name_stations(&self, id: &PlatformId, records: &mut [Record]) {
        let Some(name) = self.names.get(id) else { return };
        for record in records.iter_mut().filter(|record| record.station.is_empty()) {
            record.station = name.clone();
        }
    }

    /// Decodes a message, or gives the reason why not. False if no platform has its id.
    pub fn decode(&self, message: &Message, output: &mut dyn Output) -> bool {
        let device = self.device_id(message);
        let Some(route) = self.route(device.as_ref().unwrap_or(message.platform()), message, false)
        else {
            return false;
        };
        output.format("decodes");
        let platform = device.map(|id| id.as_str().into()).unwrap_or_default();
        if let Err(problem) =
            route.and_then(|route| self.plan(route)?.run(message, &platform, output))
        {
            output.problem(problem);
        }
        true
    }

    /// Decodes a file that has no header, for a platform that [`Self::contains`] knows.
    pub fn decode_bare(
        &self,
        id: &PlatformId,
        sent: Option<Timestamp>,
        data: &[u8],
        output: &mut dyn Output,
    ) {
        let message = |sent| {
            Message::named(id.clone(), sent, data.to_vec())
                .map_err(|error| Problem::damaged(error.to_string()))
        };
        let decode = || {
            // With no time the newest version is meant. The data must then hold every date, which
            // shows in that two far-apart times give the same.
            let times = [4_000_000_000, 3_210_987_654].map(|time| Timestamp::constant(time, 0));
            let first = message(sent.unwrap_or(times[0]))?;
            let plan = self.plan(
                self.route(id, &first, true)
                    .ok_or_else(|| Problem::needs_settings("no script"))??,
            )?;
            let [mut decoded, mut other] = <[Decoded; 2]>::default();
            plan.run(&first, &Name::default(), &mut decoded)?;
            if sent.is_none() {
                plan.run(&message(times[1])?, &Name::default(), &mut other)?;
                if other.records != decoded.records {
                    let reason =
                        "the script dates values by the time of the message: give it with --time";
                    return Err(Problem::needs_settings(reason));
                }
            }
            Ok(decoded)
        };
        output.format("decodes");
        match decode() {
            Ok(Decoded { records, problems, .. }) => {
                records.into_iter().for_each(|record| output.record(record));
                problems.into_iter().for_each(|problem| output.problem(problem));
            }
            Err(problem) => output.problem(problem),
        }
    }

    pub(super) fn plan<'a>(&self, route: &'a Route) -> Result<&'a Plan, Problem> {
        self.has_plans.get_or_init(|| ());
        let new = || {
            Plan::new(&route.platform, &route.medium, &self.shared, &mut Vec::new()).map(Box::new)
        };
        route.plan.get_or_init(new).as_deref().map_err(Problem::clone)
    }

    /// A logger file's station with its device added, if a platform has that id.
    pub(super) fn device_id(&self, message: &Message) -> Option<PlatformId> {
        let file = (message.layout() == Layout::Named).then(|| message.payload())?;
        let id =
            format!("{}-{}", message.platform(), LoggerHeader::of(file).device()?).parse().ok()?;
        (self.contains(&id) || self.refusals.of(&id).is_some()).then_some(id)
    }

    pub(super) fn route(
        &self,
        id: &PlatformId,
        message: &Message,
        is_bare: bool,
    ) -> Option<Result<&Route, Problem>> {
        use MediumKind::{Goes, Iridium, Other, Shef};
        if let Some(refusal) = self.refusals.of(id) {
            return Some(Err(refusal));
        }
        let routes = self.routes.get(id)?.iter().filter(|route| route.is_scripted());
        let any = routes.clone().next()?;
        let refuse = |route: &Route, cause: &str| {
            Some(Err(Problem::needs_settings(cause).at(&route.platform.place)))
        };
        let sent = message.transmitted().as_second();
        let kinds: &[MediumKind] = match message.layout() {
            Layout::Domsat if message.flags.is_goes() => &[Goes],
            Layout::Domsat => &[Other, Goes],
            Layout::Iridium => &[Iridium],
            _ if is_bare => &[Other, Shef, Iridium],
            _ if ShefHeader::find(message.payload(), sent).is_some() => &[Shef, Other],
            _ => &[Other, Shef],
        };
        let Some(kind) =
            kinds.iter().find(|kind| routes.clone().any(|route| route.medium.kind == **kind))
        else {
            return refuse(
                any,
                match kinds[0] {
                    Goes => "no TransportMedium with this id has a GOES MediumType",
                    Iridium => "no TransportMedium with this id has the MediumType iridium",
                    _ => "its script is for satellite messages with their headers",
                },
            );
        };
        let routes = routes.filter(|route| route.medium.kind == *kind);
        let version = routes.clone().min_by_key(|route| {
            let expiration = route.platform.expiration;
            (expiration < sent, expiration.abs_diff(sent))
        })?;
        let expiration = version.platform.expiration;
        if expiration < sent {
            return refuse(version, "expired before this message, and has no later version");
        }
        let channel = message.channel();
        let mut media = routes.filter(|route| route.platform.expiration == expiration);
        let on_channel = media.clone().find(|route| route.medium.channel == Some(channel));
        match on_channel.or_else(|| media.find(|route| route.medium.channel.is_none())) {
            Some(route) => Some(Ok(route)),
            None => refuse(version, &format!("no TransportMedium has ChannelNum {channel}")),
        }
    }
}
