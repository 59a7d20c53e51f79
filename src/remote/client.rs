//! The connections and credentials that all objects of a process share.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, process};

use ureq::Agent;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::failure::{Attempt, Failure};
use super::lock;
use super::signer::Signer;

/// With the pauses between them, these outlast about ten seconds of trouble.
const ATTEMPTS: u32 = 8;
const TO_CONNECT: Duration = Duration::from_secs(10);
/// How long a connection may stand still.
const SILENCE: Duration = Duration::from_secs(60);
const IDLE_CONNECTIONS: usize = 64;
/// After this long, files of credentials and certificates are read again.
const LIFETIME: Duration = Duration::from_secs(300);

/// The variables that are text and not empty.
pub type Environment = HashMap<String, String>;

pub struct Client {
    pub agent: Agent,
    pub attempts: u32,
    environment: Environment,
    process: u32,
    made: Instant,
    signer: Mutex<Option<Arc<Signer>>>,
}

impl Client {
    /// The one for the environment as it is now.
    pub fn current() -> Attempt<Arc<Self>> {
        static LAST: Mutex<Option<Arc<Client>>> = Mutex::new(None);
        let environment: Environment = env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()))
            .filter(|(_, value)| !value.is_empty())
            .collect();
        let mut last = lock(&LAST);
        let fitting = last.take().filter(|client| {
            client.is_ours()
                && client.environment == environment
                && client.made.elapsed() < LIFETIME
        });
        let client = fitting.map_or_else(|| Self::new(environment).map(Arc::new), Ok)?;
        Ok(Arc::clone(last.insert(client)))
    }

    fn new(environment: Environment) -> Attempt<Self> {
        let attempts = match environment.get("AWS_MAX_ATTEMPTS").map(|text| text.parse()) {
            None => ATTEMPTS,
            Some(Ok(attempts @ 1..)) => attempts,
            Some(_) => return Err(Failure::lasting("AWS_MAX_ATTEMPTS must be a number above 0")),
        };
        #[allow(
            deprecated,
            reason = "the provider with post-quantum keys takes far longer to build"
        )]
        let provider = rustls::crypto::ring::default_provider();
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(provider.into())
            .root_certs(authorities(&environment)?);
        let config = Agent::config_builder()
            .user_agent(concat!("stz/", env!("CARGO_PKG_VERSION")))
            .accept_encoding("identity")
            .http_status_as_error(false)
            .tls_config(tls.build())
            .timeout_connect(Some(TO_CONNECT))
            .timeout_per_read(Some(SILENCE))
            .timeout_per_write(Some(SILENCE))
            .max_idle_connections(IDLE_CONNECTIONS)
            .max_idle_connections_per_host(IDLE_CONNECTIONS);
        Ok(Self {
            agent: config.build().into(),
            attempts,
            environment,
            process: process::id(),
            made: Instant::now(),
            signer: Mutex::default(),
        })
    }

    /// False after a fork, when its connections are also another process's.
    pub fn is_ours(&self) -> bool {
        self.process == process::id()
    }

    /// Only requests to S3 need it, so only they fail on bad settings for AWS.
    pub fn signer(&self) -> Attempt<Arc<Signer>> {
        let mut signer = lock(&self.signer);
        let new = || Signer::new(&self.environment, &self.agent).map(Arc::new);
        let made = signer.take().map_or_else(new, Ok)?;
        Ok(Arc::clone(signer.insert(made)))
    }
}

/// The system's certificates, or in their place those that `AWS_CA_BUNDLE` names.
fn authorities(environment: &Environment) -> Attempt<RootCerts> {
    let found = match environment.get("AWS_CA_BUNDLE") {
        None => rustls_native_certs::load_native_certs(),
        Some(bundle) => {
            let found = rustls_native_certs::load_certs_from_paths(Some(Path::new(bundle)), None);
            if found.certs.is_empty() {
                return Err(Failure::lasting("AWS_CA_BUNDLE names no file of certificates"));
            }
            found
        }
    };
    Ok(found.certs.iter().map(|found| Certificate::from_der(found).to_owned()).into())
}
