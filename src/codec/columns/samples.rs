//! Generated logs for tests, with the oddities that log compressors are known to corrupt.

use fastrand::Rng;

/// Spellings that a careless codec would normalise, overflow on or take for its own marks.
pub const ODDITIES: &[&[u8]] = &[
    b"007",
    b"000",
    b"1.50",
    b"-0",
    b"-0.0",
    b"+1",
    b"--5",
    b"1e5",
    b"1.",
    b".5",
    b"1..2",
    b"1,000,000",
    b"1234567890123456789012345678901234567890",
    b"0000000000000000000000000000000000000001",
    b"9999999999999999999",
    b"18446744073709551615",
    b"18446744073709551616",
    b"-9223372036854775808",
    b"0.12345678901234567890123",
    b"9999999999.999999999",
    b"2024-13-45",
    b"2024-02-30T25:61:61Z",
    b"9999/99/99",
    b"31/Foo/2024",
    b"31/Dec/20245",
    b"Dec  5",
    b"Sun Jan 00",
    b"23:59:60",
    b"99:59:59.999999999",
    b"1:02:03,4",
    b"12:34:567",
    b"00:00:00.0000000000",
    b"010.1.2.3",
    b"1.2.3.4567",
    b"256.1.1.1",
    b"255.255.255.255",
    b"1.2.3.",
    b"1.2.3.4.5",
    b"::1",
    b"fa:16:3e:00:0A:ff",
    b"0x",
    b"0x0",
    b"0X1F",
    b"0x00ff",
    b"0xFfFf1",
    b"0xffffffffffffffffffff",
    b"DEADBEEF0",
    b"a1B2c3D4e5",
    b"00000000-0000-0000-0000-000000000000",
    b"ffffffff-ffff-4fff-ffff-fffffffffffff",
    b"123e4567-e89b-12d3-a456-42661417",
    b"da39a3ee5e6b4b0d3255bfef95601890afd80709",
    b"                                        42",
    b"   -7",
    b"\t\t3",
    b"\0",
    b"\x001\x00",
    b"\x01",
    b"\x02\x41",
    b"\x03A\x04B\x05\x06\x07\x08",
    b"\x1b[0;31m",
    b"<*>",
    b"%d",
    b"{}",
    b"${1}",
    b"\\x01",
    b"\xff\xfe",
    b"\xc3",
    b"\xe2\x821",
    b"caf\xc3\xa9 9",
    b"\"",
    b"\"\"",
    b"\"a,1\\\"b\"",
    b",,,,,",
    b"><",
    b"},",
    b"\r",
    b"\r\n",
    b"\n\n",
    b"\n\r",
];

const WORDS: &[&str] = &[
    "queue", "worker", "cache", "session", "shard", "upload", "index", "lease", "replica",
    "socket", "opened", "closed", "expired", "retried", "flushed", "moved", "refused", "ready",
];

/// Writes the lines of an imaginary service, in one of several layouts.
struct Service {
    rng: Rng,
    millis: u64,
    requests: u64,
    /// The address and the ID of each client.
    clients: Vec<(u32, u128)>,
}

impl Service {
    const LAYOUTS: u8 = 5;

    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let clients = (0..40).map(|_| (rng.u32(..), rng.u128(..))).collect();
        Self { millis: rng.u64(..86_400_000), requests: rng.u64(..10_000), clients, rng }
    }

    fn word(&mut self) -> &'static str {
        WORDS[self.rng.usize(..WORDS.len())]
    }

    fn line(&mut self, layout: u8) -> String {
        self.millis += self.rng.u64(..40) * self.rng.u64(..3);
        self.requests += 1;
        let (request, seconds) = (self.requests, self.millis / 1000);
        let day = seconds / 86_400 + 1;
        let time = format!(
            "{:02}:{:02}:{:02}.{:03}",
            seconds / 3600 % 24,
            seconds / 60 % 60,
            seconds % 60,
            self.millis % 1000
        );
        let (address, id) = self.clients[self.rng.usize(..self.clients.len())];
        let (address, id) = (std::net::Ipv4Addr::from(address), format!("{id:032x}"));
        let uuid = [&id[..8], &id[8..12], &id[12..16], &id[16..20], &id[20..]].join("-");
        let (word, took) = (self.word(), self.rng.u32(..3000) as f32 / 100.0);
        match layout {
            0 => {
                let message = match self.rng.u8(..8) {
                    0 => format!("WARN {word} {} after {} tries", self.word(), self.rng.u8(1..4)),
                    1 | 2 => format!("DEBUG mapped page 0x{:x}", 4096 * self.rng.u32(..1 << 16)),
                    _ => format!("INFO request {request} from {address} [{uuid}] took={took:.2}ms"),
                };
                format!("2024-03-{day:02} {time} [main] {message}\n")
            }
            1 => format!(
                "{{\"time\":\"{time}\",\"unit\":{{\"name\":\"{word}\"}},\"client\":\"{id}\",\"took\":{took}}}\n"
            ),
            2 => format!(
                "{request},2024-03-{day:02},{word},{address},{:.1},,\"{word}, {took}\"\n",
                took - 15.0
            ),
            3 => format!("Mar {day:2} {} {word:<10}{request:>9}{took:>10.2}\n", &time[..8]),
            _ => format!("<tr><td class=\"{word}\">{request}</td><td>{took}</td></tr>"),
        }
    }
}

/// A well-formed plain log with LF line ends.
pub fn log(seed: u64, lines: usize) -> Vec<u8> {
    let mut service = Service::new(seed);
    (0..lines).flat_map(|_| service.line(0).into_bytes()).collect()
}

/// Stretches of plain log, JSON lines, CSV, fixed-width report and markup with no line ends.
/// [`ODDITIES`] turn up anywhere, some lines are cut short or end in CRLF, and the last may not end.
pub fn odd_log(seed: u64, lines: usize) -> Vec<u8> {
    let (mut service, mut rng) = (Service::new(seed), Rng::with_seed(!seed));
    let (mut out, mut layout) = (Vec::new(), rng.u8(..Service::LAYOUTS));
    let odd_percent = [2, 20, 70][rng.usize(..3)];
    for _ in 0..lines {
        if rng.u8(..60) == 0 {
            layout = rng.u8(..Service::LAYOUTS);
        }
        let mut line = service.line(layout).into_bytes();
        while rng.u8(..100) < odd_percent {
            let (at, oddity) = (rng.usize(..=line.len()), ODDITIES[rng.usize(..ODDITIES.len())]);
            match rng.u8(..8) {
                0 => line.truncate(at),
                1 if line.pop_if(|last| *last == b'\n').is_some() => line.extend(b"\r\n"),
                2..5 => drop(line.splice(at..at, oddity.iter().copied())),
                _ => drop(line.splice(at..at, [b" ", oddity, b" "].concat())),
            }
        }
        out.extend(line);
    }
    out.truncate(out.len().saturating_sub(rng.usize(..2)));
    out
}

/// `log` with CRLF line ends.
pub fn with_crlf(log: &[u8]) -> Vec<u8> {
    log.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..])
}

/// Bytes that no codec can shrink.
pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}
