//! Advice that names another program, followed with that program. These run only when asked for.

use crate::sandbox::{Sandbox, u32_bytes};

const VALUES: [u32; 3] = [50_256, 11, 22];

/// Runs `script` in the sandbox, with the command as `$0`.
#[track_caller]
fn run(sandbox: &Sandbox, script: &str) {
    let output = sandbox.shell(script).output().unwrap();
    assert!(output.status.success(), "`{script}`: {output:?}");
}

/// The command that `pack` advises, between backticks, when it refuses the file `name`.
fn advised_command(sandbox: &Sandbox, name: &str) -> String {
    let refusal = sandbox.output(&format!("pack {name} --type u32 -o store.hst"), b"");
    let message = String::from_utf8(refusal.stderr).unwrap();
    assert_eq!(refusal.status.code(), Some(1), "{message}");
    message.split('`').nth(1).expect(&message).to_owned()
}

#[test]
#[ignore = "needs xz, bzip2 and lz4"]
fn the_advised_decompressor_gives_the_values() {
    for tool in ["xz", "bzip2", "lz4"] {
        let sandbox = Sandbox::new();
        sandbox.write("a.u32", u32_bytes(&VALUES));
        run(&sandbox, &format!("{tool} -c < a.u32 > a.bin"));
        let advised = advised_command(&sandbox, "a.bin");
        run(
            &sandbox,
            &format!("{advised} < a.bin | $0 pack - --type u32 -o store.hst"),
        );
        assert_eq!(sandbox.sequence::<u32>("data"), VALUES, "{tool}");
    }
}

#[test]
#[ignore = "needs tar"]
fn the_advised_extraction_gives_the_values() {
    for create in ["tar -cf", "tar -czf"] {
        let sandbox = Sandbox::new();
        sandbox.write("a.u32", u32_bytes(&VALUES));
        run(&sandbox, &format!("{create} a.bin a.u32; rm a.u32"));
        let advised = advised_command(&sandbox, "a.bin");
        run(
            &sandbox,
            &format!("{advised} a.bin; $0 pack a.u32 -o store.hst"),
        );
        assert_eq!(sandbox.sequence::<u32>("data"), VALUES, "{create}");
    }
}
