//! Random bytes seldom get past a header, so these start from sound files.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::*;

pub fn sound_files() -> Vec<(&'static str, Vec<u8>)> {
    let feedback = "9732 0291      -150EF562017030419653 025210131512    50";
    vec![
        ("imma", (imma::core() + feedback).into()),
        ("immt", immt::version_5().into()),
        ("cmr5", coads::bytes(coads::CMR)),
        ("lmr5", coads::bytes(&[coads::LMR, coads::ATTACHMENTS].concat())),
        ("dcdf", dcdf::observation(1810, 5, 26, &[(11, 2), (18, 1), (22, -60)])),
        ("dcdf", dcdf::observation(3110, 12, 22, &[])),
        ("datawell", datawell::spt().into()),
        ("datawell", datawell::WVS.into()),
        ("datawell", datawell::WFT.into()),
        ("datawell", datawell::sdt()),
        ("datawell", datawell::hxv().into()),
        ("gauteboye", gauteboye::dat(0, 15)[..200].into()),
        ("gauteboye", gauteboye::dtt(0)[..200].into()),
        ("gauteboye", gauteboye::ITT.into()),
    ]
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// `decode` checks that identities stay unique.
    #[test]
    fn a_damaged_file_gives_distinct_readings_or_a_reason(
        (format, file) in select(sound_files()),
        edits in prop::collection::vec(
            (any::<Index>(), 0..3_usize, prop_oneof![any::<u8>(), select(b"09 -,\nZ".to_vec())]),
            1..8,
        ),
    ) {
        let mut file = file.repeat(2);
        for (place, removed, byte) in edits {
            let at = place.index(file.len() - removed);
            file.splice(at..at + removed, [byte]);
        }
        let decoded = decode(format, file);
        prop_assert!(!decoded.records.is_empty() || !decoded.problems.is_empty());
    }
}
