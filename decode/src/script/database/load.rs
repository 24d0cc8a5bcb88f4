//! Adds DECODES files, one platform at a time.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use readout_proto::PlatformId;
use readout_proto::text::quote;
use readout_proto::xml::Element;

use super::routes::{Database, Route};
use crate::Problem;
use crate::script::elements::structure::{self, descendants};
use crate::script::plan::Plan;
use crate::script::settings::Platform;

/// Versions times media. Each message looks through those with its id.
const MAX_ROUTES_PER_ID: usize = 1000;
/// Over all files: see [`entries`].
const MAX_ENTRIES: usize = 1_500_000;
const MAX_PROBLEMS: usize = 1000;
/// Roots whose children are read one by one.
const LISTS: [&str; 3] = ["Database", "NetworkList", "PlatformList"];

impl Database {
    /// A first pass over an XML file, so that nothing is added from one that breaks off or is too
    /// large.
    pub fn admit_file(&mut self, file: &str, text: &str) -> Result<(), Problem> {
        let mut total = self.entries;
        read_each(file, text.into(), |element| {
            total += entries(&element);
            let too_many =
                || format!("the DECODES files are over the limit of {MAX_ENTRIES} entries");
            (total <= MAX_ENTRIES).then_some(()).ok_or_else(too_many)
        })
        .inspect_err(|problem| self.shared.unreadable_file = Some(problem.clone()))?;
        self.entries = total;
        Ok(())
    }

    /// Adds a file that [`Self::admit_file`] has passed. It need hold nothing about decoding.
    pub fn add_file(&mut self, file: &str, text: Cow<'_, str>) -> Result<Vec<Problem>, Problem> {
        if self.has_plans.take().is_some() {
            self.routes.values_mut().flatten().for_each(|route| route.plan = OnceLock::new());
        }
        let (mut problems, mut unshown, mut latest_ids) = (Vec::new(), 0, Vec::new());
        read_each(file, text, |element| {
            self.add(&element, file, &mut latest_ids, &mut problems);
            unshown += problems.drain(problems.len().min(MAX_PROBLEMS)..).count();
            Ok(())
        })?;
        problems.extend(
            (unshown > 0).then(|| Problem::note(format!("{file}: {unshown} more problems"))),
        );
        Ok(problems)
    }

    /// `latest_ids` are those of the platform before, to which a stray element most likely belongs.
    fn add(
        &mut self,
        element: &Element,
        file: &str,
        latest_ids: &mut Vec<PlatformId>,
        problems: &mut Vec<Problem>,
    ) {
        let media = descendants(element).filter(|inner| inner.is("TransportMedium"));
        let ids = media.filter_map(|medium| medium.attribute("MediumId")?.parse().ok());
        let refusal = if element.is("Platform") {
            *latest_ids = ids.collect();
            self.add_platform(element, file, problems).err()
        } else if element.is("NetworkList") || element.is("NetworkListEntry") {
            self.names.extend(descendants(element).filter_map(|entry| {
                let id = entry.attribute("TransportId")?.parse().ok()?;
                Some((id, entry.text_of("PlatformName")?.into()))
            }));
            None
        } else if self.shared.add(element, file, problems) {
            None
        } else {
            structure::stray(element).map(|cause| {
                let ids: Vec<_> = ids.collect();
                if !ids.is_empty() {
                    *latest_ids = ids;
                }
                Problem::needs_settings(format!("{file}: line {}: {cause}", element.line))
            })
        };
        if let Some(refusal) = refusal {
            latest_ids.drain(..).for_each(|id| self.refusals.refuse(id, &refusal));
            problems.push(refusal);
        }
    }

    fn add_platform(
        &mut self,
        element: &Element,
        file: &str,
        problems: &mut Vec<Problem>,
    ) -> Result<(), Problem> {
        let (platform, media) = Platform::read(element, file, &mut self.shared.pool, problems)?;
        let platform = Arc::new(platform);
        for medium in media {
            let new = Route { platform: platform.clone(), medium, plan: OnceLock::new() };
            let routes = self.routes.entry(new.medium.id.clone()).or_default();
            let (place, id) = (&platform.place, quote(new.medium.id.as_str()));
            let key = |route: &Route| {
                (route.medium.kind, route.medium.channel, route.platform.expiration)
            };
            match routes.iter().position(|old| key(old) == key(&new)) {
                Some(index) if routes[index].medium.script.is_empty() => drop(routes.remove(index)),
                Some(index) if Arc::ptr_eq(&routes[index].platform, &platform) => continue,
                Some(_) if new.medium.script.is_empty() => continue,
                Some(index) => {
                    let old = routes.remove(index).platform;
                    problems.push(Problem::note(format!(
                        "{place}: takes over id {id} from {}",
                        old.place
                    )));
                }
                None if routes.len() == MAX_ROUTES_PER_ID => {
                    return Err(Problem::needs_settings(format!(
                        "{place}: id {id} has over {MAX_ROUTES_PER_ID} media"
                    )));
                }
                None => routes.reserve_exact(1),
            }
            routes.push(new);
        }
        Ok(())
    }

    /// Finds the media whose script cannot run, and the settings that have no effect.
    pub fn cross_check(&mut self, is_overruled: impl Fn(&PlatformId) -> bool) -> Vec<Problem> {
        self.broken = Default::default();
        let mut problems = Vec::new();
        for route in self.routes.values().flatten() {
            let Route { platform, medium, .. } = route;
            if medium.script.is_empty() || is_overruled(&medium.id) {
                continue;
            }
            let mut warnings = Vec::new();
            if let Err(problem) = Plan::new(platform, medium, &self.shared, &mut warnings) {
                self.broken.refuse(medium.id.clone(), &problem);
                problems.push(problem);
            }
            problems
                .extend(warnings.into_iter().map(|cause| Problem::note(cause).at(&platform.place)));
            problems.truncate(MAX_PROBLEMS);
        }
        let mut seen = HashSet::new();
        problems.retain(|problem| seen.insert(problem.reason.clone()));
        problems.sort_by(|a, b| a.reason.cmp(&b.reason));
        problems
    }
}

fn read_each(
    file: &str,
    text: Cow<'_, str>,
    take: impl FnMut(Element) -> Result<(), String>,
) -> Result<(), Problem> {
    Element::parse_each(text, &LISTS, take)
        .map_err(|error| Problem::needs_settings(format!("{file}: {error}")))
}

/// An entry takes up to about 250 bytes. It is an element with attributes, such as a sensor or a
/// property, or 8 bytes of a script; a regular expression counts as 200.
fn entries(element: &Element) -> usize {
    let count = |inner: &Element| match inner.is("FormatStatement") {
        true => {
            1 + inner.text.len() / 8
                + 200 * inner.text.to_ascii_lowercase().matches("regex").count()
        }
        false => usize::from(!inner.attributes.is_empty() || inner.is("SiteName")),
    };
    descendants(element).map(count).sum()
}
