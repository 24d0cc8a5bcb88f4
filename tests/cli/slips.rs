//! A newcomer's slips, each of which must be named with its remedy.

use crate::support::{Finished, Server, message, run};

fn go(site: &Server, line: &str) -> Finished {
    run(&mut site.command(&line.split(' ').collect::<Vec<_>>()))
}

fn site_with_a_message(data: &str) -> Server {
    let site = Server::prepare("");
    site.write("in.dcp", message("CE0000A1", 670, data));
    go(&site, "decode in.dcp --to a.db").ok();
    site
}

#[test]
fn slips_in_toml_are_named_in_both_kinds_of_settings() {
    let site = site_with_a_message("\":HG 10 #60 5.30");
    for (line, words) in [
        (r#"name = "C:\Users\me""#, "put it in single quotes"),
        (r#"name = "C:\gauges""#, "put it in single quotes"),
        ("name = “Mill”", "curly quotes"),
        ("name = “Mill Creek”", "curly quotes"),
        ("sensors = [{ name = 'a', scale = 0,01 }]", "decimal point"),
        ("scale = -0,5", "decimal point"),
        ("name = 'a'\nname = 'b'", "duplicate key \"name\""),
    ] {
        site.write("jobs.toml", format!("[[job]]\n{line}\n"));
        go(&site, "check --config jobs.toml").fails(2, words);
        site.write("gauges.toml", format!("[[platform]]\nid = 'CE0000A1'\n{line}\n"));
        go(&site, "decode --platforms gauges.toml in.dcp").fails(2, words);
    }
}

#[test]
fn a_workbook_is_not_taken_for_a_list() {
    let site = site_with_a_message("\":HG 10 #60 5.30");
    for start in [&b"PK\x03\x04\x14\0\x06\0"[..], b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"] {
        site.write("list", start);
        go(&site, "export --from a.db --netlist list").fails(2, "save it as CSV");
    }
}

#[test]
fn an_export_says_what_its_choices_left_out() {
    let site = site_with_a_message("\":HG 10 #60 5.30 M M :VB 10 #60 12.7");
    go(&site, "export --from a.db --quality good").fails(0, "2 values; --quality left out 2");
    go(&site, "export --from a.db --fields stage").fails(0, r#"among the names are "HG", "VB""#);
}

#[test]
fn a_blank_after_a_password_is_pointed_out_and_no_next_try_is_promised() {
    let site = Server::start("");
    site.write("password.txt", format!("{} \r\n", crate::support::PASSWORD));
    let pulled = site.pull(&["--password-file", "password.txt", "--to", "a.db"]);
    pulled.fails(3, "password.txt: the blank before or after the password");
    assert!(!pulled.stderr.contains("next try"), "{pulled:?}");
}

#[test]
fn a_battery_is_shown_to_hundredths_and_never_rounded_up_to_its_limit() {
    let site = site_with_a_message("\":VB 10 #60 10.9987");
    let shown = go(&site, "stations --from a.db --since 2024-07-22 --until 2024-07-23").ok();
    assert!(shown.contains("at 10.99 V, under 11 V") && !shown.contains("10.998"), "{shown}");
}
