//! The `huffstore` command. Its code is in `src/command`.

use std::env;
use std::process::ExitCode;

fn main() -> ExitCode {
    huffstore::command::run(env::args_os()).into()
}
