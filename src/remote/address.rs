//! One URL, and single requests to it.

use std::path::Path;
use std::sync::Arc;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::de::DeserializeOwned;
use ureq::Body;
use ureq::http::{HeaderValue, Method, Request, Response, Uri, request};

use super::client::Client;
use super::failure::{Attempt, Failure, header, retry};
use super::settings::is_plain_name;
use crate::url;

const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const IN_PATH: &AsciiSet = &IN_QUERY.remove(b'/');
/// A body of this size waits for the server's consent, or a refusal would look like a cut connection.
const LARGE_BODY: usize = 1 << 20;

#[derive(Clone)]
pub struct Address {
    client: Arc<Client>,
    place: Place,
}

#[derive(Clone)]
enum Place {
    Web(Uri),
    Bucket { bucket: String, key: String },
}

/// What to ask of an address.
#[derive(Default)]
pub struct Call<'a> {
    pub method: Method,
    /// Only for S3.
    pub query: &'a [(&'a str, &'a str)],
    pub headers: &'a [(&'a str, &'a str)],
    pub body: &'a [u8],
}

/// The bucket and the key, which is taken as it is written.
pub fn split(name: &Path) -> Option<(&str, &str)> {
    let rest = name.to_str()?.strip_prefix(url::S3)?;
    Some(rest.split_once('/').unwrap_or((rest, "")))
}

impl Address {
    pub fn new(name: &Path) -> Attempt<Self> {
        let invalid = || Failure::lasting("the URL is not valid");
        let place = match split(name) {
            Some((bucket, _)) if !is_plain_name(bucket) => {
                return Err(Failure::lasting("the name of the bucket is not valid"));
            }
            Some((bucket, key)) => Place::Bucket { bucket: bucket.into(), key: key.into() },
            None => {
                let text = name.to_str().filter(|_| url::is_url(name)).ok_or_else(invalid)?;
                Place::Web(text.replace(' ', "%20").parse().map_err(|_| invalid())?)
            }
        };
        Ok(Self { client: Client::current()?, place })
    }

    /// How many attempts a request may take.
    pub fn attempts(&self) -> u32 {
        self.client.attempts
    }

    /// Makes one attempt. An answer that is no success is a failure.
    pub fn send(&self, call: &Call) -> Attempt<Response<Body>> {
        let client = if self.client.is_ours() { &self.client } else { &Client::current()? };
        let answer = match &self.place {
            Place::Web(uri) => client.agent.run(Request::from_parts(call.head(uri)?, ()))?,
            Place::Bucket { bucket, key } => ask_bucket(client, bucket, key, call)?,
        };
        if answer.status().is_success() {
            return Ok(answer);
        }
        Err(Failure::of_answer(answer, matches!(self.place, Place::Bucket { .. })))
    }

    /// Makes as many attempts as it takes.
    pub fn insist(&self, call: &Call) -> Attempt<Response<Body>> {
        retry(self.attempts(), || self.send(call))
    }

    /// The same for a call that S3 answers in XML.
    pub fn ask<T: DeserializeOwned>(&self, call: &Call) -> Attempt<T> {
        retry(self.attempts(), || {
            let body = self.send(call)?.body_mut().read_to_string()?;
            // A long answer starts with 200, whatever comes of it.
            Failure::in_body(&body).map_or(Ok(()), Err)?;
            quick_xml::de::from_str(&body)
                .map_err(|_| Failure::passing("the server's answer is not one of S3"))
        })
    }
}

/// A bucket that is in another region says so, and is asked again there.
fn ask_bucket(client: &Client, bucket: &str, key: &str, call: &Call) -> Attempt<Response<Body>> {
    let signer = client.signer()?;
    let ask = |region: &str| {
        let root = signer.settings.root(bucket, region);
        let mut uri = format!("{root}/{}", utf8_percent_encode(key, IN_PATH));
        for (number, (name, value)) in call.query.iter().enumerate() {
            let mark = if number == 0 { '?' } else { '&' };
            uri += &format!("{mark}{name}={}", utf8_percent_encode(value, IN_QUERY));
        }
        let mut head =
            call.head(&uri.parse().map_err(|_| Failure::lasting("the key is too long"))?)?;
        signer.sign(&mut head, call.body, region)?;
        if call.body.len() >= LARGE_BODY {
            head.headers.insert("expect", HeaderValue::from_static("100-continue"));
        }
        let agent = &client.agent;
        Attempt::Ok(if matches!(call.method, Method::PUT | Method::POST) {
            let request = Request::from_parts(head, call.body);
            agent.run(agent.configure_request(request).max_redirects(0).build())
        } else {
            let request = Request::from_parts(head, ());
            agent.run(agent.configure_request(request).max_redirects(0).build())
        }?)
    };
    let region = signer.region_of(bucket);
    let answer = ask(&region)?;
    match header(&answer, "x-amz-bucket-region") {
        Some(other) if !answer.status().is_success() && other != region && is_plain_name(other) => {
            signer.learn_region(bucket, other);
            ask(other)
        }
        _ => Ok(answer),
    }
}

impl Call<'_> {
    fn head(&self, uri: &Uri) -> Result<request::Parts, ureq::Error> {
        let start = Request::builder().method(&self.method).uri(uri);
        let all = self.headers.iter().fold(start, |head, (name, value)| head.header(*name, *value));
        Ok(all.body(())?.into_parts().0)
    }
}
