//! The choice of a strategy.

use clap::{Args, ValueEnum};
use startwig::Strategy;

#[derive(Args)]
pub struct StrategyChoice {
    /// How to answer
    #[arg(long, value_enum, default_value_t = Name::Staged)]
    strategy: Name,
}

#[derive(Clone, Copy, ValueEnum)]
enum Name {
    /// A list of small SQL statements that keep only labels
    Staged,
    /// No planning: walk the stored documents in Rust
    Walk,
}

impl StrategyChoice {
    pub fn strategy(&self) -> Strategy {
        match self.strategy {
            Name::Staged => Strategy::Staged,
            Name::Walk => Strategy::Walk,
        }
    }
}

/// The commands that concern strategies.
#[derive(clap::Subcommand)]
pub enum StrategyCommand {}

pub async fn run(command: StrategyCommand) -> Result<(), crate::failure::Failure> {
    match command {}
}
