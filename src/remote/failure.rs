//! Why a request failed, and whether to make it again.

use std::io::{self, ErrorKind};
use std::thread;
use std::time::Duration;

use serde::Deserialize;
use ureq::Body;
use ureq::http::{Response, StatusCode};

use crate::escape::Escaped;

/// The pause doubles from the first to the longest.
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(20);
/// A host that takes no connection is more often a slip than an outage.
const ATTEMPTS_TO_CONNECT: u32 = 3;

pub type Attempt<T> = Result<T, Failure>;

/// Its text never holds a URL, whose query may be a secret.
#[derive(Debug)]
pub struct Failure {
    pub status: Option<StatusCode>,
    text: String,
    /// How many attempts such a failure is worth in all.
    attempts: u32,
    /// The pause that the server asked for.
    pause: Duration,
}

/// The body of an error from S3.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Complaint {
    code: String,
    message: Option<String>,
}

impl Failure {
    pub fn lasting(text: impl Into<String>) -> Self {
        Self { status: None, text: text.into(), attempts: 1, pause: Duration::ZERO }
    }

    pub fn passing(text: impl Into<String>) -> Self {
        Self { attempts: u32::MAX, ..Self::lasting(text) }
    }

    /// From an answer that is no success. A web server may quote the request, so only S3's own
    /// words are shown.
    pub fn of_answer(mut answer: Response<Body>, is_s3: bool) -> Self {
        let status = answer.status();
        let pause = header(&answer, "retry-after").and_then(|seconds| seconds.parse().ok());
        let body = answer.body_mut().with_config().limit(1 << 16).read_to_string();
        let complaint = body.ok().filter(|_| is_s3).and_then(|body| Self::in_body(&body));
        let is_passing = matches!(status.as_u16(), 408 | 429 | 500 | 502..=504)
            || complaint.as_ref().is_some_and(Self::is_passing);
        let detail = complaint.map(|complaint| format!(" ({})", complaint.text));
        let text = format!("the server answered {status}{}", detail.unwrap_or_default());
        let failure = if is_passing { Self::passing(text) } else { Self::lasting(text) };
        Self { status: Some(status), pause: Duration::from_secs(pause.unwrap_or(0)), ..failure }
    }

    /// The error that a body from S3 tells of, as it may even under the status 200.
    pub fn in_body(body: &str) -> Option<Self> {
        const PASSING: [&str; 5] = [
            "ConditionalRequestConflict",
            "InternalError",
            "RequestTimeout",
            "ServiceUnavailable",
            "SlowDown",
        ];
        let Complaint { code, message } = quick_xml::de::from_str(body).ok()?;
        let words = message.map_or_else(|| code.clone(), |message| format!("{code}: {message}"));
        let text = Escaped(words.as_bytes()).to_string();
        Some(if PASSING.contains(&&*code) { Self::passing(text) } else { Self::lasting(text) })
    }

    pub fn has_status(&self, status: StatusCode) -> bool {
        self.status == Some(status)
    }

    pub fn is_passing(&self) -> bool {
        self.attempts > 1
    }
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        use ureq::Error::{BadUri, ConnectionFailed, HostNotFound, Http, Io, Protocol, Timeout};
        let unreached = |cause: &dyn std::fmt::Display| Self {
            attempts: ATTEMPTS_TO_CONNECT,
            ..Self::lasting(format!("no connection to the server: {cause}"))
        };
        match error {
            Io(cause) => match cause.kind() {
                // As from TLS, about a certificate.
                ErrorKind::InvalidData => Self::lasting(format!("no secure connection: {cause}")),
                ErrorKind::BrokenPipe
                | ErrorKind::ConnectionAborted
                | ErrorKind::ConnectionReset
                | ErrorKind::Interrupted
                | ErrorKind::TimedOut
                | ErrorKind::UnexpectedEof => {
                    Self::passing(format!("the connection was cut: {cause}"))
                }
                _ => unreached(&cause),
            },
            ConnectionFailed | HostNotFound | Timeout(ureq::Timeout::Connect) => unreached(&error),
            Timeout(_) => Self::passing("the server does not answer"),
            Protocol(_) => Self::passing("the server's answer is not valid HTTP"),
            BadUri(_) | Http(_) => Self::lasting("the URL is not valid"),
            other => Self::lasting(other.to_string()),
        }
    }
}

/// From reading a body.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        ureq::Error::from(error).into()
    }
}

/// The kind is never one that callers take for a closed pipe or for the end of a file.
impl From<Failure> for io::Error {
    fn from(failure: Failure) -> Self {
        let kind = match failure.status {
            Some(StatusCode::NOT_FOUND) => ErrorKind::NotFound,
            Some(StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) => ErrorKind::PermissionDenied,
            _ => ErrorKind::Other,
        };
        Self::new(kind, failure.text)
    }
}

pub fn header<'a>(answer: &'a Response<Body>, name: &str) -> Option<&'a str> {
    answer.headers().get(name)?.to_str().ok()
}

/// Makes up to `most` attempts, with pauses that grow, and that differ between clients.
pub fn retry<T>(most: u32, mut attempt: impl FnMut() -> Attempt<T>) -> Attempt<T> {
    let (mut made, mut pause) = (0, FIRST_PAUSE);
    loop {
        made += 1;
        match attempt() {
            Err(failure) if made < most.min(failure.attempts) => {
                let spread = pause.mul_f64(0.5 + fastrand::f64() / 2.0);
                thread::sleep(spread.max(failure.pause).min(LONGEST_PAUSE));
                pause = (pause * 2).min(LONGEST_PAUSE);
            }
            Err(failure) if made > 1 && failure.is_passing() => {
                let text = format!("{}; gave up after {made} attempts", failure.text);
                return Err(Failure { text, ..failure });
            }
            other => return other,
        }
    }
}
