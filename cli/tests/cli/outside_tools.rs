//! Files that other programs make, and advice that names one. These run only when asked for.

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
#[ignore = "needs lz4"]
fn the_advised_decompressor_gives_the_values() {
    let sandbox = Sandbox::new();
    sandbox.write("a.u32", u32_bytes(&VALUES));
    run(&sandbox, "lz4 -c < a.u32 > a.bin");
    let advised = advised_command(&sandbox, "a.bin");
    run(
        &sandbox,
        &format!("{advised} < a.bin | $0 pack - --type u32 -o store.hst"),
    );
    assert_eq!(sandbox.sequence::<u32>("data"), VALUES);
}

#[test]
#[ignore = "needs tar, xz and bzip2"]
fn what_tar_xz_and_bzip2_write_is_read() {
    let long_name = format!("{}.u32", "n".repeat(200));
    for make in [
        "xz -c < a.u32",
        "xz -c --check=sha256 --delta=dist=4 --lzma2 < a.u32",
        "(head -c 4 a.u32 | xz -c; tail -c 8 a.u32 | xz -c --check=crc32)",
        "(head -c 4 a.u32 | bzip2 -c; tail -c 8 a.u32 | bzip2 -c)",
        "tar -c --format=v7 a.u32",
        "tar -cj --format=ustar ./a.u32",
        &format!("ln -s a.u32 link; cp a.u32 {long_name}; tar -cz --format=gnu link {long_name}"),
        &format!("cp a.u32 {long_name}; tar -cJ --format=pax {long_name}"),
        "truncate -s 1M README; (tar -cS README; tar -c a.u32)",
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("a.u32", u32_bytes(&VALUES));
        run(
            &sandbox,
            &format!("{make} | $0 pack - --type u32 -o store.hst"),
        );
        assert_eq!(sandbox.sequence::<u32>("data"), VALUES, "{make}");
    }
}

#[test]
#[ignore = "needs tar and xz"]
fn sparse_members_and_large_windows_are_refused() {
    let sandbox = Sandbox::new();
    for format in ["gnu", "pax"] {
        let script = format!("truncate -s 1M a.u32; tar -cSf a.tar --format={format} a.u32");
        run(&sandbox, &script);
        sandbox.fails("pack a.tar -o store.hst", 1, &["sparse file"]);
    }
    sandbox.write("a.u32", u32_bytes(&VALUES));
    run(&sandbox, "xz --lzma2=dict=192MiB,mf=hc3 a.u32");
    sandbox.fails("pack a.u32.xz -o store.hst --memory 1", 1, &["--memory"]);
    sandbox.run("pack a.u32.xz -o store.hst");
    assert_eq!(sandbox.sequence::<u32>("data"), VALUES);
}
