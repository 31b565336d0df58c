use super::record::{Kind, Record};
use super::{Header, LINE_LIMIT, Reader, Writer};
use crate::Config;

/// Every release must open this file whole. It is never rewritten.
const VERSION_1: &str = include_str!("../../tests/fixtures/trace-v1.jsonl");

fn read(bytes: &[u8]) -> Result<Vec<Record>, String> {
    let reader = Reader::new(bytes, LINE_LIMIT).map_err(|error| error.to_string())?;
    reader
        .collect::<Result<_, _>>()
        .map_err(|error| error.to_string())
}

#[test]
fn a_version_1_trace_opens_whole() {
    let records = read(VERSION_1.as_bytes()).unwrap();
    assert_eq!(records.len(), VERSION_1.lines().count() - 1);
    for (record, line) in records.iter().zip(VERSION_1.lines().skip(1)) {
        let stored: serde_json::Value = serde_json::from_str(line).unwrap();
        assert_eq!(serde_json::to_value(record).unwrap(), stored);
    }
    for event in
        "open close state sample reduction undo slow_start_exit timeout retransmit sent ack"
            .split(' ')
    {
        assert!(
            VERSION_1.contains(&format!(r#""event":"{event}""#)),
            "{event}"
        );
    }
}

#[test]
fn crlf_a_byte_order_mark_and_blank_lines_change_nothing() {
    let saved = format!("\u{feff}{}\r\n\r\n", VERSION_1.replace('\n', "\r\n"));
    assert_eq!(read(saved.as_bytes()), read(VERSION_1.as_bytes()));
}

#[test]
fn a_trace_cut_at_any_byte_keeps_its_whole_lines() {
    let mut lines = VERSION_1.lines();
    let header = lines.next().unwrap();
    for event in ["sample", "timeout", "ack"] {
        let line = VERSION_1
            .lines()
            .find(|line| line.contains(&format!(r#""event":"{event}""#)))
            .unwrap();
        let whole = format!("{header}\n{line}\n{line}");
        for cut in 1..line.len() {
            let mut reader =
                Reader::new(&whole.as_bytes()[..whole.len() - cut], LINE_LIMIT).unwrap();
            assert_eq!(reader.by_ref().map(Result::unwrap).count(), 1);
            assert!(reader.cut_off);
        }
    }
}

#[test]
fn any_other_fault_names_its_line() {
    let with_line_3 = |text: &str| {
        let mut lines: Vec<_> = VERSION_1.lines().collect();
        lines[2] = text;
        read(lines.join("\n").as_bytes()).unwrap_err()
    };
    assert!(with_line_3(r#"{"t":0.1,"conn":1,"ev"#).starts_with("line 3: EOF while parsing"));
    assert!(
        with_line_3(r#"{"t":0.1,"conn":1,"event":"sent"}"#)
            .starts_with("line 3: missing field `start`")
    );
    assert_eq!(
        with_line_3(&"x".repeat(LINE_LIMIT)),
        "line 3: the line is longer than 1048576 bytes"
    );
}

#[test]
fn other_files_are_refused_with_the_cure() {
    assert!(read(b"").unwrap_err().contains("not a cubic-tcp trace"));
    assert!(
        read(b"{\"a\":1}\n")
            .unwrap_err()
            .contains("not a cubic-tcp trace")
    );
    assert!(
        read(b"\xFF\xFE{\0")
            .unwrap_err()
            .contains("save it as UTF-8")
    );
    let later = VERSION_1.replacen(r#""version":1"#, r#""version":2"#, 1);
    assert!(read(later.as_bytes()).unwrap_err().contains("version 2"));
}

#[test]
fn a_code_page_or_a_damaged_header_is_named() {
    let latin_1: Vec<u8> = VERSION_1.chars().map(|letter| letter as u8).collect();
    assert_eq!(
        read(&latin_1).unwrap_err(),
        "line 15: the line is not UTF-8; save the file as UTF-8"
    );
    let damaged = VERSION_1.replacen("1500", "NaN", 1);
    let error = read(damaged.as_bytes()).unwrap_err();
    assert!(error.starts_with("line 1: the header is damaged: expected value at column"));
}

#[test]
fn events_and_fields_of_a_later_release_are_passed_over() {
    let header = VERSION_1.lines().next().unwrap();
    let later = format!(
        "{header}\n{}\n{}\n",
        r#"{"t":1,"conn":1,"event":"new","x":[1]}"#,
        r#"{"t":1,"conn":1,"event":"sent","start":1,"end":2,"x":3}"#
    );
    let kinds: Vec<_> = read(later.as_bytes())
        .unwrap()
        .into_iter()
        .map(|record| record.kind)
        .collect();
    assert_eq!(kinds, [Kind::Unknown, Kind::Sent { start: 1, end: 2 }]);
}

#[test]
fn a_full_disk_ends_the_trace_with_its_name() {
    let mut writer = Writer::create("/dev/full".as_ref(), &Header::of(&Config::new([]))).unwrap();
    for record in read(VERSION_1.as_bytes())
        .unwrap()
        .into_iter()
        .cycle()
        .take(5000)
    {
        writer.record(record);
    }
    let error = writer.finish().unwrap_err().to_string();
    assert!(
        error.starts_with("cannot write the trace /dev/full: No space left"),
        "{error}"
    );
}
