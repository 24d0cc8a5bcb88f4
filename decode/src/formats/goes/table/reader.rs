//! Finds where each value of a table lies, and when it was measured.

use std::fmt;
use std::ops::Range;

use readout_proto::text::quote;

use super::cells::Cells;
use super::row_time::RowTime;
use crate::formats::goes::readings::{Readings, needs};
use crate::formats::goes::schedule::{age, last_measurement};
use crate::settings::{Count, Sensor, TimeColumn};
use crate::{Field, Problem, Quality};

const MAX_VALUES: usize = 1 << 19;

/// What a message says about the time of its newest values.
#[derive(Clone, Copy)]
pub(crate) enum Newest {
    /// Nothing: they are the last measurements before the transmission.
    BeforeSending,
    /// They are the last measurements before this Unix time.
    Before(i64),
    /// The newest of all was measured at this Unix time.
    At(i64),
}

/// The columns of a message, and what its format knows about them.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub leading: &'a [Sensor],
    pub sensors: &'a [Sensor],
    pub trailing: &'a [Sensor],
    pub is_interleaved: bool,
    /// For sensors that give none.
    pub count: Count,
    pub newest: Newest,
}

/// How long a table is, in the units of its cells.
#[derive(Clone, Copy, Default)]
pub(crate) struct Length {
    pub fixed: usize,
    /// Of one value from each column with `count = "all"`.
    pub per_row: usize,
    /// A trailing column passes over whatever is left.
    is_open: bool,
}

/// A column, and its place in one message.
struct Placed<'a> {
    sensor: &'a Sensor,
    size: usize,
    count: usize,
    start: usize,
    /// From one value to the next. `None` where columns take turns and some are not in every row.
    stride: Option<usize>,
}

impl Length {
    /// The most of `available` units that the table can take.
    pub fn within(self, available: usize) -> usize {
        let spare = available.saturating_sub(self.fixed);
        self.fixed + if self.is_open { spare } else { self.rows(available) * self.per_row }
    }

    fn rows(self, available: usize) -> usize {
        available.saturating_sub(self.fixed).checked_div(self.per_row).unwrap_or(0)
    }
}

impl fmt::Display for Length {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.fixed, self.per_row) {
            (fixed, row) if self.is_open => write!(f, "at least {}", fixed + row),
            (fixed, 0) => write!(f, "{fixed}"),
            (0, row) => write!(f, "a multiple of {row}"),
            (fixed, row) => write!(f, "{fixed} and a multiple of {row}"),
        }
    }
}

impl<'a> Table<'a> {
    /// The table in the platform's settings. `what` describes the message, in case there is none.
    pub fn new(readings: &Readings<'a>, what: fmt::Arguments<'_>) -> Result<Self, Problem> {
        let settings = readings.context.settings.filter(|it| !it.sensors.is_empty());
        let wanted =
            "`sensors`, in the order sent, each with `name`, `count`, `interval` and `scale`";
        let settings = settings.ok_or_else(|| needs(what, wanted))?;
        let has_rows = || settings.sensors.iter().any(|column| column.time.is_some());
        Ok(Self {
            leading: &settings.leading,
            sensors: &settings.sensors,
            trailing: &settings.trailing,
            is_interleaved: settings.is_interleaved.unwrap_or_else(has_rows),
            count: Count::Exactly(1),
            newest: Newest::BeforeSending,
        })
    }

