//! A member among others in a tar or zip archive is read exactly. Damage gives values or an error,
//! and in a zip archive, which has checksums, never values that no member holds.
#![no_main]

#[path = "../../cli/tests/cli/zip_file.rs"]
mod zip_file;

use huffstore_cli::harness::read;
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;

const FLAGS: &str = "--format raw --type u8 --no-decompress --member wanted";
const TAR_TYPES: &[u8] = b"0001257gxLKS";

fuzz_target!(|data: &[u8]| {
    let _ = check(&mut Unstructured::new(data));
});

fn check(choices: &mut Unstructured) -> Result<()> {
    let is_zip = choices.arbitrary()?;
    let damage: Vec<(u16, u8)> = choices.arbitrary()?;
    let folder = "f/".repeat(choices.int_in_range(0..=80)?);
    let content = [b"-", choices.arbitrary::<&[u8]>()?].concat();
    let mut members = vec![(format!("{folder}wanted"), b'0', &content[..])];
    while members.len() < 5 && !choices.is_empty() {
        let other = (
            "other".into(),
            *choices.choose(TAR_TYPES)?,
            choices.arbitrary()?,
        );
        members.insert(choices.int_in_range(0..=members.len())?, other);
    }
    let files = Vec::from_iter(
        members
            .iter()
            .map(|(name, _, content)| (&name[..], *content)),
    );
    let mut archive = if is_zip {
        zip_file::zip(&files)
    } else {
        tar(&members)
    };
    for &(at, change) in &damage {
        let at = usize::from(at) % archive.len();
        archive[at] ^= change;
    }
    if !is_zip {
        mend_checksums(&mut archive);
    }

    let found = read(FLAGS, &archive).map(|contents| contents.values);
    let values = |bytes: &[u8]| Vec::from_iter(bytes.iter().map(|&byte| i128::from(byte)));
    let is_plain = is_zip || members.iter().all(|(_, kind, _)| kind.is_ascii_digit());
    if damage.is_empty() && is_plain {
        assert_eq!(found, Ok(values(&content)));
    } else if let (true, Ok(found)) = (is_zip, found) {
        // A size of 0 comes with a checksum of 0, which is easily hit.
        assert!(found.is_empty() || members.iter().any(|member| values(member.2) == found));
    }
    Ok(())
}

fn tar(members: &[(String, u8, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for &(ref name, kind, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(tar::EntryType::new(kind));
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, content).unwrap();
    }
    builder.into_inner().unwrap()
}

/// Lets damaged headers past their first check.
fn mend_checksums(archive: &mut [u8]) {
    for block in archive.as_chunks_mut::<512>().0 {
        if block[257..].starts_with(b"ustar") {
            let mut header = tar::Header::from_byte_slice(block).clone();
            header.set_cksum();
            *block = *header.as_bytes();
        }
    }
}
