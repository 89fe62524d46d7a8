//! The hot kernels, beside what the processor could do at best.

use anyhow::Result;

use super::command::Prezzo;

pub fn section(_prezzo: &Prezzo) -> Result<String> {
    Ok(String::new())
}
