//! Works out where packed numbers start, how wide they are and how they carry a sign.

use std::collections::HashSet;

use super::body::{Body, Cell, Front, Packing};
use super::doubts::DECISIVE_BITS;
use super::fit::{Steps, size_bits};
use crate::Value;
use crate::settings::NumberType;

/// A number is compared with this many before it, since one of them may be its sensor's.
const NEIGHBOURS: usize = 16;
/// A logger may put this many characters after even a short table: its name, a time and counts.
const MAX_APPENDED: usize = 64;

pub(super) struct Choice {
    pub packing: Packing,
    /// Numbers in a message.
    pub count: usize,
    /// Characters after them.
    pub trailing: usize,
    /// What the type of number rests on.
    pub reason: &'static str,
    /// Readings that give other numbers and fit about as well.
    pub rivals: Vec<Packing>,
}

/// `bodies` are of one front and size. `None` if they are not mostly numbers.
pub(super) fn choose(bodies: &[Body<'_>]) -> Option<Choice> {
    let (front, size) = (bodies.first()?.front, bodies[0].size);
    // The least, since damage in one message says nothing of the others.
    let (header, trailer) = bodies.iter().map(Body::foreign_ends).min()?;
    let count = |it: Packing| size.saturating_sub(it.skip + trailer) / it.width;
    let read =
        |it: Packing| -> Vec<_> { bodies.iter().map(|body| body.unpack(it, count(it))).collect() };
    let mut ranked: Vec<(f64, Packing)> = candidates(front, header)
        .into_iter()
        .filter(|(_, packing)| count(*packing) > 0)
        .map(|(handicap, packing)| {
            let unread = size - header - trailer - count(packing) * packing.width;
            (handicap + bits(&read(packing), packing.number) + 7.0 * unread as f64, packing)
        })
        .collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (least, mut packing) = *ranked.first()?;
    let contents =
        |it: Packing| read(it).into_iter().flatten().map(|cell| cell.value).collect::<Vec<_>>();
    let close = ranked.iter().take_while(|(bits, _)| *bits < least + DECISIVE_BITS);
    let mut rivals: Vec<Packing> = close.map(|(_, rival)| *rival).collect();
    let chosen = contents(packing);
    rivals.retain(|rival| contents(*rival) != chosen);

    let is_negative =
        |it: &Option<Value>| matches!(it, Some(Value::Number(it)) if it.to_f64() < 0.0);
    let mut reason = match packing.number {
        _ if matches!(front, Front::Waterlog { .. }) => "WaterLOG's own",
        NumberType::Signed if front == Front::Packed && !chosen.iter().any(is_negative) => {
            "the commonest; no negative number came, and sign-magnitude differs only in those"
        }
        _ => "it gives the smallest and smoothest numbers",
    };
    if front == Front::Packed {
        let fp2 = Packing { number: NumberType::Fp2, width: 3, skip: header, ..packing };
        let likeness = likeness_to_fp2(&read(Packing { number: NumberType::Unsigned, ..fp2 }));
        match likeness {
            Likeness::None => {}
            Likeness::Possible => rivals.insert(0, fp2),
            Likeness::Likely => rivals.insert(0, packing),
            Likeness::Sure => rivals.clear(),
        }
        if likeness >= Likeness::Likely {
            (packing, reason) = (fp2, "every number has the form of Campbell's FP2");
        } else if packing.width == 3 && has_header_of_letters(bodies, packing) {
            packing.skip += 3;
        }
    }
    let trailing = size - packing.skip - count(packing) * packing.width;
    // Prose, or a format that only starts like a table.
    let cells = read(packing).concat();
    let unread = cells.iter().filter(|cell| cell.value.is_none()).count();
    if unread * 5 > cells.len() || trailing > MAX_APPENDED.max(size / 2) {
        return None;
    }
    Some(Choice { packing, count: count(packing), trailing, reason, rivals })
}

/// The packings that a format allows, each with its handicap in bits.
fn candidates(front: Front, header: usize) -> Vec<(f64, Packing)> {
    use NumberType::{Float, SignMagnitude, Signed, Unsigned};
    let packed = |number, width| Packing { number, width, skip: 0, is_little_endian: None };
    let mut aligned = Vec::new();
    match front {
        Front::Packed => {
            for (width, width_bits) in [(3, 0.0), (2, 10.0), (4, 10.0)] {
                let numbers = [(Signed, 0.0), (SignMagnitude, 2.0), (Unsigned, 4.0)];
                aligned.extend(numbers.map(|(it, bits)| (width_bits + bits, packed(it, width))));
            }
        }
        Front::Binary => {
            for (number, width) in [(Signed, 2), (Unsigned, 2), (Float, 4), (Signed, 4)] {
                let packing = |it| Packing { is_little_endian: Some(it), ..packed(number, width) };
                aligned.extend([(0.0, packing(false)), (0.0, packing(true))]);
            }
        }
        Front::Waterlog { .. } => return vec![(0.0, packed(SignMagnitude, 3))],
        _ => return vec![(0.0, packed(Signed, 3))],
    }
    let shifted = |(bits, packing): (f64, Packing)| {
        let handicap = move |shift| if shift > 0 { bits + 4.0 } else { bits };
        (0..packing.width).map(move |it| (handicap(it), Packing { skip: header + it, ..packing }))
    };
    aligned.into_iter().flat_map(shifted).collect()
}

/// What the numbers take to write down, each by the one in its place in the message before.
fn bits(messages: &[Vec<Cell>], number_type: NumberType) -> f64 {
    let value = |cell: &Cell| match (cell.number()?.to_f64(), number_type) {
        // Bytes that are no floats read as absurdly large or small ones.
        (number, NumberType::Float) => {
            (number == 0.0 || (1e-4..1e7).contains(&number.abs())).then_some(number * 100.0)
        }
        (number, _) => Some(number),
    };
    let of_place = |place: usize| {
        let (mut bits, mut steps, mut last) = (0.0, Steps::default(), None);
        for cells in messages {
            match (value(&cells[place]), last) {
                (Some(number), Some(last)) => steps.add(number - last),
                (Some(number), None) => {
                    let before = cells[..place].iter().rev().take(NEIGHBOURS).filter_map(value);
                    let by_neighbour = before.map(|other| size_bits(number - other) + 3.0);
                    bits += by_neighbour.fold(size_bits(number), f64::min);
                }
                (None, _) if cells[place].value != Some(Value::Missing) => bits += 40.0,
                (None, _) => {}
            }
            last = value(&cells[place]).or(last);
        }
        bits + steps.bits()
    };
    (0..messages[0].len()).map(of_place).sum()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    None,
    Possible,
    Likely,
    Sure,
}

/// Whole numbers under 65,536 can pass for FP2. But most FP2 numbers have decimals, and a logger
/// keeps all the digits it has room for, so only one with three can have a mantissa under 800.
fn likeness_to_fp2(messages: &[Vec<Cell>]) -> Likeness {
    const ZERO: u32 = 3 << 13;
    let (mut levels, mut has_mark, mut are_full) = (HashSet::new(), false, true);
    for cell in messages.iter().flatten() {
        let number = cell.number().filter(|_| cell.line == 0);
        let Some(bits) = number.map(|number| number.to_f64() as u32) else { return Likeness::None };
        let (decimals, mantissa) = (bits >> 13 & 3, bits & 0x1FFF);
        let is_mark = bits == ZERO || (decimals == 0 && mantissa >= 8190);
        if bits >> 16 != 0 || (mantissa > 7999 && !is_mark) {
            return Likeness::None;
        }
        has_mark |= is_mark;
        are_full &= mantissa >= 800 || decimals == 3;
        levels.insert((decimals, bits >> 9));
    }
    match levels.iter().filter(|(decimals, _)| *decimals > 0).count() {
        0 => Likeness::None,
        fractional if are_full && (has_mark || fractional >= 7) => Likeness::Sure,
        fractional if fractional * 3 >= levels.len() * 2 => Likeness::Likely,
        _ => Likeness::Possible,
    }
}

/// Three capitals that never change are a maker's mark, like `BST`, and no number.
fn has_header_of_letters(bodies: &[Body<'_>], packing: Packing) -> bool {
    let first = |body: &Body<'_>| {
        let cells = body.unpack(packing, 2);
        let [first, _] = &cells[..] else { return None };
        Some(body.message.payload()[first.bytes.clone()].to_vec())
    };
    let letters = first(&bodies[0]).filter(|it| it.iter().all(u8::is_ascii_uppercase));
    let is_fixed = letters.is_some() && bodies.iter().all(|body| first(body) == letters);
    is_fixed && bodies.len() >= 4
}
