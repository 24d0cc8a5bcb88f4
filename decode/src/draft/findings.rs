//! Everything that one kind of message from one station shows about its layout.

use jiff::Timestamp;
use readout_proto::Layout as Medium;
use readout_proto::text::quote;

use super::body::{Body, Cell, Front};
use super::clock::Clock;
use super::habits::Habits;
use super::layout::{Layout, Series};
use super::traffic::{Label, Schedule, Traffic};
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
    /// The labels among those, each before one of its columns.
    pub clock_labels: Vec<Label>,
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
        let all: Vec<Vec<Cell>> = bodies.iter().map(cut).collect();
        let newest = bodies[bodies.len() - 1];
        let sent: Vec<Timestamp> = bodies.iter().map(|it| it.message.transmitted()).collect();
        let is_word = |cell: &Cell| front == Front::Text && cell.value.is_none();
        let (mut messages, labels) = without_labels(&all, &newest, is_word);
        let mut traffic = grid(&messages, labels, schedule)?;
        let found = Clock::find(&traffic, messages.last()?, &sent);
        let mut clock = found.filter(|_| matches!(front, Front::Text | Front::Packed));
        // A clock that comes once dates the newest value, and any layout may follow it.
        let leading_clock = clock.take_if(|clock| clock.width == traffic.places());
        let mut clock_labels = Vec::new();
        if let Some(columns) = leading_clock.map(|clock| clock.columns.len()) {
            messages.iter_mut().for_each(|cells| drop(cells.drain(..columns)));
            clock_labels.extend(traffic.labels.extract_if(.., |label| label.before < columns));
            traffic.labels.iter_mut().for_each(|label| label.before -= columns);
            traffic = grid(&messages, traffic.labels, traffic.schedule)?;
        } else if clock.is_none() && all.iter().flatten().any(|cell| cell.stamp.is_some()) {
            let labels;
            (messages, labels) =
                without_labels(&all, &newest, |it| is_word(it) || it.stamp.is_some());
            traffic = grid(&messages, labels, traffic.schedule)?;
        }
        let habits = Habits::of(&bodies, traffic.period());
        let (layouts, mut doubts) = match clock {
            Some(clock) => (vec![dated_rows(&traffic, clock)], Vec::new()),
            None => {
                let layouts = search::rank(&traffic, &habits);
                let doubts = doubts::about(&traffic, &layouts, &newest);
                (layouts, doubts)
            }
        };
        if clock.or(leading_clock).is_none() && all.iter().flatten().any(|it| it.stamp.is_some()) {
            doubts.push("Its dates or times fit no clock that is drafted, and are skipped.".into());
        }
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
            clock_labels,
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

/// Takes out the cells that are labels in every message.
fn without_labels(
    messages: &[Vec<Cell>],
    newest: &Body<'_>,
    is_label: impl Fn(&Cell) -> bool,
) -> (Vec<Vec<Cell>>, Vec<Label>) {
    let (mut kept, mut labels) = (Vec::new(), Vec::new());
    for (index, cell) in messages.last().into_iter().flatten().enumerate() {
        if messages.iter().all(|cells| is_label(&cells[index])) {
            let text = quote(&newest.message.payload()[cell.bytes.clone()]);
            labels.push(Label { before: kept.len(), text });
        } else {
            kept.push(index);
        }
    }
    let numbers = |cells: &Vec<Cell>| kept.iter().map(|&index| cells[index].clone()).collect();
    (messages.iter().map(numbers).collect(), labels)
}

fn grid(messages: &[Vec<Cell>], labels: Vec<Label>, schedule: Option<Schedule>) -> Option<Traffic> {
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
    let series = (clock.columns.len()..clock.width).map(column).collect();
    Layout { series, order, is_interleaved: true, slow_rows: Vec::new(), bits: 0.0 }
}
