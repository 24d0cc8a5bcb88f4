//! Operations, fields and data types, on vectors worked out from the language's description.

use super::Station;

#[test]
fn data_types_read_their_bytes() {
    let cases: &[(&str, &[u8], &str)] = &[
        ("A", b" -1.50", "-1.50"),
        ("a", b"1.5e2\r", "150"),
        ("A", b"1$.5", "error"),
        ("A", b"1 5", "error"),
        ("A", b" ///", "missing"),
        ("A", b"---", "missing"),
        ("A", b" M", "missing"),
        ("B", b"@I`", "608"),
        ("B", b"???", "262143"),
        ("B", b"@$`", "error"),
        ("B", b"///", "missing"),
        ("B", b"~~~~~~~~~~~", "error"),
        ("I", b"??~", "-2"),
        ("I", b"_??", "131071"),
        ("BD", b"`@E", "-5"),
        ("BT", b"@AE", "69"),
        ("O", b"`$E", "error"),
        ("C", b"DSR", "12.34"),
        ("BC", b"OAA", "-4.161"),
        ("C", b"Op@", "-7.168 suspect"),
        ("L", b"DCBA", "1234"),
        ("L", b"JCBA", "error"),
        ("L", b"@A@", "0.31247056"),
        ("X", b" 1aF", "431"),
        ("X", b"1G", "error"),
        ("S", b"open", "open"),
        ("BIN", b"\xFF\n", "-246"),
        ("UBIN", b"\xFF\n", "65290"),
        ("BINL", b"\x01\x80", "-32767"),
        ("UBINL", b"\x01\x80", "32769"),
        ("BIN", b"  ", "8224"),
        ("BIN", b"//", "12079"),
        ("G", b"\x01\x02", "513"),
        ("R", b"\"CRMC0101XX@A?? ", "MC0101XX\n001FFF"),
        ("Ascii", b"7", "7"),
    ];
    for (data_type, data, expected) in cases {
        let station = Station::new(&format!("st: F(S,{data_type},{},1)", data.len()));
        assert_eq!(station.values(data), format!("a {expected}"), "{data_type} {data:?}");
    }
}

/// `I?~` is the maker's example of NAN. The other two are its infinities.
#[test]
fn campbell_marks_for_a_failed_measurement_are_no_numbers() {
    let station = Station::new("st: 4F(S,C,3,1)").oldest_first();
    assert_eq!(station.values("I?~A??I??A|?"), "a missing, a missing, a missing, a 7999");
}

