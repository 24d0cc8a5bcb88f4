//! The whole way from an Iridium gateway to rows.

use std::io::Write;
use std::net::TcpStream;

use crate::site::{await_messages, query};
use crate::support::Server;

/// A DirectIP message from 300234000000010 with a DBCP #000 payload. The gateway's own estimate of
/// the position, 54.41 S 120.25 W, is not the buoy's.
const SESSION: [&str; 4] = [
    "01 0044",
    "01 001C EA21732F 333030323334303030303030303130 00 0007 0000 65E11832",
    "03 000B 03 36 6018 78 3A98 00000006",
    "02 0014 00304EDEDCC0276E82A511030B42B8D8249EF159",
];

#[test]
fn a_drifters_message_to_the_directip_port_becomes_rows_with_its_position() {
    let mut server = Server::start(
        "[[input]]\nname = 'sbd'\ntype = 'directip'\nlisten = 0\n\
         [[job]]\nname = 'drifters'\nschedule = 'follow'\nformat = 'dbcp'",
    );
    let mut gateway = TcpStream::connect(server.logged_after("\"sbd\": listening on ")).unwrap();
    gateway.write_all(&hex::decode(SESSION.concat().replace(' ', "")).unwrap()).unwrap();
    drop(gateway);
    await_messages(&server.path("drifters.db"), 1);
    let rows = query(
        &server.path("drifters.db"),
        "SELECT concat_ws(' ', platform, time, parameter, value, unit, latitude, longitude) \
         FROM observations WHERE parameter IN ('air_pressure', 'sea_temperature') ORDER BY 1",
    );
    assert_eq!(
        rows,
        [
            "300234000000010 2024-02-29T23:45:00Z air_pressure 1013.2 hPa -54.3216 -120.0004",
            "300234000000010 2024-02-29T23:45:00Z sea_temperature -1.85 degC -54.3216 -120.0004",
        ]
    );
}
