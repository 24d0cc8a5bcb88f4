//! Criteria. What we send for them must read back.
#![no_main]

use readout::proto::criteria::Filter;
use readout::proto::{Criteria, Timestamp};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let now = Timestamp::constant(1_800_000_000, 0);
    if let Ok(criteria) = Criteria::parse(file) {
        Filter::new(&criteria, [], now);
        let sent = Criteria::parse(criteria.to_text(14, now).as_bytes()).expect("our own criteria");
        assert_eq!(sent.has_until(), criteria.has_until());
    }
});
