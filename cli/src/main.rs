//! The `huffstore` command.

use std::env;
use std::process::ExitCode;

fn main() -> ExitCode {
    huffstore_cli::run(env::args_os()).into()
}
