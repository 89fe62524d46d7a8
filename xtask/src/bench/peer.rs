//! QuantLib and NumPy, in a virtual environment of their own.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use serde_json::Value;

pub struct Peer {
    environment: PathBuf,
}

impl Peer {
    pub fn install() -> Result<Self> {
        let peer = Self { environment: crate::root().join("target/bench-venv") };
        if !peer.environment.join("bin/pip").exists() {
            output(Command::new("python3").args(["-m", "venv"]).arg(&peer.environment))?;
        }
        output(peer.python().args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "QuantLib",
            "numpy",
        ]))?;
        Ok(peer)
    }

    pub fn versions(&self) -> Result<String> {
        let script = "import QuantLib, numpy; print('QuantLib', QuantLib.__version__, 'and NumPy', numpy.__version__, end='')";
        output(self.python().args(["-c", script]))
    }

    /// The peer's `engine`, its `seconds` a trade, its largest `error`, and the `truths`.
    pub fn race(&self, workload: &Value) -> Result<Value> {
        let input = self.environment.join("workload.json");
        fs::write(&input, workload.to_string())?;
        Ok(serde_json::from_str(&output(
            self.python().arg(crate::root().join("xtask/peer/race.py")).stdin(File::open(input)?),
        )?)?)
    }

    /// One thread, and OpenBLAS free to choose its best kernel.
    fn python(&self) -> Command {
        let mut python = Command::new(self.environment.join("bin/python"));
        python
            .env("OPENBLAS_NUM_THREADS", "1")
            .env_remove("OPENBLAS_CORETYPE")
            .env_remove("OPENBLAS_L2_SIZE");
        python
    }
}

fn output(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "{command:?} failed");
    Ok(String::from_utf8(output.stdout)?)
}
