//! The `stz` command.

mod cli;

/// It asks the system for huge pages. Blocks and hash tables are megabytes long, and with small
/// pages much of a short run goes into faulting them in.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::run()
}