    /// Each column with its count, which is `None` for one that passes over whatever is left.
    fn columns(&self) -> impl Iterator<Item = (&'a Sensor, Option<Count>)> {
        let with = |usual| move |it: &'a Sensor| (it, Some(it.count.unwrap_or(usual)));
        let once = with(Count::Exactly(1));
        let last = move |it: &'a Sensor| match it.count {
            Some(Count::All) if it.skip > 0 => (it, None),
            _ => once(it),
        };
        let sensors = self.sensors.iter().map(with(self.count));
        self.leading.iter().map(once).chain(sensors).chain(self.trailing.iter().map(last))
    }

    pub fn length(&self, cells: &impl Cells) -> Result<Length, Problem> {
        let mut length = Length::default();
        for (column, count) in self.columns() {
            let size = size(column, cells)?;
            match count {
                Some(Count::Exactly(count)) => length.fixed += size * usize::from(count),
                Some(Count::All) => length.per_row += size,
                None => length.is_open = true,
            }
        }
        Ok(length)
    }

    /// Reads the values. If there are more or fewer than the settings say, any of them may belong
    /// to another sensor, so none is given out.
    pub fn read<C: Cells>(&self, cells: &C, readings: &mut Readings<'_>) -> Result<(), Problem> {
        self.read_measured(cells, self.length(cells)?, readings)
    }

    /// The same for a format that already has the table's [`Self::length`].
    pub fn read_measured<C: Cells>(
        &self,
        cells: &C,
        length: Length,
        readings: &mut Readings<'_>,
    ) -> Result<(), Problem> {
        let found = cells.len();
        if (1..=C::SLACK).contains(&length.per_row) {
            return Err(needs("rows under a byte cannot be told from padding", "a `count`"));
        }
        let least = length.fixed + length.per_row;
        if found < least || found - length.within(found) > C::SLACK {
            return Err(readings.mismatch(format!(
                "the message has {found} {}, which do not fit the settings: they expect {length}",
                C::UNITS
            )));
        }
        let placed = self.place(cells, length)?;
        let (leading, rest) = placed.split_at(self.leading.len());
        let (sensors, trailing) = rest.split_at(self.sensors.len());
        self.check_lines(sensors, cells, length.per_row > 0).map_err(|it| readings.mismatch(it))?;

        let once = || leading.iter().chain(trailing);
        let mut common = RowTime::default();
        once().try_for_each(|column| column.set_time(0, (&[], &[]), cells, &mut common))?;
        let row_times = row_times(sensors, common, cells, readings)?;
        let newest = match once().any(|it| it.sensor.time.is_some()) && row_times.is_none() {
            false => self.newest,
            true if matches!(common.whole, Some((TimeColumn::Age, _))) => {
                Newest::At(common.time(readings)?)
            }
            true => Newest::Before(common.time(readings)?),
        };
        if row_times.is_none() {
            readings.count_back_from_clock();
        }
        for (index, column) in placed.iter().enumerate() {
            let row = index.checked_sub(leading.len()).filter(|&index| index < sensors.len());
            let turns = row.map_or((&[][..], &[][..]), |index| sensors.split_at(index));
            let times = row_times.as_deref().filter(|_| row.is_some());
            let dating = match times {
                _ if !column.sensor.gives_values() => continue,
                Some(times) => Ok(Dating::ByRow(times)),
                None if row.is_none() && column.is_undated(newest) => Ok(Dating::Status),
                None => self.newest_of(column, newest, readings).map(Dating::From),
            };
            match dating {
                Ok(dating) => column.add(dating, turns, cells, readings),
                Err(problem) => readings.problem(problem),
            }
        }
        let stated = match newest {
            Newest::Before(time) => Some(time),
            _ => row_times.into_iter().flatten().flatten().max(),
        };
        if placed.iter().any(|column| column.sensor.time == Some(TimeColumn::Unix)) {
            stated.into_iter().for_each(|time| readings.check_is_past(time));
        }
        Ok(())
    }

    fn place(&self, cells: &impl Cells, length: Length) -> Result<Vec<Placed<'a>>, Problem> {
        let rows = length.rows(cells.len());
        let mut left_over = cells.len() - length.fixed - rows * length.per_row;
        let mut placed =
            Vec::with_capacity(self.leading.len() + self.sensors.len() + self.trailing.len());
        let (mut start, mut values) = (0, 0);
        for (sensor, count) in self.columns() {
            let (size, count) = match count {
                Some(Count::Exactly(count)) => (size(sensor, cells)?, count.into()),
                Some(Count::All) => (size(sensor, cells)?, rows),
                None => (std::mem::take(&mut left_over), 1),
            };
            placed.push(Placed { sensor, size, count, start, stride: Some(size) });
            (start, values) = (start + size * count, values + count);
        }
        if values > MAX_VALUES {
            return Err(Problem::damaged(format!(
                "{values} values are over the limit of {MAX_VALUES}"
            )));
        }
        let sensors = &mut placed[self.leading.len()..][..self.sensors.len()];
        if self.is_interleaved && !sensors.is_empty() {
            let is_even = sensors.iter().all(|column| column.is_in_step_with(&sensors[0]));
            let (mut start, row) = (sensors[0].start, sensors.iter().map(|it| it.size).sum());
            for column in sensors {
                (column.start, column.stride) = (start, is_even.then_some(row));
                start += column.size;
            }
        }
        Ok(placed)
    }

    /// Six values fit two sensors as well as three, but the lines that they stand on may not. A
    /// logger may break long lines anywhere, so with a fixed count only equal lines are evidence.
    fn check_lines(
        &self,
        sensors: &[Placed<'_>],
        cells: &impl Cells,
        is_any_count: bool,
    ) -> Result<(), String> {
        let is_plain = |it: &Placed<'_>| {
            it.is_in_step_with(&sensors[0]) && (self.is_interleaved || it.size == 1)
        };
        if cells.line_ends().len() < 2 || sensors.is_empty() || !sensors.iter().all(is_plain) {
            return Ok(());
        }
        let (start, row) = (sensors[0].start, sensors.iter().map(|it| it.size).sum::<usize>());
        let (total, unit) =
            (row * sensors[0].count, if self.is_interleaved { row } else { sensors[0].count });
        let mut ends: Vec<usize> = [0]
            .into_iter()
            .chain(cells.line_ends().iter().map(|end| end.saturating_sub(start).min(total)))
            .collect();
        ends.dedup();
        let is_astride = |line: &&[usize]| {
            line[0] / unit != (line[1] - 1) / unit
                && !line.iter().all(|end| end.is_multiple_of(unit))
        };
        let are_equal = ends.windows(2).all(|line| line[1] - line[0] == ends[1]);
        match ends.windows(2).find(is_astride).filter(|_| is_any_count || are_equal) {
            None => Ok(()),
            Some(line) => Err(format!(
                "byte {}: a line has {} values, which do not fit the settings: they expect {} of {unit}",
                cells.span(start + line[0]..start + line[1]).start,
                line[1] - line[0],
                if self.is_interleaved { "rows" } else { "runs" },
            )),
        }
    }

    /// The Unix time of a column's newest value.
    fn newest_of(
        &self,
        column: &Placed<'_>,
        newest: Newest,
        readings: &Readings<'_>,
    ) -> Result<i64, Problem> {
        let (sensor, name) = (column.sensor, || quote(column.sensor.name.as_str()));
        if sensor.interval.is_none() && (column.count > 1 || sensor.phase.is_some()) {
            let what = format_args!("sensor {} has a `phase` or several values", name());
            return Err(needs(what, "its `interval`"));
        }
        let time = match newest {
            Newest::BeforeSending => return Ok(last_measurement(sensor, readings.minute_sent()?)),
            Newest::Before(time) => return Ok(last_measurement(sensor, time)),
            Newest::At(time) => time,
        };
        // A slower sensor's newest value may be older than the newest of all.
        let shortest = self.sensors.iter().filter_map(|sensor| sensor.interval).min();
        if sensor.phase.is_none() && (sensor.interval.is_none() || sensor.interval == shortest) {
            Ok(time - sensor.delay.unwrap_or(0))
        } else if sensor.phase.is_some() || shortest.is_some_and(|it| time.rem_euclid(it) == 0) {
            Ok(last_measurement(sensor, time))
        } else {
            Err(needs(
                format_args!("the message does not date the slower sensor {}", name()),
                "its `phase`",
            ))
        }
    }
}

