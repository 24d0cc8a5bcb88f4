use super::*;

#[test]
fn a_target_prints_without_its_password() {
    let folder = tempfile::TempDir::new().unwrap();
    std::fs::write(folder.path().join("pw"), "\u{FEFF}s3cret\r\n").unwrap();
    let parse = |url: &str| Target::parse(url, folder.path()).unwrap();
    let inline = parse("postgres://me:s3cret@db:5433/data");
    for url in [
        "PostgreSQL://me@db:5433/data?password=s3cret",
        "postgres://me@db:5433/data?password-file=pw",
    ] {
        assert_eq!(parse(url), inline);
    }
    assert_ne!(parse("postgres://me:s3@c/r:et@db:5433/data"), inline);
    let mut cases = vec![
        ("postgres://me:s3@c/r:et@db:5433/data", "postgres://me@db:5433/data"),
        ("postgres://db/data?user=me&password=s3cret", "postgres://me@db/data"),
        ("sqlite:///var/a b.db", "sqlite:/var/a b.db"),
        ("/var/12:00.db", "sqlite:/var/12:00.db"),
        ("dir:/out?format=CSV&by=station", "dir:/out"),
    ];
    if cfg!(feature = "nats") {
        cases.push(("nats://s3cret@a,b:5", "nats://a:4222,b:5?stream=READOUT"));
    }
    for (url, shown) in cases {
        assert_eq!([format!("{}", parse(url)), format!("{:?}", parse(url))], [shown; 2]);
    }
}

#[test]
fn a_bad_url_is_refused_with_the_cause_and_no_password() {
    let cases = [
        ("", "the path is missing"),
        ("mysql://me:s3cret@db", "unknown kind of storage \"mysql\""),
        ("host=db password=s3cret", "expected sqlite:PATH"),
        ("postgres://me:s3cret@db/a?sslmod=require", "unknown option \"sslmod\""),
        ("postgres://me:a?s3cret@db/a", "%3F"),
        ("postgres://me:a?s3cret=1@db/a", "%3F"),
        ("postgres://me:a?secret=s3cret@db/a", "unknown option;"),
        ("postgres://me:s3cret/a", "port"),
        ("postgres://me:s3cret@/a", "the host is missing"),
        ("postgres://me:s3cret@db?sslmode=on", "sslmode must be"),
        ("postgres://me:s3cret@db?password-env=HOME", "only one of"),
        ("postgres://me@db?password-env=READOUT_UNSET", "\"READOUT_UNSET\" is not set"),
        ("postgres://me@db?sslrootcert=none.pem", "none.pem"),
        ("dir:out?format=xml", "expected raw, jsonl or csv"),
        ("dir:out?remember=0d", "remember must be"),
        ("dir:out?name={site}", "name: unknown field \"site\""),
        ("dir:out?name=../{date}", "name: must be a relative path"),
        ("dir:out?values=/{date}", "values: must be a relative path"),
        ("dir:out?name=a&values=a", "different files"),
    ];
    for (url, words) in cases {
        let error = failure(Target::parse(url, Path::new("")));
        assert!(error.contains(words) && !error.contains("s3cret"), "{url}: {error}");
    }
}

#[test]
fn a_server_that_never_answers_is_given_up_on() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for scheme in ["postgres"].into_iter().chain(cfg!(feature = "nats").then_some("nats")) {
        let url = format!("{scheme}://me@{}?timeout=1", silent.local_addr().unwrap());
        assert_eq!(failure(target(&url).open("job")), "cannot connect: no answer within 1 s");
    }
}
