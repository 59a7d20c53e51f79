//! The recipes in the manual, as they are written.

use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::support::{Ran, STZ, Sandbox, has};

pub fn recipes() -> Vec<&'static str> {
    scripts_in(include_str!("../../docs/recipes.md"))
}

/// The blocks of shell commands in a page.
pub fn scripts_in(page: &str) -> Vec<&str> {
    page.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next()).collect()
}

/// Runs it with the `stz` in `programs`, and with these variables.
pub fn run_recipe(
    sandbox: &Sandbox,
    recipe: &str,
    programs: &Path,
    settings: &[(&str, &str)],
) -> Ran {
    let mut shell = sandbox.command("sh");
    shell
        .args(["-ec", &format!("umask 022\n{recipe}")])
        .env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()))
        .env("XDG_DATA_HOME", sandbox.path("share"))
        .envs(settings.iter().copied());
    shell.output().unwrap().into()
}

/// What it prints only on a terminal, or to standard error, is not compared.
#[test]
fn the_guide_shows_what_its_commands_print() {
    let (sandbox, programs) = (Sandbox::new(), Path::new(STZ).parent().unwrap());
    sandbox.sh(concat!("cp -R '", env!("CARGO_MANIFEST_DIR"), "/fixtures' .")).ok();
    let blocks = include_str!("../../docs/guide.md").split("```console").skip(1);
    let steps = blocks.flat_map(|rest| rest.split("```").next().unwrap().split("\n$ ").skip(1));
    let steps: Vec<_> = steps.map(|step| step.split_once('\n').unwrap_or((step, ""))).collect();
    assert!(steps.len() > 12);
    for (command, shown) in steps {
        let ran = run_recipe(&sandbox, command, programs, &[]);
        assert_eq!(ran.status, Some(if shown.contains("damaged") { 2 } else { 0 }), "{command}");
        assert!(shown.trim_end().starts_with(ran.text().trim_end()), "{command}: {}", ran.text());
    }
}

#[test]
fn every_recipe_runs() {
    if !has("logrotate", "logrotate") || !has("tar", "GNU tar") {
        return;
    }
    assert_eq!(recipes().len(), 12);
    for recipe in recipes() {
        let sandbox = Sandbox::with_logs();
        sandbox.sh("chmod 755 logs; mkdir old reports; cp logs/sub/c.csv reports/today.csv; tar -czf old/a.tar.gz logs").ok();
        // Last night's rotation has left this.
        sandbox.sh("cp logs/a.log logs/a.log.1").ok();
        sandbox.touch("logs/b.log", SystemTime::now() - Duration::from_secs(40 * 86400));
        run_recipe(&sandbox, recipe, Path::new(STZ).parent().unwrap(), &[]).ok();
    }
}
