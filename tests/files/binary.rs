use readout::proto::Flags;

use super::*;

/// Header, location (south and west) and payload.
pub const DIRECTIP: &[u8] = b"\x01\x00\x33\
    \x01\x00\x1C\xEA\x21\x73\x2F300234000000010\x00\x29\x1E\x00\x02\x67\xE4\x76\x5C\
    \x03\x00\x0B\x03\x27\x75\x30\x4A\x3A\x98\x00\x00\x00\x06\
    \x02\x00\x03\xFF\n\x00";

fn block(id: u8, contents: &str) -> Vec<u8> {
    let contents = hex::decode(contents.replace(' ', "")).unwrap();
    let block = [&[id][..], &(contents.len() as u16 + 5).to_le_bytes(), &contents].concat();
    let crc = crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740).checksum(&block);
    [&block[..], &crc.to_le_bytes()].concat()
}

/// A message, one of an unknown type, a missed one and a binary one.
pub fn blocks() -> [Vec<u8>; 4] {
    let head = "A10000CE 50323353412024 00403353412024 B401 123E 5881 96 6020 5542 0000";
    [
        block(1, &format!("010000 1A 41 {head} C1B2")),
        block(9, "0102"),
        block(2, "020000 02 A20000CE 00003053412024 00003153412024 4910"),
        block(3, &format!("030000 03 00 {head} C1FF00")),
    ]
}

pub fn hrit_file(kind: &[u8; 4], body: &[u8]) -> Vec<u8> {
    let mut file = format!("{:32}{:<8}NSOF", "pH-24204153400-A.dcs", body.len() + 68).into_bytes();
    file.extend([kind, &[b' '; 12][..]].concat());
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file.extend(body);
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

#[test]
fn hrit_gives_all_three_block_types() {
    let messages = read_sound(hrit_file(b"DCSH", &blocks().concat()));
    let bytes: Vec<&[u8]> = messages.iter().map(|message| &message.bytes()[..]).collect();
    let expected: [&[u8]; 3] = [
        b"CE0000A124204153333?43-0HF096WUB00002A2",
        b"CE0000A224204153300M00+0NN073E--00029MISSING SCHEDULED DCP MESSAGE",
        b"CE0000A124204153333G43-0HF096WUB00003\xC1\xFF\0",
    ];
    assert_eq!(bytes, expected);
    assert_eq!(messages[0].flags, Flags(0x1011 | 0x800 | 0x8_0000 | 0x4000 | 0x400_0000));
    assert_eq!(messages[0].details.frequency_offset, Some(-49.4));
    assert_eq!(messages[2].flags, Flags(0x1011 | 0xC00 | 0x200));
}

#[test]
fn one_bad_byte_in_an_hrit_file_costs_at_most_its_block() {
    let file = hrit_file(b"DCSH", &blocks().concat());
    let sound = read_sound(&file);
    for index in 14..file.len() {
        let mut bad = file.clone();
        bad[index] ^= 0x44;
        let (messages, damage) = read(bad);
        assert!(messages.len() >= 2 && !damage.is_empty(), "{index}: {damage:?}");
        assert!(messages.iter().all(|message| sound.contains(message)), "{index}");
        assert!(!damage.iter().any(Damage::ends_early), "{index}");
    }
}

#[test]
fn half_written_binary_files_end_early() {
    let wrapper = b"\0\0\x10\x82\0\0\0\x10\0\0\0\0\0\0\0\0";
    let hrit = hrit_file(b"DCSH", &blocks().concat());
    for file in [[wrapper, &hrit[..]].concat(), hrit, DIRECTIP.to_vec()] {
        for len in 6..file.len() {
            let (_, damage) = read(&file[..len]);
            assert!(matches!(&damage[..], [only] if only.ends_early()), "{len}: {damage:?}");
        }
    }
}

#[test]
fn old_hrit_files_are_read_if_their_crc_holds() {
    let times = b"24204153352525 24204153353795";
    let (first, second) = (goes("one"), goes("two"));
    let body = [b"\x02\x02\x10\x01", first.as_bytes(), times, b"\x02\x02\0\x01", second.as_bytes()];
    let mut file = hrit_file(b"DCSD", &body.concat());
    let messages = read_sound(&file);
    assert_eq!(payloads(&messages), ["one", "two"]);
    assert_eq!(messages[0].details.carrier_stop.unwrap().to_string(), "2024-07-22T15:33:53.795Z");
    file[106] = b'x';
    let (messages, damage) = read(file);
    assert_eq!(
        (messages.len(), words(&damage)),
        (0, vec!["byte 181: HRIT file fails its CRC".into()])
    );
}

#[test]
fn directip_takes_the_form_that_dds_clients_expect() {
    let (messages, damage) = read([DIRECTIP, &DIRECTIP[..40], DIRECTIP].concat());
    let expected = b"ID=300234000000010,TIME=25085214916,STAT=00,MO=10526,MT=00002,CDR=EA21732F,\
                     LAT=-39.5,LON=-74.25,RAD=6,PLEN=3 IE:020003 \xFF\n\0";
    assert_eq!(
        messages.iter().map(|message| &message.bytes()[..]).collect::<Vec<_>>(),
        [expected; 2]
    );
    assert_eq!(words(&damage), ["byte 54: DirectIP message: 54 bytes announced, 40 present"]);
}
