//! Everything that one kind of message from one station shows about its layout.

use jiff::Timestamp;
use readout_proto::Layout as Medium;

use super::body::{Body, Cell, Front};
use super::clock::Clock;
use super::habits::Habits;
use super::layout::{Layout, Series};
use super::traffic::{Schedule, Traffic};
use super::{doubts, packing, search};
use crate::settings::{NumberType, Order};

/// The most numbers in a message whose layout is searched for.
pub(super) const MAX_NUMBERS: usize = 640;
/// The search grows with the size of a message, so long ones are judged from fewer.
const MAX_NUMBERS_IN_ALL: usize = 12_000;

pub(super) struct Findings<'a> {
    /// The messages that were used, oldest first.
    pub bodies: Vec<Body<'a>>,
    /// The newest one's numbers, by place.
    pub cells: Vec<Cell>,
    pub habits: Habits,
    pub packing: Option<packing::Choice>,
    pub traffic: Traffic,
    /// The columns that date each row.
    pub clock: Option<Clock>,
    /// Those that date the whole message. They have no places.
    pub leading_clock: Option<Clock>,
    /// Best first.
    pub layouts: Vec<Layout>,
    pub doubts: Vec<String>,
}

impl<'a> Findings<'a> {
    /// `bodies` are of one front and size, oldest first. `None` if they hold no number or too many.
    pub fn of(mut bodies: Vec<Body<'a>>) -> Option<Self> {
        let (front, size) = (bodies.first()?.front, bodies[0].size);
        let numbers = if front == Front::Text {
            size
        } else {
            size.div_ceil(if front == Front::Binary { 2 } else { 3 })
        };
        (numbers <= MAX_NUMBERS).then_some(())?;
        bodies.drain(..bodies.len().saturating_sub(MAX_NUMBERS_IN_ALL / numbers));
        let times: Vec<i64> =
            bodies.iter().map(|it| it.message.transmitted().as_second()).collect();
        let is_goes = bodies[0].message.layout() == Medium::Domsat;
        let schedule = Schedule::of(&times, is_goes).map(|(schedule, kept)| {
            let mut kept = kept.into_iter();
            bodies.retain(|_| kept.next() == Some(true));
            schedule
        });
        let packing = if front == Front::Text { None } else { Some(packing::choose(&bodies)?) };
        let cut = |body: &Body<'_>| match &packing {
            Some(choice) => body.unpack(choice.packing, choice.count),
            None => body.words(),
        };
        let mut messages: Vec<Vec<Cell>> = bodies.iter().map(cut).collect();
        let is_label = |&place: &usize| messages.iter().all(|it| it[place].value.is_none());
        let labels: Vec<usize> = (0..size).filter(|it| packing.is_none() && is_label(it)).collect();
        for cells in &mut messages {
            labels.iter().rev().for_each(|&place| drop(cells.remove(place)));
        }
        let labels = labels.iter().enumerate().map(|(before, word)| word - before).collect();
        let mut traffic = grid(&messages, labels, schedule)?;
        let sent: Vec<Timestamp> = bodies.iter().map(|it| it.message.transmitted()).collect();
        let found = Clock::find(&traffic, &sent);
        let mut clock = found.filter(|_| matches!(front, Front::Text | Front::Packed));
        // A clock that comes once dates the newest value, and any layout may follow it.
        let leading_clock = clock.take_if(|clock| clock.width == traffic.places());
        if let Some(clock) = leading_clock {
            messages.iter_mut().for_each(|cells| drop(cells.drain(..clock.columns().len())));
            traffic = grid(&messages, traffic.labels, traffic.schedule)?;
        }
        let habits = Habits::of(&bodies, traffic.period());
        let (layouts, mut doubts) = match clock {
            Some(clock) => (vec![dated_rows(&traffic, clock)], Vec::new()),
            None => {
                let layouts = search::rank(&traffic, &habits);
                let doubts = doubts::about(&traffic, &layouts, &bodies[bodies.len() - 1]);
                (layouts, doubts)
            }
        };
        if front == Front::Binary {
            doubts.push(
                "Binary messages often mix types of number, and one type is tried for all.".into(),
            );
        }
        let cells = messages.pop()?;
        Some(Self {
            bodies,
            cells,
            habits,
            packing,
            traffic,
            clock,
            leading_clock,
            layouts,
            doubts,
        })
    }

    pub fn newest(&self) -> &Body<'a> {
        &self.bodies[self.bodies.len() - 1]
    }

    pub fn number_type(&self) -> Option<NumberType> {
        self.packing.as_ref().map(|choice| choice.packing.number)
    }
}

fn grid(messages: &[Vec<Cell>], labels: Vec<usize>, schedule: Option<Schedule>) -> Option<Traffic> {
    let newest = messages.last().filter(|cells| !cells.is_empty())?;
    let decimals = |place: usize| {
        let numbers = messages.iter().filter_map(|cells| cells[place].number());
        let mut decimals: Vec<i16> = numbers.map(|number| number.decimals()).collect();
        decimals.sort_unstable();
        decimals.get(decimals.len() / 2).map(|&usual| i32::from(usual).clamp(0, 9))
    };
    // Far past any reading, and small enough that sums stay finite.
    let value = |cell: &Cell| cell.number().map(|number| number.to_f64().clamp(-1e15, 1e15));
    let is_one_line = newest[0].line == newest[newest.len() - 1].line;
    Some(Traffic {
        messages: messages.iter().map(|cells| cells.iter().map(value).collect()).collect(),
        decimals: (0..newest.len()).map(decimals).collect(),
        lines: newest.iter().map(|cell| cell.line).filter(|_| !is_one_line).collect(),
        labels,
        schedule,
    })
}

/// Every column after the clock's is a sensor.
fn dated_rows(traffic: &Traffic, clock: Clock) -> Layout {
    let order = Order::NewestFirst;
    let column = |first| Series::new((first..traffic.places()).step_by(clock.width), order, None);
    let series = (clock.columns().len()..clock.width).map(column).collect();
    Layout { series, order, is_interleaved: true, slow_rows: Vec::new(), bits: 0.0 }
}
