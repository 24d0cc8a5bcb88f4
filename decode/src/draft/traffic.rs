//! One station's messages as a grid of numbers, with the schedule that they were sent on.

/// The minutes between transmissions that stations are given, longest first.
const PERIODS: [i64; 15] = [1440, 720, 480, 360, 240, 180, 120, 60, 30, 20, 15, 12, 10, 6, 5];
/// A GOES transmission this many seconds from its turn still counts as on time.
const GOES_SLACK: i64 = 45;

/// A number's *place* is its index in the message.
pub(super) struct Traffic {
    /// For each message, oldest first, the number in each place.
    pub messages: Vec<Vec<Option<f64>>>,
    /// The usual count of decimals in each place, unless its number is always missing.
    pub decimals: Vec<Option<i32>>,
    /// The line that each place is on. Empty if all are on one.
    pub lines: Vec<usize>,
    pub labels: Vec<Label>,
    pub schedule: Option<Schedule>,
}

/// A word of a text that is no number, and has no place.
pub(super) struct Label {
    /// The place of the next number.
    pub before: usize,
    /// As the newest message has it, in quotes.
    pub text: String,
}

impl Traffic {
    pub fn places(&self) -> usize {
        self.decimals.len()
    }

    /// The number in one place of each message.
    pub fn column(&self, place: usize) -> impl Iterator<Item = Option<f64>> + Clone {
        self.messages.iter().map(move |numbers| numbers[place])
    }

    /// How many transmissions were due from the message before this one up to it.
    pub fn turns_before(&self, message: usize) -> Option<usize> {
        let turns = &self.schedule.as_ref()?.turns;
        Some(turns[message] - turns[message.checked_sub(1)?])
    }

    pub fn period(&self) -> Option<i64> {
        self.schedule.as_ref().map(|schedule| schedule.period)
    }

    pub fn starts_line(&self, place: usize) -> bool {
        place == 0 || self.lines.get(place) != self.lines.get(place - 1)
    }
}

pub(super) struct Schedule {
    /// Seconds from one transmission to the next.
    pub period: i64,
    /// For each message, the periods since the first.
    pub turns: Vec<usize>,
}

impl Schedule {
    /// The schedule that most of these ascending Unix times keep, and which of them keep it.
    pub fn of(times: &[i64], is_goes: bool) -> Option<(Self, Vec<bool>)> {
        // A lost message makes a longer gap, which only some of the others are in step with.
        PERIODS.iter().find_map(|minutes| {
            let period = minutes * 60;
            let slack = if is_goes { GOES_SLACK } else { (period / 6).min(600) };
            let anchor = times.windows(2).rfind(|it| (it[1] - it[0] - period).abs() <= slack)?[0];
            let (mut turns, mut kept, mut strays) = (Vec::new(), Vec::new(), 0);
            for time in times.iter().map(|time| time - anchor + slack) {
                let is_in_step = time.rem_euclid(period) <= 2 * slack;
                let turn = Some(time.div_euclid(period));
                let turn = turn.filter(|turn| is_in_step && turns.last() != Some(turn));
                strays += usize::from(!is_in_step);
                kept.push(turn.is_some());
                turns.extend(turn);
            }
            let turns = turns.iter().map(|turn| (turn - turns[0]) as usize).collect();
            (strays * 5 <= times.len()).then_some((Self { period, turns }, kept))
        })
    }
}
