//! Files that other people's receivers and servers wrote.

use std::path::PathBuf;

use super::*;

fn corpus(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("READOUT_CORPUS").expect("READOUT_CORPUS is not set")).join(path)
}

fn file(path: &str) -> Vec<u8> {
    std::fs::read(corpus(path)).unwrap()
}

fn only_message(path: &str) -> Message {
    let [message] = read_sound(file(path)).try_into().unwrap();
    message
}

#[test]
#[ignore = "needs the corpus"]
fn hrit_file_gives_the_recorded_messages_bare_or_wrapped() {
    for name in ["pH-19137211100-A.dcs", "pH-19137211100-A.lrit"] {
        let messages = read_sound(file(&format!("samples/hrit/{name}")));
        let raw: Vec<u8> = messages.iter().flat_map(|m| [&m.bytes()[..], b"\n"].concat()).collect();
        assert_eq!(messages.len(), 31);
        assert_eq!(raw, file("samples/goes-messages/from-hrit-19137211100.dcp"));
    }
}

#[test]
#[ignore = "needs the corpus"]
fn message_files_give_every_message() {
    let cases = [
        ("goes-messages/from-hrit-19137211100.dcp", 31, 0),
        ("goes-messages/bst-A081B07E.dcp", 4, 0),
        ("goes-messages/geomag-imfv283.dcp", 4, 0),
        ("goes-messages/mixed-2023.dcp", 3, 0),
        ("goes-messages/nos-parity-errors.dcp", 13, 0),
        ("goes-messages/lrgs-dcpmsg-A123518C.xml", 1, 0),
        ("goes-messages/eddn-C514D73A-column.txt", 4, 0),
        ("goes-messages/campbell-fp2-80300118-short.txt", 0, 3),
        ("decodes/okvi4/OKVI4.data", 72, 0),
    ];
    for (path, sound, damaged) in cases {
        let (messages, damage) = read(file(&format!("samples/{path}")));
        assert_eq!((messages.len(), damage.len()), (sound, damaged), "{path}: {damage:?}");
    }
    let page = file("samples/goes-messages/eddn-C5149430-dollar.txt");
    let (messages, damage) = read(&page);
    assert_eq!(messages.len(), memchr::memmem::find_iter(&page, b"//START").count());
    assert!(matches!(&words(&damage)[..], [notice] if notice.contains("Max data limit reached")));
    let (trimmed, doubts) = read(file("samples/goes-messages/sutron-b-C7A01592-short.txt"));
    assert!(trimmed[0].payload().ends_with(b"@XWI ") && doubts.len() == 1);
}

#[test]
#[ignore = "needs the corpus"]
fn opendcs_archive_gives_what_opendcs_serves_from_it() {
    let essence = |path| {
        let messages = read_sound(file(path));
        let mut all: Vec<_> =
            messages.iter().map(|m| (m.received.unwrap(), m.bytes().clone())).collect();
        all.sort();
        all
    };
    let archived = essence("dds/opendcs-home/archive/archv-20261220.msg");
    assert_eq!(archived.len(), 209);
    assert_eq!(archived, essence("dds/opendcs-home/expected-messages.xml"));
}

#[test]
#[ignore = "needs the corpus"]
fn directip_samples_give_their_owners_values() {
    let sample = |name: &str| only_message(&format!("samples/iridium-directip/{name}"));
    assert_eq!(
        &sample("sbd-rs-0-mo.sbd").bytes()[..],
        b"ID=300234063904190,TIME=15190181508,STAT=00,MO=00075,MT=00000,CDR=70EC0769,PLEN=22 \
          IE:020016 test message from pete"
    );
    let gauge = sample("uhslc-kiritimati.isbd");
    assert_eq!((gauge.platform().as_str(), gauge.details.momsn), ("301434060001890", Some(40303)));
    assert_eq!(gauge.iridium_position(), Some((1.99072, -157.524)));
    assert!(gauge.payload().len() == 167 && gauge.payload().ends_with(b"KI-KIRITIMATI "));
    for (time, len) in [("160719_193136", 5), ("170801_000055", 340), ("170801_000115", 34)] {
        let message = sample(&format!("glacio-{time}.sbd"));
        assert_eq!(message.transmitted().strftime("%y%m%d_%H%M%S").to_string(), time);
        assert_eq!(
            (message.platform().as_str(), message.payload().len()),
            ("300234063556840", len)
        );
    }
    let doubtful = sample("glacio-self-timed.sbd");
    assert_eq!((doubtful.details.session_status, doubtful.code()), (Some(2), 'G'));
    assert!(sample("glacio-self-timed-extended-0.sbd").payload().starts_with(b"1,26,0,433:"));
    assert!(sample("glacio-self-timed-extended-1.sbd").payload().starts_with(b"1,26,"));
}

#[test]
#[ignore = "needs the corpus"]
fn mails_agree_with_their_file_names() {
    let mut sizes = Vec::new();
    for path in files::walk(&[corpus("samples/iridium-email")]).map(Result::unwrap) {
        let message = only_message(path.to_str().unwrap());
        let (momsn, mtmsn) = (message.details.momsn.unwrap(), message.details.mtmsn.unwrap());
        let time = message.transmitted().strftime("%Y%m%dT%H%M%SZ");
        let name = format!("co_{time}_{}_{momsn:06}_{mtmsn:06}_", message.platform());
        assert!(path.to_str().unwrap().contains(&name), "{name}");
        sizes.push((message.payload().len(), message.code(), message.iridium_position().is_some()));
    }
    let (empty, full) = ((0, 'G', true), (300, 'G', true));
    assert_eq!(sizes, [(0, '?', true), empty, full, full, (300, 'G', false), empty, full, full]);
}
