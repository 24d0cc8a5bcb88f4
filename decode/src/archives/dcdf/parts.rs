//! The five parts of a DCDF record, and the key that the first one holds.

use jiff::Timestamp;
use jiff::tz::Offset;

use crate::Problem;
use crate::archives::frames::whole_record;
use crate::layout::bits::Bits;

const KEY_WORDS: usize = 14;
/// Minutes from 1801 to 1970.
const UNIX_EPOCH_MINUTE: i64 = 88_885_440;

/// One record, with its key read.
pub(super) struct Parts<'a> {
    pub len: usize,
    pub record_type: u16,
    pub data_type: u16,
    pub latitude: i16,
    pub longitude: i16,
    pub minutes: u32,
    pub receipt: &'a [u8],
    /// Parts 3, 4 and 5.
    pub rest: [&'a [u8]; 3],
}

impl<'a> Parts<'a> {
    pub fn split(bytes: &'a [u8]) -> Result<Self, Problem> {
        let mut key = Bits::new(whole_record(bytes, 2 * KEY_WORDS)?);
        let mut lengths = [0; 6];
        for length in &mut lengths {
            *length = 2 * usize::from(key.u16_be()?);
        }
        let ([len, key_len, receipt, station, values, quality], record_type) =
            (lengths, key.u16_be()?);
        let adds_up = key_len == 2 * KEY_WORDS && len == lengths[1..].iter().sum();
        if !adds_up || !matches!(record_type, 0 | 10 | 110 | 120 | 130) {
            return Err(Problem::damaged("no record starts here"));
        }
        let mut body = Bits::new(&whole_record(bytes, len)?[key_len..]);
        Ok(Self {
            len,
            record_type,
            data_type: key.u16_be()?,
            latitude: key.i16_be()?,
            longitude: key.i16_be()?,
            minutes: key.u32_be()?,
            receipt: body.take(receipt)?,
            rest: [body.take(station)?, body.take(values)?, body.take(quality)?],
        })
    }

    /// The epoch is inferred, so the time must agree with the date and clock that part 2 repeats.
    pub fn time(&self) -> Result<Timestamp, String> {
        let minutes = self.minutes;
        let time = Timestamp::from_second((i64::from(minutes) - UNIX_EPOCH_MINUTE) * 60);
        let time = time.map_err(|_| format!("minute {minutes} is not a time"))?;
        let civil = Offset::UTC.to_datetime(time);
        let hundreds = |high: i8, low: i8| i16::from(high) * 100 + i16::from(low);
        let expected =
            [hundreds(civil.month(), civil.day()), hundreds(civil.hour(), civil.minute())];
        let Some(&[a, b, c, d]) = self.receipt.get(8..12).filter(|_| self.record_type != 0) else {
            return Ok(time);
        };
        match [i16::from_be_bytes([a, b]), i16::from_be_bytes([c, d])] {
            [date, clock] if date > 0 && [date, clock] != expected => {
                Err(format!("part 1 gives {time}, but part 2 gives {date:04} {clock:04}"))
            }
            _ => Ok(time),
        }
    }
}
