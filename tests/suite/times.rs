//! The times of events: each spelling, each trap, and times as people type them.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use jiff::Timestamp;
use stz::search::{Location, Timeline, Window};
use stz::{Archive, Metadata, ReadOptions, WriteOptions, Writer};

/// Central European time as a rule, which needs no database.
pub const BERLIN: &str = "CET-1CEST,M3.5.0,M10.5.0/3";

#[derive(Clone)]
pub struct InMemory(pub Vec<u8>);

impl Location for InMemory {
    fn open(&self, options: &ReadOptions) -> stz::Result<Archive> {
        options.open_source(self.0.clone())
    }
}

pub fn time(text: &str) -> SystemTime {
    text.parse::<Timestamp>().unwrap().try_into().unwrap()
}

/// The time and the number of lines of each event of a log that was last changed at `mtime`.
fn events_in(window: Window, mtime: &str, log: &str) -> Vec<(String, usize)> {
    let options = WriteOptions::new().level(stz::Level::Fast).index(true);
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    writer.add_file("a.log", Metadata::new(0o644, time(mtime)), log.as_bytes()).unwrap();
    let archive = InMemory(writer.finish().unwrap());
    let [with, without] = [true, false].map(|index| {
        let timeline = Timeline::new().window(window.clone());
        let events =
            timeline.read_options(ReadOptions::new().index(index)).events([archive.clone()]);
        let each = events.map(Result::unwrap).map(|event| {
            let lines = event.text().iter().filter(|&&byte| byte == b'\n').count();
            (Timestamp::try_from(event.time()).unwrap().to_string(), lines)
        });
        each.collect::<Vec<_>>()
    });
    assert_eq!(with, without);
    with
}

fn utc() -> Window {
    Window::in_zone("UTC").unwrap()
}

fn times_in(window: Window, mtime: &str, log: &str) -> Vec<String> {
    events_in(window, mtime, log).into_iter().map(|(time, _)| time).collect()
}

fn times(log: &str) -> Vec<String> {
    times_in(utc(), "2026-06-01T00:00:00Z", log)
}

fn sizes(log: &str) -> Vec<usize> {
    events_in(utc(), "2026-06-01T00:00:00Z", log).into_iter().map(|(_, lines)| lines).collect()
}

