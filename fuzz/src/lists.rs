//! Network lists, as text and as XML, and the lines of a list of users.
#![no_main]

use readout::proto::{Netlist, UserInfo, text};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let _ = Netlist::parse(file).map(|list| list.to_string());
    let _ = UserInfo::parse(&text::decode(file)).map(|user| user.to_string());
});
