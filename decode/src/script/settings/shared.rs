//! What platforms refer to by name, and may come in another file.

use std::collections::HashMap;
use std::sync::Arc;

use readout_proto::text::quote;
use readout_proto::xml::Element;

use super::config::Config;
use super::platform::{ConfigSource, Platform};
use super::pool::Pool;
use crate::Problem;
use crate::script::elements::{Place, Site, structure};
use crate::script::references::{Equivalences, Groups, Units};
use crate::script::time::Season;

/// Every key is in lower case.
#[derive(Debug, Default)]
pub(crate) struct Shared {
    /// It may have held a site's time zone.
    pub unreadable_file: Option<Problem>,
    configs: HashMap<String, Result<Arc<Config>, Problem>>,
    sites: HashMap<String, Arc<Site>>,
    /// Absent until an `EnumList` is read. A season that cannot be read is `None`.
    seasons: Option<HashMap<String, Option<Season>>>,
    pub units: Units,
    pub equivalences: Equivalences,
    pub groups: Groups,
    pub pool: Pool,
}

impl Shared {
    /// Takes in an element. False if it is of no interest.
    pub fn add(&mut self, element: &Element, file: &str, problems: &mut Vec<Problem>) -> bool {
        match &*element.name.to_ascii_lowercase() {
            "platformconfig" => {
                let name = element.attribute("ConfigName").unwrap_or_default();
                let place = Place { file, owner: &format!("configuration {}", quote(name)) };
                let config = structure::check(element, place, problems)
                    .and_then(|()| Config::read(element, place, &mut self.pool, problems));
                problems.extend(config.as_ref().err().cloned());
                self.configs.insert(name.to_ascii_lowercase(), config);
            }
            "site" => {
                let site = Arc::new(Site::read(element));
                self.sites.extend(site.names.iter().map(|(_, name)| (key(name), site.clone())));
            }
            "engineeringunitlist" => self.units.add(element, file, problems),
            "datatypeequivalencelist" => self.equivalences.add(element),
            "presentationgroup" => self.groups.add(element, file),
            "enumlist" => element.all("Enum").for_each(|list| self.add_seasons(list)),
            _ => return false,
        }
        true
    }

    fn add_seasons(&mut self, list: &Element) {
        let seasons = self.seasons.get_or_insert_default();
        if list.attribute("Name").is_some_and(|name| name.eq_ignore_ascii_case("Season")) {
            seasons.extend(list.all("EnumValue").filter_map(|value| {
                let season = value.children.iter().find_map(|child| Season::parse(&child.text));
                Some((key(value.attribute("EnumValue")?), season))
            }));
        }
    }

    pub fn config_of(&self, platform: &Platform) -> Result<Arc<Config>, Problem> {
        let lacking = |cause: &str| Err(Problem::needs_settings(cause).at(&platform.place));
        match &platform.config {
            ConfigSource::Own(config) => config.clone(),
            ConfigSource::Named(name) => {
                (self.configs.get(&key(name)).cloned()).unwrap_or_else(|| {
                    lacking(&format!("no file defines PlatformConfig {}", quote(name)))
                })
            }
            ConfigSource::None => lacking("has no PlatformConfig"),
        }
    }

    /// What a platform says of its site, then what the site's own element says.
    pub fn accounts_of<'a>(&'a self, site: &'a Site) -> impl Iterator<Item = &'a Site> + Clone {
        let others = site.names.iter().filter_map(|(_, name)| self.sites.get(&key(name)));
        std::iter::once(site).chain(others.map(|site| &**site))
    }

    /// A site with what it lacks taken from its own element.
    pub fn whole_site(&self, site: &Site) -> Site {
        let fuller = self.accounts_of(site).find(|account| !account.latitude.is_empty());
        Site { names: site.names.clone(), ..fuller.unwrap_or(site).clone() }
    }

    /// `None` if the `EnumList` lacks it, which OpenDCS takes for no season at all.
    pub fn season(&self, name: &str) -> Result<Option<&Season>, &'static str> {
        let season = self.seasons.as_ref().ok_or("which no EnumList defines")?.get(&key(name));
        let unreadable = "whose EditClass is not like 11/15-00:00 3/10-12:00 EST";
        season.map(|season| season.as_ref().ok_or(unreadable)).transpose()
    }
}

fn key(name: &str) -> String {
    name.to_ascii_lowercase()
}
