//! Keeps one copy of what configurations have in common. An export repeats a whole configuration
//! in each platform, and most differ in a coefficient or not at all.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::sync::Arc;

use crate::Name;
use crate::script::elements::{Conversion, Sensors};
use crate::script::language::{Program, Statement};

/// Each statement's label and text.
type Source = Box<[(Name, Box<str>)]>;

#[derive(Debug, Default)]
pub(crate) struct Pool {
    sensors: HashSet<Arc<Sensors>>,
    conversions: HashSet<Arc<(Conversion, Name)>>,
    /// By the address of their sensors, which `sensors` keeps alive, and by their source.
    programs: HashMap<(usize, Source), Arc<Program>>,
}

impl Pool {
    pub fn sensors(&mut self, sensors: Sensors) -> Arc<Sensors> {
        share(&mut self.sensors, sensors)
    }

    /// With the unit that results.
    pub fn conversion(&mut self, conversion: Conversion, unit: Name) -> Arc<(Conversion, Name)> {
        share(&mut self.conversions, (conversion, unit))
    }

    /// `program` is what these statements compile to with these sensors, which are from this pool.
    pub fn program(
        &mut self,
        statements: &[Statement<'_>],
        sensors: &Arc<Sensors>,
        program: Program,
    ) -> Arc<Program> {
        let source = statements.iter().map(|it| (it.label.into(), it.text.into())).collect();
        let key = (Arc::as_ptr(sensors).addr(), source);
        self.programs.entry(key).or_insert_with(|| Arc::new(program)).clone()
    }
}

fn share<T: Eq + Hash>(known: &mut HashSet<Arc<T>>, value: T) -> Arc<T> {
    known.get(&value).cloned().unwrap_or_else(|| {
        let new = Arc::new(value);
        known.insert(new.clone());
        new
    })
}