#[inline]
fn size(column: &Sensor, cells: &impl Cells) -> Result<usize, Problem> {
    let size = cells.size(column).map_err(|cause| {
        Problem::needs_settings(format!("sensor {}: {cause}", quote(column.name.as_str())))
    })?;
    Ok(size * usize::from(column.skip.max(1)))
}

/// The time of each row, if columns date them. A row whose time cannot be read has none.
fn row_times(
    sensors: &[Placed<'_>],
    common: RowTime,
    cells: &impl Cells,
    readings: &mut Readings<'_>,
) -> Result<Option<Vec<Option<i64>>>, Problem> {
    let parts = || sensors.iter().enumerate().filter(|(_, column)| column.sensor.time.is_some());
    let Some(rows) = parts().map(|(_, column)| column.count).min() else { return Ok(None) };
    if sensors.iter().any(|column| column.count > rows && column.sensor.skip == 0) {
        let wanted = "one `count` for all, or a time that comes once under `leading`";
        return Err(needs("there are more values than times", wanted));
    }
    let time_of = |row: usize| {
        let mut time = common;
        let set = |(index, column): (usize, &Placed<'_>)| {
            column.set_time(row, sensors.split_at(index), cells, &mut time)
        };
        let time = parts().try_for_each(set).and_then(|()| time.time(readings));
        time.map_err(|problem| readings.problem(problem)).ok()
    };
    Ok(Some((0..rows).map(time_of).collect()))
}

enum Dating<'a> {
    ByRow(&'a [Option<i64>]),
    /// Back from the newest value's Unix time.
    From(i64),
    Status,
}

/// The sensors before a column, and those from it on.
type Turns<'a> = (&'a [Placed<'a>], &'a [Placed<'a>]);

impl Placed<'_> {
    fn units(&self, index: usize, (before, rest): Turns<'_>) -> Range<usize> {
        let start = self.stride.map(|stride| self.start + stride * index).unwrap_or_else(|| {
            let row = self.sensor.rows.as_ref().map_or(index, |rows| rows[index].into());
            let taken = |columns: &[Placed<'_>], row: usize| -> usize {
                columns.iter().map(|it| it.size * it.values_before(row)).sum()
            };
            before.first().unwrap_or(self).start + taken(before, row + 1) + taken(rest, row)
        });
        start..start + self.size
    }

    fn values_before(&self, row: usize) -> usize {
        match &self.sensor.rows {
            Some(rows) => rows.partition_point(|&own| usize::from(own) < row),
            None => self.count.min(row),
        }
    }

    fn is_in_step_with(&self, other: &Self) -> bool {
        self.count == other.count && self.sensor.rows == other.sensor.rows
    }

    fn is_undated(&self, newest: Newest) -> bool {
        let Sensor { interval, phase, delay, .. } = self.sensor;
        self.count == 1
            && interval.or(*phase).or(*delay).is_none()
            && !matches!(newest, Newest::Before(_))
    }

    fn set_time(
        &self,
        row: usize,
        turns: Turns<'_>,
        cells: &impl Cells,
        time: &mut RowTime,
    ) -> Result<(), Problem> {
        let Some(part) = self.sensor.time else { return Ok(()) };
        let units = self.units(row, turns);
        let (Field { value, .. }, span) =
            (cells.field(units.clone(), self.sensor), cells.span(units));
        time.set(part, &value, span.start)
            .ok_or_else(|| span.is_not("the part of a time that its column says"))
    }

    fn add<C: Cells>(
        &self,
        dating: Dating<'_>,
        turns: Turns<'_>,
        cells: &C,
        readings: &mut Readings<'_>,
    ) {
        let (sensor, interval) = (Some(self.sensor), self.sensor.interval.unwrap_or(0));
        for index in 0..self.count {
            let units = self.units(index, turns);
            let field = cells.field(units.clone(), self.sensor);
            if field.quality == Quality::Error {
                readings.problem(cells.span(units).is_not(C::EXPECTED));
            }
            let time = match dating {
                Dating::From(newest) => {
                    newest - interval * age(self.sensor.order, index, self.count)
                }
                Dating::ByRow(times) => {
                    let Some(time) = times[index] else { continue };
                    time
                }
                Dating::Status => {
                    readings.status_of(sensor, field);
                    continue;
                }
            };
            readings.observe(time, sensor, field);
        }
    }
}