#[test]
fn each_spelling_has_its_value() {
    let spellings = [
        ("2026-03-09T14:05:07.123Z", "14:05:07.123"),
        ("2026-03-09T14:05:07.123+01:00", "13:05:07.123"),
        ("2026-03-09T14:05:07.123456789-0330", "17:35:07.123456789"),
        ("2026-03-09T14:05:07+0100", "13:05:07"),
        ("2026-03-09 14:05:07,123", "14:05:07.123"),
        ("2026-03-09 14:05:07 CET", "13:05:07"),
        ("2026-03-09 14:05:07.5 CEST", "12:05:07.5"),
        ("2026-03-09 14:05:07 PST", "22:05:07"),
        ("2026-03-09 14:05:07 +02", "12:05:07"),
        ("2026/03/09 14:05:07", "14:05:07"),
        ("20260309T140507", "14:05:07"),
        ("20260309-14:05:07", "14:05:07"),
        ("20260309-14:05:07:123", "14:05:07.123"),
        ("09/Mar/2026:14:05:07 +0100", "13:05:07"),
        ("Mon Mar 09 14:05:07.123456 2026", "14:05:07.123456"),
        ("Mon Mar  9 14:05:07 UTC 2026", "14:05:07"),
        ("Mon Mar  9 14:05:07 CET 2026", "13:05:07"),
        ("Mon, 09 Mar 2026 14:05:07 +0100", "13:05:07"),
        ("09-Mar-2026 14:05:07.123", "14:05:07.123"),
        ("09 Mar 2026 14:05:07", "14:05:07"),
        ("Mar 09, 2026 2:05:07 PM", "14:05:07"),
        ("March 9, 2026 12:05:07 AM", "00:05:07"),
        ("Mar  9 14:05:07", "14:05:07"),
        ("I0309 14:05:07.123456", "14:05:07.123456"),
        ("03-09 14:05:07.123", "14:05:07.123"),
        ("09.03.2026 14:05:07", "14:05:07"),
        ("3/9/2026 2:05:07 PM", "14:05:07"),
        ("26/03/09 14:05:07", "14:05:07"),
        ("260309 140507", "14:05:07"),
        ("1773065107.123", "14:05:07.123"),
        ("type=SYSCALL msg=audit(1773065107.123:42):", "14:05:07.123"),
        ("level=info ts=1773065107", "14:05:07"),
        (r#"{"level":30,"time":1773065107123,"#, "14:05:07.123"),
        (r#"{"ts": 1773065107123456,"#, "14:05:07.123456"),
        (r#"{"timestamp":"1773065107123456789","#, "14:05:07.123456789"),
        (r#"{"ts":1773065107.25,"#, "14:05:07.25"),
        ("10.0.0.1 - ann [09/Mar/2026:14:05:07 +0100]", "13:05:07"),
        (r#"{"t":{"$date":"2026-03-09T14:05:07.123-04:00"},"#, "18:05:07.123"),
        (r#"level=warn time="2026-03-09T14:05:07Z""#, "14:05:07"),
        ("42,web,2026-03-09 14:05:07,7,", "14:05:07"),
        ("<34>Mar  9 14:05:07", "14:05:07"),
        ("\u{FEFF}\x1B[32m2026-03-09 14:05:07\x1B[0m", "14:05:07"),
        ("\0\0\x002026-03-09 14:05:07", "14:05:07"),
    ];
    for (stamp, value) in spellings {
        let value = format!("2026-03-09T{value}Z");
        for log in [format!("{stamp} started\n"), format!("{stamp}\r\n"), stamp.into()] {
            assert_eq!(times(&log), [&*value], "{log}");
        }
        let (log, at) = (format!("{stamp} started\n"), time(&value));
        let count = |window| times_in(window, "2026-06-01T00:00:00Z", &log).len();
        let next = at + Duration::from_nanos(1);
        let windows = [utc().since(at).until(next), utc().until(at), utc().since(next)];
        assert_eq!(windows.map(count), [1, 0, 0], "{stamp}");
    }
}

#[test]
fn other_numbers_are_no_times() {
    let lines = [
        "2026-02-30 14:05:07 no such day",
        "2026-03-09 24:05:07 no such hour",
        "took 00:05:07",
        "ether 00:11:22:33:44:55",
        "order 1773065107 shipped",
        r#"{"bytes":1773065107}"#,
        "version 2026.03.09",
    ];
    assert_eq!(times(&lines.join("\n")), [""; 0]);
}

#[test]
fn a_second_date_in_a_message_is_not_its_time() {
    let stamped = ["2026-03-09T14:05:07Z"];
    assert_eq!(times("Mar  9 14:05:07 host expires 2031-01-01 00:00:00\n"), stamped);
    assert_eq!(times(r#"{"log":"2020-01-01 00:00:00 up","time":"2026-03-09T14:05:07Z"}"#), stamped);
    assert_eq!(times(r#"msg="since 2020-01-01 00:00:00" ts=1773065107"#), stamped);
}

#[test]
fn a_date_in_a_stack_trace_starts_no_event() {
    let trace = "Caused by: expired at 2026-03-09 10:00:00\n\
                 \t2026-03-09 11:00:00 was the last try\n\
                 \t2026-03-09 12:00:00 was the one before\n\
                 01/Jan/2020:00:00:00 +0000 is in the request\n";
    for stamp in ["2026-03-09 14:05:07", "ERROR 2026-03-09 14:05:07", "Mar  9 14:05:07"] {
        for events in [1, 5] {
            assert_eq!(sizes(&format!("{stamp} failed\n{trace}").repeat(events)), vec![5; events]);
        }
    }
}

#[test]
fn a_log_may_change_its_format_or_have_two_writers() {
    let (old, new) = ("Mar  9 14:05:07 old\n", "2026-03-09T14:06:00Z new\n");
    assert_eq!(sizes(&(old.repeat(200) + &new.repeat(3))), [1; 203]);
    assert_eq!(sizes(&[old, old, new].concat().repeat(5)), [1; 15]);
}

#[test]
fn a_missing_year_is_the_latest_that_the_modification_time_allows() {
    let year = |mtime, log| times_in(utc(), mtime, log)[0][..4].to_owned();
    assert_eq!(year("2026-01-02T00:00:00Z", "Dec 31 23:00:00 a\n"), "2025");
    assert_eq!(year("2026-03-08T12:00:00Z", "Mar  9 14:05:07 a\n"), "2026");
    assert_eq!(year("2026-03-01T12:00:00Z", "Mar  9 14:05:07 a\n"), "2025");
    assert_eq!(year("2025-12-31T20:00:00Z", "Jan  1 05:00:00 a\n"), "2026");
    assert_eq!(year("2026-06-01T00:00:00Z", "Feb 28 10:00:00 a\nFeb 29 10:00:00 b\n"), "2024");
}

#[test]
fn a_log_with_no_year_steps_back_at_each_wrap() {
    let days = ["Nov  5", "Feb 29", "Dec 31", "Jan  1", "Dec 31", "Jan  1", "Aug  1", "Mar  1"];
    let log = days.map(|day| format!("{day} 10:00:00 host up\n")).concat();
    let dates: Vec<_> = times(&log).iter().map(|time| time[..10].to_owned()).collect();
    assert_eq!(
        dates.join(" "),
        "2023-11-05 2024-02-29 2024-12-31 2025-01-01 2024-12-31 2025-01-01 2025-08-01 2026-03-01"
    );
    let year = utc().since(time("2024-01-01T00:00:00Z")).until(time("2025-01-01T00:00:00Z"));
    assert_eq!(times_in(year, "2026-06-01T00:00:00Z", &log).len(), 3);
}

#[test]
fn a_time_with_no_certain_zone_is_in_that_of_the_window() {
    let log = "2026-01-09 14:00:00 a\n2026-07-09 14:00:00 b\n2026-07-09 15:00:00 IST c\n\
               2026-07-09 16:00:00 CST d\n2026-07-09 17:00:00 CET e\n";
    let found = times_in(Window::in_zone(BERLIN).unwrap(), "2027-01-01T00:00:00Z", log);
    let hours: Vec<_> = found.iter().map(|time| &time[11..13]).collect();
    assert_eq!(hours, ["13", "12", "13", "14", "16"]);
}

#[test]
fn the_repeated_hour_matches_either_reading() {
    let log = ["01:50", "02:10", "02:50", "02:10", "02:50", "03:10"];
    let log = log.map(|clock| format!("2026-10-25 {clock}:00 up\n")).concat();
    let between = |since: &str, until: &str| {
        let [since, until] = [since, until].map(|clock| time(&format!("2026-10-{clock}:00Z")));
        let window = Window::in_zone(BERLIN).unwrap().since(since).until(until);
        let found = times_in(window, "2027-01-01T00:00:00Z", &log);
        found.iter().map(|time| &time[11..16]).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(between("24T00:00", "26T00:00"), "23:50 00:10 00:50 01:10 01:50 02:10");
    assert_eq!(between("25T00:00", "25T00:30"), "00:10 00:10");
    assert_eq!(between("25T01:30", "25T02:00"), "01:50 01:50");
}

#[test]
fn a_field_over_twelve_settles_the_order_of_day_and_month() {
    let first = |dates: &[&str]| {
        let log: String = dates.iter().map(|date| format!("{date} 10:00:00 up\n")).collect();
        times(&log)[0][..10].to_owned()
    };
    assert_eq!(first(&["03/04/2026"]), "2026-03-04");
    assert_eq!(first(&["03.04.2026"]), "2026-04-03");
    assert_eq!(first(&["03/04/2026", "13/04/2026"]), "2026-04-03");
    assert_eq!(first(&["03.04.2026", "03.13.2026"]), "2026-03-04");
    assert_eq!(first(&["03/04/26", "03/13/26"]), "2026-03-04");
}

#[test]
fn lines_out_of_order_are_found_and_keep_their_place() {
    let log = "2026-03-09 14:00:00 a\n1970-01-01 00:00:09 reset\n2031-01-01 00:00:00 wild\n\
               2026-03-09 14:00:05 b\n";
    assert_eq!(times(log)[1..3], ["1970-01-01T00:00:09Z", "2031-01-01T00:00:00Z"]);
    let count = |window| times_in(window, "2026-06-01T00:00:00Z", log).len();
    assert_eq!(count(utc().until(time("2000-01-01T00:00:00Z"))), 1);
    assert_eq!(count(utc().until(time("2027-01-01T00:00:00Z"))), 3);
    assert_eq!(count(utc().since(time("2030-01-01T00:00:00Z"))), 1);
}

#[test]
fn the_lines_before_the_first_stamp_are_an_event_at_its_second() {
    let log = "\tat the end\n\tof a trace\n2026-03-09 14:05:07.5 up\n";
    let expected = [("2026-03-09T14:05:07Z".into(), 2), ("2026-03-09T14:05:07.5Z".into(), 1)];
    assert_eq!(events_in(utc(), "2026-06-01T00:00:00Z", log), expected);
}

#[test]
fn typed_times_are_understood() {
    let window = Window::in_zone(BERLIN).unwrap();
    let parse = |text| window.parse(text).unwrap();
    for (text, value) in [
        ("2026-03-09", "2026-03-08T23:00:00Z"),
        ("2026-07-09 14:05", "2026-07-09T12:05:00Z"),
        ("2026/03/09 14:05:07,5", "2026-03-09T13:05:07.5Z"),
        ("2026-03-09T14:05:07.123Z", "2026-03-09T14:05:07.123Z"),
        ("2026-03-09t14:05:07-05:00", "2026-03-09T19:05:07Z"),
        ("2026-03-09 14:05 UTC", "2026-03-09T14:05:00Z"),
        ("2026-03-09 24:00", "2026-03-09T23:00:00Z"),
        ("@1773065107.25", "2026-03-09T14:05:07.25Z"),
    ] {
        assert_eq!(parse(text), time(value), "{text}");
    }
    let now = parse("now");
    for text in ["-2h", "2h ago", "2 hours ago", "-120min", "-1h 30m 1800s", "-1.5h30min"] {
        assert_eq!(parse(text), now - Duration::from_secs(7200), "{text}");
    }
    assert_eq!(parse("+1d"), now + Duration::from_secs(86_400));

    let window = Window::in_zone("+05:30").unwrap();
    let seconds = |text| window.parse(text).unwrap().duration_since(UNIX_EPOCH).unwrap().as_secs();
    let today = seconds("today");
    assert!((today + 19_800) % 86_400 == 0 && seconds("now") - today < 86_400);
    assert_eq!([seconds("yesterday"), seconds("tomorrow")], [today - 86_400, today + 86_400]);
    assert_eq!([seconds("01:00"), seconds("Yesterday 23:00")], [today + 3600, today - 3600]);
}

#[test]
fn a_typed_time_that_is_in_doubt_is_refused() {
    for (text, advice) in [
        ("03/09/2026", "day or the month"),
        ("09.03.2026 14:00", "day or the month"),
        ("1773065107", "bare number"),
        ("2h", "direction"),
        ("-2", "unit"),
        ("-6M", "minutes or months"),
        ("2026-02-30", "no such day"),
        ("2026-03-09 25:00", "no such time"),
        ("2026-03-09 14:05 CST", "offset"),
        ("2026-03-09 2:05 PM", "offset"),
        ("@1773065107123", "seconds since"),
        ("", "expected"),
        ("@1.é", "seconds since"),
        ("last tuesday", "expected"),
    ] {
        let error = utc().parse(text).unwrap_err().to_string();
        assert!(error.contains(advice), "{error}");
    }
    assert!(["Mars/Olympus", "UTC+1", "+25", ""].iter().all(|zone| Window::in_zone(zone).is_err()));
}
