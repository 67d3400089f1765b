#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| gramhub_fuzz::messages(input));
