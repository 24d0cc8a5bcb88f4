//! The keys that have a meaning in some formats and none in others.

bitflags::bitflags! {
    /// Each is named as in TOML, but in capitals.
    #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
    pub(crate) struct Keys: u32 {
        const LABEL = 1;
        const COUNT = 1 << 1;
        const INTERVAL = 1 << 2;
        const PHASE = 1 << 3;
        const DELAY = 1 << 4;
        const ORDER = 1 << 5;
        const INTERLEAVED = 1 << 6;
        const NUMBER = 1 << 7;
        const SIGNED = 1 << 8;
        const WIDTH = 1 << 9;
        const BITS = 1 << 10;
        const SKIP = 1 << 11;
        const LEADING = 1 << 12;
        const TRAILING = 1 << 13;
        const TIME = 1 << 14;
        const APPEND = 1 << 15;
        const TIME_ZONE = 1 << 16;
        const SEPARATORS = 1 << 17;
        const ROWS = 1 << 18;
        const SCALE = 1 << 19;
        const OFFSET = 1 << 20;
        const MIN = 1 << 21;
        const MAX = 1 << 22;
        const MISSING = 1 << 23;
    }
}

impl Keys {
    /// Those that are marked as given.
    pub fn given(keys: impl IntoIterator<Item = (Self, bool)>) -> Self {
        keys.into_iter().filter(|&(_, is_given)| is_given).map(|(key, _)| key).collect()
    }

    /// Says that these keys change nothing in `what`, if there are any.
    pub fn have_no_meaning_in(self, what: &str) -> Option<String> {
        if self.is_empty() {
            return None;
        }
        let spelt = |(name, _): (&str, _)| format!("`{}`", name.to_lowercase().replace('_', "-"));
        let names: Vec<String> = self.iter_names().map(spelt).collect();
        let verb = if names.len() == 1 { "has" } else { "have" };
        Some(format!("{} {verb} no meaning in {what}", names.join(", ")))
    }
}
