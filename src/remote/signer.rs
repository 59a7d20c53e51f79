//! Finds credentials and signs requests, with `reqsign`. That crate leaves all I/O and hashing to us.

use std::collections::HashMap;
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::Duration;
use std::{env, fs};

use bytes::Bytes;
use futures_executor::block_on;
use reqsign_aws_v4::{Credential, DefaultCredentialProvider, RequestSigner};
use reqsign_core::crypto::CryptoProvider;
use reqsign_core::{
    CommandExecute, CommandOutput, Context, Error, FileRead, HttpSend, Result, SignRequest,
    StaticEnv,
};
use ring::{digest, hmac};
use ureq::Agent;
use ureq::http::{Request, Response, request};

use super::client::Environment;
use super::failure::{Attempt, Failure};
use super::lock;
use super::settings::Settings;

/// How long to wait for the metadata service, which only a machine in the cloud has.
const METADATA_WAIT: Duration = Duration::from_secs(2);

pub struct Signer {
    pub settings: Settings,
    context: Context,
    /// It renews credentials before they expire.
    keeper: reqsign_core::Signer<Credential>,
    /// Those of the buckets that have said that they are elsewhere.
    regions: Mutex<HashMap<String, String>>,
}

impl Signer {
    pub fn new(environment: &Environment, agent: &Agent) -> Attempt<Self> {
        let context = Context::new()
            .with_env(StaticEnv { home_dir: env::home_dir(), envs: environment.clone() })
            .with_file_read(System)
            .with_command_execute(System)
            .with_crypto(System)
            .with_http_send(Network(agent.clone()));
        let settings = Settings::load(&context)?;
        let keeper = reqsign_core::Signer::new(
            context.clone(),
            DefaultCredentialProvider::new(),
            RequestSigner::new("s3", &settings.region),
        );
        Ok(Self { settings, context, keeper, regions: Mutex::default() })
    }

    pub fn region_of(&self, bucket: &str) -> String {
        lock(&self.regions).get(bucket).unwrap_or(&self.settings.region).clone()
    }

    pub fn learn_region(&self, bucket: &str, region: &str) {
        lock(&self.regions).insert(bucket.into(), region.into());
    }

    /// The signature covers the body, so the server refuses one that was changed on its way.
    pub fn sign(&self, head: &mut request::Parts, body: &[u8], region: &str) -> Attempt<()> {
        let credential = block_on(self.keeper.credential_for(None)).map_err(|error| {
            Failure::lasting(format!(
                "no AWS credentials ({error}); set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
                 or AWS_PROFILE"
            ))
        })?;
        let signed = reqsign_core::hash::hex_sha256(&System, body).and_then(|hash| {
            head.headers.insert("x-amz-content-sha256", hash.parse()?);
            let signer = RequestSigner::new("s3", region);
            block_on(signer.sign_request(&self.context, head, Some(&credential), None))
        });
        signed.map_err(|error| Failure::lasting(format!("cannot sign the request: {error}")))
    }
}

#[derive(Debug)]
struct System;

impl FileRead for System {
    async fn file_read(&self, path: &str) -> Result<Vec<u8>> {
        Ok(fs::read(path)?)
    }
}

/// For `credential_process`, whose own messages go to the user.
impl CommandExecute for System {
    async fn command_execute(&self, program: &str, args: &[&str]) -> Result<CommandOutput> {
        let ran = Command::new(program).args(args).stderr(Stdio::inherit()).output()?;
        let status = ran.status.code().unwrap_or(-1);
        Ok(CommandOutput { status, stdout: ran.stdout, stderr: ran.stderr })
    }
}

impl CryptoProvider for System {
    fn sha1(&self, input: &[u8]) -> Result<[u8; 20]> {
        array(digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, input))
    }

    fn sha256(&self, input: &[u8]) -> Result<[u8; 32]> {
        array(digest::digest(&digest::SHA256, input))
    }

    fn hmac_sha1(&self, key: &[u8], input: &[u8]) -> Result<[u8; 20]> {
        array(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, key), input))
    }

    fn hmac_sha256(&self, key: &[u8], input: &[u8]) -> Result<[u8; 32]> {
        array(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), input))
    }
}

fn array<const N: usize>(hash: impl AsRef<[u8]>) -> Result<[u8; N]> {
    hash.as_ref().try_into().map_err(|_| Error::unexpected("a hash has the wrong length"))
}

/// For the services that hand out credentials.
#[derive(Debug)]
struct Network(Agent);

impl HttpSend for Network {
    async fn http_send(&self, request: Request<Bytes>) -> Result<Response<Bytes>> {
        let (head, body) = request.into_parts();
        // Only the services on the machine or its host do without TLS, and no proxy leads to them.
        let is_near = head.uri.scheme_str() == Some("http");
        let mut config = self.0.configure_request(Request::from_parts(head, &body[..]));
        if is_near {
            config = config.proxy(None).timeout_global(Some(METADATA_WAIT));
        }
        let answered = self.0.run(config.max_redirects(0).build()).and_then(|answer| {
            let (head, mut body) = answer.into_parts();
            Ok(Response::from_parts(head, body.read_to_vec()?.into()))
        });
        answered.map_err(|error| std::io::Error::from(Failure::from(error)).into())
    }
}
