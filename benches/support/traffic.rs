//! Generated traffic shaped like GOES DCS: 30,000 platforms that each send hourly, with bodies of
//! 50 to 300 bytes, 70 % of them pseudobinary. The same number always gives the same body.

use std::io::Write;

use readout::proto::{Timestamp, time};

pub const PLATFORMS: u64 = 30_000;

/// A run of messages whose last was sent just before it was made.
#[derive(Clone, Copy)]
pub struct Traffic {
    pub count: u64,
    start: i64,
}

/// One transmission.
pub struct Transmission {
    pub address: String,
    /// `YYDDDHHMMSS`.
    pub time: String,
    pub channel: u64,
    pub data: Vec<u8>,
}

pub fn address(platform: u64) -> String {
    format!("{:08X}", (platform as u32 + 1).wrapping_mul(0x9E37_79B1))
}

impl Traffic {
    pub fn new(count: u64) -> Self {
        Self { count, start: Timestamp::now().as_second() - 60 - (count * 3600 / PLATFORMS) as i64 }
    }

    pub fn transmission(&self, number: u64) -> Transmission {
        let platform = number % PLATFORMS;
        let sent = Timestamp::from_second(self.start + (number * 3600 / PLATFORMS) as i64)
            .unwrap_or_default();
        let (mut station, mut random) =
            (fastrand::Rng::with_seed(platform), fastrand::Rng::with_seed(number << 20));
        let (len, is_pseudobinary) = (station.usize(50..=300), station.u8(..10) < 7);
        let mut data = if is_pseudobinary { b"bB1J".to_vec() } else { b"\"".to_vec() };
        // Each sensor gives eight readings that wander round a level of its own.
        for sensor in ["HG", "PC", "TA", "TW", "VB", "US", "UD", "XR"].iter().cycle() {
            let mut level = station.i32(300..30_000) + random.i32(-200..200);
            if !is_pseudobinary {
                let _ = write!(data, ":{sensor} 0 #15 ");
            }
            for _ in 0..8 {
                level += random.i32(-6..=6);
                match is_pseudobinary {
                    true => {
                        data.extend([12, 6, 0].map(|shift| 0x40 | (level >> shift & 0x3F) as u8))
                    }
                    false => drop(write!(data, "{}.{:02} ", level / 100, level % 100)),
                }
                if data.len() + 4 >= len {
                    return Transmission {
                        address: address(platform),
                        time: time::compact(sent),
                        channel: 1 + platform % 266,
                        data,
                    };
                }
            }
        }
        unreachable!("the sensors repeat until the body is long enough")
    }

    /// Writes every message as `readout pull --format raw` would.
    pub fn write_raw(&self, out: &mut impl Write) -> std::io::Result<()> {
        (0..self.count).try_for_each(|number| {
            let Transmission { address, time, channel, data } = self.transmission(number);
            write!(out, "{address}{time}G44+0NN{channel:03}EXE{:05}", data.len())?;
            out.write_all(&data)?;
            out.write_all(b"\n")
        })
    }
}
