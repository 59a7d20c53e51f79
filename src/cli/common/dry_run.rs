//! The option that turns a command into a rehearsal.

#[derive(clap::Args, Clone, Copy)]
pub struct DryRun {
    /// Print what would be written, replaced or removed, and change nothing
    #[arg(long = "dry-run", help_heading = None::<&str>)]
    pub is_on: bool,
}
