//! Which keys mean something in which format, so that no setting is ignored in silence.
//!
//! Every format honours the keys that name and place values.

use readout_proto::text::quote;

use crate::settings::{Keys, Platform, Sensor, TimeColumn};

type Size = fn(&Sensor) -> Result<usize, &'static str>;

#[derive(Clone, Copy)]
pub(crate) struct Meanings {
    keys: Keys,
    /// The keys of `options`. `None` if the format checks them itself.
    options: Option<&'static [&'static str]>,
    /// The format dates values by their sensors' settings, and so applies all of those itself.
    pub applies_sensors: bool,
    /// Fails for a column that the format could not read.
    pub(super) size: Option<Size>,
}

const NUMERIC: Keys =
    Keys::SCALE.union(Keys::OFFSET).union(Keys::MIN).union(Keys::MAX).union(Keys::MISSING);
const SCHEDULE: Keys = Keys::INTERVAL.union(Keys::PHASE).union(Keys::ORDER);
const ROWS: Keys = SCHEDULE.union(Keys::COUNT).union(Keys::DELAY);
const TABLE: Keys = ROWS
    .union(Keys::INTERLEAVED)
    .union(Keys::ROWS)
    .union(Keys::LEADING)
    .union(Keys::TRAILING)
    .union(Keys::TIME)
    .union(Keys::TIME_ZONE);
const SIGN: Keys = Keys::NUMBER.union(Keys::SIGNED);
const PACKED: Keys = SIGN.union(Keys::WIDTH);
/// All that [`unused_in_table`] may find.
const LEFT_IDLE_BY_COLUMNS: Keys =
    Keys::TIME_ZONE.union(Keys::ORDER).union(Keys::PHASE).union(Keys::DELAY);
const LOG: Keys = Keys::LABEL.union(Keys::TIME_ZONE);

impl Meanings {
    pub fn of(format: &str) -> Self {
        let gauge = |keys: Keys| Self {
            keys: keys | NUMERIC,
            options: Some(&[]),
            applies_sensors: true,
            size: None,
        };
        let packed = |keys: Keys| Self { size: Some(Sensor::characters), ..gauge(keys | PACKED) };
        let other = |keys, options| Self { options, applies_sensors: false, ..gauge(keys) };
        match format {
            "sutron-b" | "sutron-d" => packed(TABLE | Keys::APPEND),
            "sutron-c" => packed(SCHEDULE | LOG | Keys::APPEND),
            "sutron-shef" => gauge(SCHEDULE | Keys::LABEL),
            "sutron-csv" | "sutron-mis" => gauge(LOG),
            "sutron-ascii-column" => gauge(ROWS | Keys::APPEND),
            "sutron-ascii-sensor" => gauge(ROWS | Keys::TIME_ZONE),
            "nos" | "imfv283" => gauge(Keys::LABEL),
            "ott" => gauge(LOG | SIGN | Keys::PHASE | Keys::ORDER),
            "numbered-ascii" => gauge(SCHEDULE | LOG),
            "waterlog" => packed(TABLE),
            "packed-table" => packed(TABLE | Keys::SKIP),
            "text-table" => gauge(TABLE | Keys::SKIP | Keys::SEPARATORS),
            "binary-table" => Self {
                size: Some(Sensor::size_in_bits),
                ..gauge(TABLE | PACKED | Keys::SKIP | Keys::BITS)
            },
            // The format inside these two is checked when a message shows which it is.
            "sutron-iridium" | "goes-hdr" => Self { options: None, ..gauge(Keys::all()) },
            // A script has settings of its own, and runs only where TOML gives none.
            "decodes" => gauge(Keys::empty()),
            // Its one field is text.
            "rcn" => Self { keys: LOG, ..other(LOG, Some(&[])) },
            "apmt" => other(Keys::LABEL, Some(&["time-format", "sbe41-pressure-offset"])),
            "dbcp" => other(Keys::LABEL, Some(&["maker"])),
            "devil-xbt" => other(Keys::LABEL, Some(&["headerless"])),
            "spray" => other(Keys::LABEL, None),
            _ => other(Keys::LABEL, Some(&[])),
        }
    }

    /// Says which of the settings change nothing in `format`, if any.
    pub fn ignored(&self, format: &str, settings: &Platform, is_wrapped: bool) -> Option<String> {
        let is_known = |key: &&String| {
            self.options.is_none_or(|known| known.contains(&key.as_str()))
                || is_wrapped && *key == "inner-format"
        };
        let option = settings.options.keys().find(|key| !is_known(key));
        let option =
            option.map(|key| format!("`options` {} has no meaning in {format}", quote(key)));
        let mut unused = settings.keys - self.keys;
        let is_table = self.keys.contains(Keys::TIME) && self.keys != Keys::all();
        if is_table && settings.keys.intersects(LEFT_IDLE_BY_COLUMNS) {
            unused |= settings.keys & unused_in_table(format, settings);
        }
        match (unused.have_no_meaning_in(format), option) {
            (Some(keys), Some(option)) => Some(format!("{keys}; {option}")),
            (keys, option) => keys.or(option),
        }
    }
}

/// The keys that a table's own columns leave with nothing to do.
fn unused_in_table(format: &str, settings: &Platform) -> Keys {
    let reads_clock =
        |it: &Sensor| !matches!(it.time, None | Some(TimeColumn::Unix | TimeColumn::Age));
    let has_clock = format == "sutron-d" || settings.columns().any(reads_clock);
    let has_dated_rows = settings.sensors.iter().any(|column| column.time.is_some());
    let has_others = settings.leading.iter().chain(&settings.trailing).any(Sensor::gives_values);
    Keys::given([
        (Keys::TIME_ZONE, !has_clock),
        (Keys::ORDER, has_dated_rows),
        (Keys::PHASE | Keys::DELAY, has_dated_rows && !has_others),
    ])
}
