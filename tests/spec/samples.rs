//! Seeded texts that lead the encoders to use as much of their bitstreams as they can.

use fastrand::Rng;

const WORDS: [&str; 12] = [
    "pump",
    "valve",
    "sensorGateway",
    "north",
    "café",
    "Überdruck",
    "drained",
    "READY",
    "timeout",
    "it's",
    "counterrevolutionaries",
    "水位",
];

fn word(rng: &mut Rng) -> &'static str {
    WORDS[rng.usize(..WORDS.len())]
}

fn letters(rng: &mut Rng, len: usize) -> String {
    (0..len).map(|_| rng.lowercase()).collect()
}

/// A number whose length is as random as its digits.
fn any_size(rng: &mut Rng) -> u64 {
    rng.u64(..) >> rng.u32(..64)
}

fn clock(seconds: u64) -> String {
    format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60)
}

pub fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.u8(..)).collect()
}

/// Interleaved messages, with times that pass midnight, counters, and IDs that go with addresses.
pub fn log(rng: &mut Rng, lines: usize) -> String {
    let clients: Vec<_> = (0..40).map(|_| (rng.u32(..), rng.u8(..), rng.u8(..))).collect();
    let (mut millis, mut offset) = (86_390_000, 0);
    let mut text = String::new();
    for line in 0..lines {
        millis += rng.u64(..90);
        let (id, c, d) = clients[rng.usize(..clients.len())];
        let size = 4096 * rng.u64(1..900);
        let message = match rng.u8(..12) {
            0..4 => {
                format!("INFO request {line} of {id:08x} from 10.7.{c}.{d} took {}ms", rng.u8(..))
            }
            4..6 => {
                offset += size;
                format!("DEBUG wrote {size} bytes, {size} in all, up to offset {offset}")
            }
            6 => format!("WARN {} is {} at 0x{:X}", word(rng), word(rng), any_size(rng)),
            7 => format!("INFO job {id:08X}-{:04}-{:04x} ended", rng.u8(..), rng.u16(..)),
            8 => format!("INFO digest {:032x} 🌱", rng.u128(..)),
            9 => format!("DEBUG drift -{}.{:03} of {}", rng.u8(..9), rng.u16(..999), any_size(rng)),
            10 => format!("ERROR \x1b[31m{}\x1b[0m\n\tat Pump.run(Pump.java:{c})", word(rng)),
            _ => format!("INFO peer {id:08x} is 10.7.{c}.{d}"),
        };
        text += &format!("2026-03-02 {}.{:03} {message}\n", clock(millis / 1000), millis % 1000);
    }
    text
}

/// Rows with CRLF, in which some fields are sums and differences of others.
pub fn csv(rng: &mut Rng, rows: usize) -> String {
    let mut text = String::from("day,site,in,out,sum,net,total,stock,level,price\r\n");
    let (mut total, mut level) = ([0; 5], 0.0);
    for row in 0..rows {
        let (day, site, a, b) = (row / 5, row % 5, rng.i64(0..5000), rng.i64(0..900));
        total[site] += a;
        level += rng.f64() - 0.5;
        let (sum, net, total, decimals) = (a + b, b - a, total[site], rng.usize(..4));
        text += &format!("{day:05},{},{a},{b},{sum},{net},{total},{},", WORDS[site], total - b);
        text += &format!("{level:.decimals$},\"{},{:02}\"\r\n", 40 + day / 9, rng.u8(..100));
    }
    text
}

/// Readings with decimal commas, and with more or fewer digits after them.
pub fn readings(rng: &mut Rng, rows: usize) -> String {
    let (mut seconds, mut level) = (0, 500.0);
    let row = |_| {
        seconds += rng.u64(..4000);
        level += rng.f64() - 0.5;
        let (day, time, millis) = (1 + seconds / 86400, clock(seconds), rng.u16(..1000));
        let (decimals, mac) = (rng.usize(1..4), [0; 6].map(|_| format!("{:02x}", rng.u8(..))));
        let level = format!("{level:.decimals$}").replace('.', ",");
        format!("2026-03-{day:02}T{time},{millis:03}Z; {level} l; {}\n", mac.join(":"))
    };
    (0..rows).map(row).collect()
}

