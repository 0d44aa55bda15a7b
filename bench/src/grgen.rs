//! GrGen.NET, the in-memory tool that gt is measured against. It is installed outside the project.
//!
//! The models, the rules and the driver, which does the timing, are in `bench/grgen`.

use std::cell::RefCell;
use std::collections::HashSet;
use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use tempfile::NamedTempFile;

use crate::measurement::Measurement;

const DRIVER: &str = include_str!("../grgen/Driver.cs");

/// With Mono's default of 4 MB, GrGen spends much of its time collecting garbage.
const GC_PARAMETERS: &str = "nursery-size=256m";

thread_local! {
    static COMPILED: RefCell<HashSet<&'static str>> = RefCell::default();
}

/// What GrGen compiles: `name.grg`, and the `name.gm` that it uses.
#[derive(Clone)]
pub struct RuleSet {
    pub name: &'static str,
    pub model: &'static str,
    pub rules: String,
}

/// What GrGen's time includes.
#[derive(Clone, Copy, PartialEq)]
pub enum Work {
    Rewriting,
    /// Importing the start graph from a file, rewriting, and exporting the result with fsync.
    FileToFile,
}

impl RuleSet {
    /// Runs one of the driver's workloads. `None`, with a message, when there is no GrGen.
    pub fn measure(&self, workload: &str, size: u64, work: Work) -> Result<Option<Measurement>> {
        let Some(binaries) = binaries()? else { return Ok(None) };
        let directory = env::current_exe()?.with_file_name("grgen").join(self.name);
        if !COMPILED.with_borrow(|compiled| compiled.contains(self.name)) {
            self.compile(&binaries, &directory)?;
            COMPILED.with_borrow_mut(|compiled| compiled.insert(self.name));
        }
        // The throwaway server's files are in the temporary directory too, and so on the same disk.
        let file = (work == Work::FileToFile).then(NamedTempFile::new).transpose()?;
        let report = output_of(
            Command::new("mono")
                .args(["Driver.exe", self.name, workload, &size.to_string()])
                .args(file.as_ref().map(NamedTempFile::path))
                .env("MONO_PATH", &binaries)
                .env("MONO_GC_PARAMS", GC_PARAMETERS)
                .current_dir(&directory),
        )?;
        parse(&report).with_context(|| format!("GrGen's driver printed {report:?}")).map(Some)
    }

    fn compile(&self, binaries: &Path, directory: &Path) -> Result<()> {
        let (model, rules) = (format!("{}.gm", self.name), format!("{}.grg", self.name));
        fs::create_dir_all(directory)
            .with_context(|| format!("cannot create {}", directory.display()))?;
        for (file, text) in [(&*model, self.model), (&rules, &self.rules), ("Driver.cs", DRIVER)] {
            let path = directory.join(file);
            fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        }
        // Events serve only GrGen's debugger and transactions, and cost it time.
        output_of(
            Command::new("mono")
                .arg(binaries.join("GrGen.exe"))
                .args(["-noevents", "-nodebugevents", "-o", ".", &rules])
                .current_dir(directory),
        )?;
        output_of(
            Command::new("mcs")
                .arg(format!("-lib:{}", binaries.display()))
                .args(["-optimize", "-r:libGr.dll", "-r:lgspBackend.dll", "Driver.cs"])
                .current_dir(directory),
        )?;
        Ok(())
    }
}

fn binaries() -> Result<Option<PathBuf>> {
    let Some(home) = env::var_os("GRGEN_HOME").filter(|home| !home.is_empty()) else {
        eprintln!("skipped: set GRGEN_HOME to an installation of GrGen.NET");
        return Ok(None);
    };
    let binaries = path::absolute(home)?.join("bin");
    for file in ["GrGen.exe", "grgen.jar", "jargs.jar"] {
        let path = binaries.join(file);
        ensure!(path.is_file(), "GRGEN_HOME is set, but {} is absent", path.display());
    }
    Ok(Some(binaries))
}

fn output_of(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = (command.stdin(Stdio::null()).output())
        .with_context(|| format!("cannot run {program}, which GrGen needs from Mono"))?;
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    ensure!(output.status.success(), "{command:?} failed:\n{stdout}{stderr}");
    Ok(stdout.into_owned())
}

fn parse(report: &str) -> Result<Measurement> {
    let numbers: Vec<u64> = report.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    let [steps, nanos, peak_kb] = numbers[..] else { bail!("expected three numbers") };
    let mut measurement = Measurement::plain(steps, Duration::from_nanos(nanos));
    measurement.peak_kb = Some(peak_kb);
    Ok(measurement)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_drivers_report_and_nothing_else() {
        let read = parse("49 2000000 300\n").unwrap();
        assert_eq!((read.steps, read.time.as_millis(), read.peak_kb), (49, 2, Some(300)));
        assert!(parse("49 2000000").is_err());
        assert!(parse("warning 49 2000000 300").is_err());
    }
}