#[test]
fn fields_end_at_delimiters_and_line_ends() {
    let cases = [
        ("3F(S,A,7D' ',1)", " 1 2.5 3", "a 3, a 2.5, a 1"),
        ("3F(S,A,7D' ',1)", " 1  2", "a 2, a 1"),
        ("2(F(S,A,6D,,1),X)", "1,2", "a 2, a 1"),
        ("2(F(S,A,6D' ,:',1),X)", "1:2,3", "a 2, a 1"),
        ("2F(S,A,6D+,1)", "+1-2+3", "a -2, a 1"),
        ("F(S,A,6DS,1),X,F(S,A,1,2)", "1=2", "a 1, b 2"),
        ("F(S,A,6D!,1)", "1.5ft", "a 1.5"),
        (r"F(S,A,6D'\t',1)", "4\t5", "a 4"),
        ("3(F(S,Z,6D',',1),X)", "1,,3", "a 3, a error, a 1"),
        ("2F(S,A,9,1),/,F(S,A,9,2)", "1\r\n2", "a 1, b 2"),
        ("F(S,A,1,-1),F(S,A,1,1x),F(S,A,1,9),F(TO,A,1),F(S,A,1,1)", "12345", "a 5"),
        ("setMissing(Ice,Dry),2F(S,A,4,1)", " Dry dry", "a error, a missing"),
        (r#"F(S,"8",0,1),F(S,A,1,2)"#, "5", "a 8, b 5"),
    ];
    for (script, data, expected) in cases {
        assert_eq!(Station::new(&format!("st: {script}")).values(data), expected, "{script}");
    }
}

#[test]
fn a_value_that_may_be_cut_short_is_suspect() {
    assert_eq!(Station::new("st: 2F(S,B,3,1)").values("@@AJ"), "a 10 suspect, a 1");
    assert_eq!(Station::new("st: F(S,A,6D!,1)").values("12.$4"), "a 12 suspect");
}

#[test]
fn operations_move_the_cursor() {
    let cases = [
        ("3X,-2X", "2"),
        ("2/", "7"),
        (r"2/,X,1\", "4"),
        (r"/,2X,0\", "6"),
        ("2/,X,-2/", "1"),
        (r"\,X", "2"),
        (r"/,3X,\", "4"),
        ("/,2X,2P", "5"),
        ("9P,W", "4"),
        ("2 ( 1x, # 9x)", "3"),
        ("S(5,'3',st)", "3"),
        ("S(9,'5',next),9X\nnext: -1X", "3"),
        ("S(2,'3',next),9X\nnext: 0X", "3"),
        ("S(0,'2',next),9X\nnext: 0X", "1"),
        (r"S(9,'\012',st),X", "4"),
        ("C(3N,st),C('12',st),C(4N,next),9X\nNEXT: C(S,last),9X\nlast: X", "2"),
        ("F(F,A,2)\n1: 9X\n12: /", "4"),
        ("F(F,A,1)\nerror: X", "3"),
    ];
    for (script, expected) in cases {
        let station = Station::new(&format!("st: {script},F(S,A,1,1)"));
        assert_eq!(station.values("123\n456\n789"), format!("a {expected}"), "{script}");
    }
    for (target, expected) in [("S", "-"), ("N", "7"), ("A", "x"), ("P", "/")] {
        let station = Station::new(&format!("st: S(9,{target},st),F(S,S,1,1)"));
        assert_eq!(station.values("# /7x-"), format!("a {expected}"));
    }
}

#[test]
fn adjacent_statements_join_and_never_fall_through() {
    let station = Station::new("st: F(S,A,\nST: 1,1)\nother: F(S,A,1,2)");
    assert_eq!(station.values("12"), "a 1");
}

#[test]
fn a_missing_comma_costs_a_character_and_earns_a_warning() {
    let station = Station::new("st: 1x 12(F(S,A,1,1))");
    assert_eq!(station.values("012345"), "a 2, a 1");
    assert_eq!(
        station.load_problems(),
        [
            r#"p.xml: line 3: platform "Mill": script "ST": label "st", column 4: "1" is thrown away, as in OpenDCS: put a comma before it"#
        ]
    );
}

#[test]
fn scripts_that_do_not_compile_name_label_and_column() {
    let cases = [
        ("4x,metar(1)", r#"column 4: unknown function "metar""#),
        ("X>scn", r#"column 3: expected an operation, found "scn""#),
        ("2(F(S,A,3,1)", "column 2: parenthesis or quote is never closed"),
        ("/,C('a',gone)", r#"column 3: no statement is labelled "gone""#),
        ("S(9,X1E,st)", r#"column 1: target "X1E" is not 'text', S, N, A or P"#),
        ("F(S,Q,3,1)", r#"column 1: unknown data type "Q""#),
        ("F(S,A,D,1)", r#"column 1: length "D" is not like 6 or 6D' '"#),
        ("T(M0)", r#"column 1: T takes M, M with a number, or H, not "M0""#),
        ("12345678901X", "column 1: count has more than 9 digits"),
    ];
    for (script, expected) in cases {
        let station = Station::new(&format!("st: {script}"));
        let expected =
            format!(r#"p.xml: line 3: platform "Mill": script "ST": label "st", {expected}"#);
        assert_eq!(station.load_problems().last(), Some(&expected));
        assert_eq!(station.failure("1"), expected);
    }
    let deep = Station::new(&format!("st: {}{}", "(".repeat(9000), ")".repeat(9000)));
    assert!(deep.failure("1").ends_with("groups nest deeper than 32"));
}

#[test]
fn a_failed_script_gives_no_samples_and_says_why() {
    let cases = [
        ("F(S,A,1,1),1P,>st", "data byte 0: the script loops endlessly"),
        ("-2X,F(S,A,1,1)", "the script moved back past the start of the data"),
        ("F(S,A,1,1),F(T,A,2)", r#"data byte 1: "2x" is not a time of day"#),
        ("F(S,A,1,1),F(F,A,2)", r#"data byte 1: "2x" is not the label of a statement"#),
        ("999999999(999999999())", "over the limit of 200096 steps"),
        ("9X,F(S,A,1,1)", "found no sensor's value in the message"),
    ];
    for (script, expected) in cases {
        let failure = Station::new(&format!("st: {script}")).failure("12x");
        assert!(failure.ends_with(expected), "{failure}");
    }
}

#[test]
fn a_jump_to_no_label_starts_the_statement_again() {
    let station = Station::new("st: F(S,A,1,1),>again");
    assert_eq!(station.values("12"), "a 2, a 1");
    assert!(station.load_problems()[0].ends_with("so this statement starts again"));
}

#[test]
fn fields_note_their_bytes_in_the_payload() {
    let decoded = Station::new("st: 4X,F(S,B,3,1)").decode("bB1@@@A");
    assert_eq!(decoded.records[0].fields[0].source, Some(4..7));
    let text = "ID=300234000000010,TIME=25085214916,STAT=00 IE:020007 0B1@@@A";
    let station = Station::new("st: 15X,F(S,B,3,1)").on_medium("iridium", "300234000000010");
    let decoded = station.decode_message(&readout_proto::Message::iridium(text).unwrap());
    assert_eq!(decoded.records[0].fields[0].source, Some(4..7));
}

#[test]
fn going_back_to_a_first_line_of_one_byte_stops_after_it() {
    let station = Station::new(r"st: /,F(S,A,1,1),/,2\,W,F(S,A,1,2)");
    assert_eq!(station.values("`\n7\n8 "), "a 7, b 7");
}