/// Objects with many fields, all on one line.
pub fn json(rng: &mut Rng, objects: usize) -> String {
    let mut text = String::from("[");
    for object in 0..objects {
        let id = rng.u32(..);
        text += &format!("{{\"id\":{id},\"at\":{},", 1_772_000_000_000 + 250 * object);
        for key in 'a'..='t' {
            text += &format!("\"{key}\":{},", rng.u8(..3));
        }
        text += &format!("\"again\":{id},\"score\":{},\"tag\":\"{}\"}},", rng.f64(), word(rng));
    }
    text + "null]"
}

/// Pages of padded tables, each mostly a repeat of the one before.
pub fn report(rng: &mut Rng, pages: usize) -> String {
    let mut rows: Vec<_> = (0..24).map(|_| (letters(rng, 7), rng.u32(..20_000))).collect();
    let mut text = String::new();
    for page in 0..pages {
        text += &format!("\x0cPage {page}\n{}\n", "-".repeat(48));
        for (row, (name, count)) in rows.iter_mut().enumerate() {
            if rng.u8(..12) == 0 {
                *count = rng.u32(..20_000) >> rng.u8(..12);
            }
            let share = f64::from(*count) / 7.0;
            text += &format!("{row:3} {name:<12}{count:8} {share:10.2} 0x{:04x}   ok\n", 3 * row);
        }
    }
    text
}

/// Lines of many templates in no order, of which a few are common.
pub fn chatter(rng: &mut Rng, lines: usize) -> String {
    let phrases: Vec<_> =
        (0..90).map(|_| format!("{} {} in", word(rng), letters(rng, 5))).collect();
    let line = |_| {
        let among = if rng.bool() { 2 } else { phrases.len() };
        format!("{} state {}\n", phrases[rng.usize(..among)], rng.u8(..4))
    };
    (0..lines).map(line).collect()
}

/// Words of which a few are common and many are rare, and gaps that hold stars and digits.
pub fn prose(rng: &mut Rng, words: usize) -> String {
    const GAPS: [&str; 9] = [", ", ".\n", "; \"", " - ", "*", " \\", "2 ", " 19", "\r\n"];
    let mut text = String::new();
    for _ in 0..words {
        // A word follows from its rank, so that all texts share a vocabulary.
        let rank = rng.u64(..2048) >> rng.u32(..11);
        text += &letters(&mut Rng::with_seed(rank), 1 + rank as usize % 9);
        text += GAPS.get(rng.usize(..50)).unwrap_or(&" ");
    }
    text
}

/// Values at and beyond the limits of forms and tokens, and the bytes that need escapes.
pub fn oddities(rng: &mut Rng, rounds: usize) -> Vec<u8> {
    let mut text = Vec::new();
    for _ in 0..rounds {
        let (a, b, width) = (any_size(rng), any_size(rng), rng.usize(1..40));
        let lines = [
            format!("wide {a:0width$} {b:width$} -{a}.{b}{b} {}\n", u64::MAX - a % 3),
            format!("hex {a:#x} {b:016X} {a:x}-{b:x} 0x-12 0xFfa0 aB12 x-1 --5 {:#018x}\n", !a),
            format!(
                "time {}.{a} 99:99:99 {}:{:02} v1.2.3.4.5.6.7.8.9.{}\n",
                clock(b),
                a % 99,
                b % 60,
                a % 9
            ),
            format!("\0\x01\x02 id\x03{} \x04\x05\x06\x07\x08={}\r\r\n\n", a % 50, b % 50),
        ];
        text.extend(lines.concat().bytes());
        text.extend([0xEF, rng.u8(0xF0..), b'7', rng.u8(0x80..), b'\n']);
    }
    text
}

/// Some of each kind. `scale` 1 gives about 30 KB.
pub fn texts(seed: u64, scale: usize) -> Vec<(&'static str, Vec<u8>)> {
    let rng = &mut Rng::with_seed(seed);
    vec![
        ("app.log", log(rng, 100 * scale).into()),
        ("flow.csv", csv(rng, 60 * scale).into()),
        ("tank.txt", readings(rng, 30 * scale).into()),
        ("events.json", json(rng, 15 * scale).into()),
        ("report.txt", report(rng, 4 * scale).into()),
        ("chatter.log", chatter(rng, 150 * scale).into()),
        ("odd.log", oddities(rng, 5 * scale)),
    ]
}
