//! The `startwig` command: a thin user of the library.

mod arguments;
mod compare;
mod failure;
mod interrupt;
mod query;
mod store;
mod strategy;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::Parser;
use failure::Failure;

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    let outcome = pollster::block_on(interrupt::unless_interrupted(run(command)));
    startwig::wait_until_idle(interrupt::GRACE);
    match outcome {
        Some(Ok(())) => ExitCode::SUCCESS,
        Some(Err(failure)) => failure.report(),
        None => ExitCode::from(interrupt::EXIT_CODE),
    }
}

async fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Load(arguments) => store::load(arguments).await,
        Command::Query(arguments) => query::query(arguments).await,
        Command::Explain(arguments) => query::explain(arguments).await,
        Command::Compare(arguments) => compare::compare(arguments).await,
        Command::Paths { db, name } => store::paths(&db, name).await,
        Command::List { db, name } => store::list(&db, name).await,
        Command::Export(arguments) => store::export(arguments).await,
        Command::Drop { db, name, document } => store::drop(&db, &name, document).await,
        Command::Strategy(command) => strategy::run(command).await,
        Command::Check { db } => store::check(&db).await,
    }
}
