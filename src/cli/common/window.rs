//! The arguments that choose a stretch of time.

use anyhow::{Result, anyhow, ensure};
use stz::search::Window;

#[derive(clap::Args)]
#[command(next_help_heading = "Time")]
pub struct WindowArgs {
    /// Take only events at this time or later, such as '2026-03-09 14:00', yesterday or -2h
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    since: Option<String>,
    /// Take only events before this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    until: Option<String>,
    /// The zone of times that name none, typed or logged, such as UTC or Europe/Berlin [default: local]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    zone: Option<String>,
}

impl WindowArgs {
    /// Whether it has a start or an end.
    pub fn is_given(&self) -> bool {
        self.since.is_some() || self.until.is_some()
    }

    pub fn get(&self) -> Result<Window> {
        let zone = self.zone.as_deref().unwrap_or("local");
        let mut window = Window::in_zone(zone).map_err(|error| anyhow!("--zone: {error}"))?;
        let parse = |option: &str, text: &Option<String>| {
            let time = text.as_deref().map(|text| window.parse(text)).transpose();
            time.map_err(|error| anyhow!("{option}: {error}"))
        };
        let (since, until) = (parse("--since", &self.since)?, parse("--until", &self.until)?);
        if let Some((since, until)) = since.zip(until) {
            ensure!(since <= until, "--until is before --since");
        }
        if let Some(time) = since {
            window = window.since(time);
        }
        if let Some(time) = until {
            window = window.until(time);
        }
        Ok(window)
    }
}
