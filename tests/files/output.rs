use readout::decode::{Field, Number, Position, Record, Value};
use readout::output::{MessageWriter, OutputFormat, RecordWriter};

use super::*;

fn messages_as(format: OutputFormat, messages: &[Message]) -> Vec<u8> {
    let mut writer = MessageWriter::new(Vec::new(), format);
    messages.iter().for_each(|message| writer.write(message).unwrap());
    writer.flush().unwrap();
    writer.get_ref().clone()
}

fn record_as(writer: fn(Vec<u8>) -> RecordWriter<Vec<u8>>) -> String {
    let number = |text| Number::parse(text).unwrap();
    let mut record = Record::new("observation", "2024-07-22T15:30:00Z".parse().ok());
    (record.platform, record.station) = ("CE0000A1".into(), "=Mill, \"upper\"".into());
    record.position = Some(Position { latitude: number("-1.50"), longitude: number("2") });
    record.fields = vec![
        Field::new("HG", number("-10.20"), "ft"),
        Field::new("note", "@x", ""),
        Field::new("TA", Value::Missing, "degC"),
    ];
    let mut writer = writer(Vec::new());
    writer.write(&record).unwrap();
    writer.flush().unwrap();
    String::from_utf8(writer.get_ref().clone()).unwrap()
}

#[test]
fn record_csv_has_a_row_for_each_value_and_no_formula() {
    let rows = ["HG,-10.20,ft,good", "note,'@x,,good", "TA,,degC,missing"].map(|cells| {
        format!(
            "CE0000A1,\"'=Mill, \"\"upper\"\"\",2024-07-22T15:30:00Z,{cells},-1.50,2,,observation\n"
        )
    });
    let header =
        "platform,station,time,parameter,value,unit,quality,latitude,longitude,depth,kind\n";
    assert_eq!(
        record_as(|to| RecordWriter::new(to, OutputFormat::Csv)),
        header.to_owned() + &rows.concat()
    );
    assert_eq!(
        record_as(|to| RecordWriter::new(to, OutputFormat::Csv).without_header()),
        rows.concat()
    );
}

#[test]
fn record_json_keeps_decimals() {
    let expected = concat!(
        r#"{"platform":"CE0000A1","station":"=Mill, \"upper\"","kind":"observation","#,
        r#""time":"2024-07-22T15:30:00Z","latitude":-1.50,"longitude":2,"depth":null,"fields":["#,
        r#"{"name":"HG","value":-10.20,"unit":"ft","quality":"good"},"#,
        r#"{"name":"note","value":"@x","unit":"","quality":"good"},"#,
        r#"{"name":"TA","value":null,"unit":"degC","quality":"missing"}]}"#,
        "\n"
    );
    assert_eq!(record_as(|to| RecordWriter::new(to, OutputFormat::Jsonl)), expected);
}

#[test]
fn message_json_loses_nothing() {
    let hrit = binary::hrit_file(b"DCSH", &binary::blocks().concat());
    let mut messages =
        read_sound([&hrit, binary::DIRECTIP, b"//STATION a\n//POLL STOP 240722 103353\n"].concat());
    messages[0].received = "2024-07-22T15:34:00.123Z".parse().ok();
    assert_eq!(messages.len(), 5);
    assert_eq!(read_sound(messages_as(OutputFormat::Jsonl, &messages)), messages);
}

#[test]
fn messages_have_the_documented_forms() {
    let messages = read_sound(goes("=a\r\n"));
    let text = |format| String::from_utf8(messages_as(format, &messages)).unwrap();
    assert_eq!(text(OutputFormat::Raw), "CE0000A124204153353G30-0NN096WUB00004=a\r\n\n");
    assert_eq!(
        text(OutputFormat::Csv),
        "platform,transmitted,received,code,channel,header,data\n\
         CE0000A1,2024-07-22T15:33:53Z,,G,96,CE0000A124204153353G30-0NN096WUB00004,'=a\\r\\n\n"
    );
    let json = concat!(
        r#"{"platform":"CE0000A1","transmitted":"2024-07-22T15:33:53Z","received":null,"#,
        r#""layout":"domsat","code":"G","channel":96,"flags":93,"text":"=a\r\n","#,
        r#""base64":"Q0UwMDAwQTEyNDIwNDE1MzM1M0czMC0wTk4wOTZXVUIwMDAwND1hDQo="}"#,
        "\n"
    );
    assert_eq!(text(OutputFormat::Jsonl), json);
    let (read_back, damage) = read(format!("{}\n{json}", &json[..90]));
    assert_eq!((read_back, damage.len()), (messages, 1));
}
