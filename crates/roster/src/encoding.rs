//! Turns bytes into text, or refuses where that would take a guess.

use std::borrow::Cow;

use encoding_rs::{EUC_KR, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::problem::{Fault, Problem};

pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Problem> {
    let marked = Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes).map(|encoding| (encoding, 0)));
    let (encoding, mark_length) = marked.unwrap_or((UTF_8, 0));
    let body = &bytes[mark_length..];
    if let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(body) {
        return Ok(text);
    }
    // encoding_rs's EUC-KR is CP949.
    if marked.is_none()
        && let Some(text) = EUC_KR.decode_without_bom_handling_and_without_replacement(body)
        && is_plausible_korean(&text)
    {
        return Ok(text);
    }
    Err(first_undecodable_line(&encoding.decode_without_bom_handling(body).0))
}

/// Every list has much ASCII, which in UTF-16 leaves a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros_from = |start| bytes.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let dominates = |these: usize, others: usize| these > 4 * others && these * 8 >= bytes.len();
    let (even, odd) = (zeros_from(0), zeros_from(1));
    dominates(odd, even).then_some(UTF_16LE).or(dominates(even, odd).then_some(UTF_16BE))
}

/// Other code pages often decode as CP949 too, but into lone syllables, rare ones, or Hangul jumbled with Hanja.
fn is_plausible_korean(text: &str) -> bool {
    const KOREAN_WORDS_PER_ODD_WORD: usize = 5;
    let (mut korean, mut odd) = (0, 0);
    for word in text.split(|c: char| c.is_ascii() || !c.is_alphabetic()) {
        let length = word.chars().count();
        let common = word.chars().filter(|&c| is_common_syllable(c)).count();
        if word.chars().all(is_syllable) && common >= 2 {
            korean += 1;
        } else if common < length && !word.chars().all(is_hanja) {
            odd += 1;
        }
    }
    korean > 0 && korean >= odd * KOREAN_WORDS_PER_ODD_WORD
}

fn is_syllable(c: char) -> bool {
    ('가'..='힣').contains(&c)
}

fn is_hanja(c: char) -> bool {
    matches!(c, '\u{4E00}'..='\u{9FFF}' | '\u{F900}'..='\u{FAFF}')
}

/// One of the 2,350 syllables of KS X 1001, which cover nearly all written Korean.
fn is_common_syllable(c: char) -> bool {
    matches!(*EUC_KR.encode(c.encode_utf8(&mut [0; 4])).0, [0xB0..=0xC8, 0xA1..=0xFE])
}

fn first_undecodable_line(lossy: &str) -> Problem {
    let is_damaged = |text: &str| text.contains(char::REPLACEMENT_CHARACTER);
    let lines = lossy.split("\r\n").flat_map(|part| part.split(['\r', '\n']));
    let (line, text) = (1..).zip(lines).find(|(_, text)| is_damaged(text)).unwrap_or((1, lossy));
    Fault::UnknownEncoding(text.split([',', ';', '\t']).find(|cell| is_damaged(cell)).unwrap_or(text)).at(line)
}
