#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| huffstore::harness::targets::descriptions(input));
