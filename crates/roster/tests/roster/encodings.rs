use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};

use crate::{assert_refused, named, rows};

fn list_with(name: &str) -> String {
    format!("eppn,name\r\na@ex.com,{name}\r\n")
}

#[test]
fn unicode_is_read_with_or_without_a_mark() {
    for mark in ["", "\u{FEFF}"] {
        let text = format!("{mark}{}", list_with("홍길동 Zoë"));
        let little_endian = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big_endian = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for file in [text.into_bytes(), little_endian, big_endian] {
            assert_eq!(rows(file), [named(2, "a@ex.com", "홍길동 Zoë")]);
        }
    }
}

#[test]
fn korean_in_cp949_is_read() {
    for name in ["홍길동", "김구", "김똠방", "홍길동(洪吉童)", "남궁 민", "KISTI연구원"] {
        assert_eq!(rows(EUC_KR.encode(&list_with(name)).0), [named(2, "a@ex.com", name)]);
    }
}

#[test]
fn other_code_pages_are_not_taken_for_korean() {
    for (encoding, name) in [
        (WINDOWS_1252, "Zoë Müller"),
        (WINDOWS_1252, "Åsa Šimek"),
        (WINDOWS_1252, "CONCEIÇÃO"),
        (WINDOWS_1252, "O’Brien"),
        (WINDOWS_1252, "Jääskeläinen"),
        (WINDOWS_1251, "Иван"),
        (SHIFT_JIS, "山田太郎"),
        (GBK, "王小明"),
    ] {
        assert_refused(encoding.encode(&list_with(name)).0, Some(2), "CSV UTF-8");
    }
}

#[test]
fn damaged_unicode_is_refused() {
    assert_refused([list_with("홍길동").as_bytes(), b"b@ex.com,Ren\xE9e"].concat(), Some(3), "“Ren\u{FFFD}e”");
    assert_refused(b"\xFF\xFEe\0p\0p", Some(1), "encoding");
}

#[test]
fn cells_are_trimmed_and_composed_and_keep_their_case() {
    let file = "eppn,name\n\u{A0}\u{200B}A@Ex.com\u{3000},\u{1112}\u{1169}\u{11BC} Zoe\u{308}\0";
    assert_eq!(rows(file), [named(2, "A@Ex.com", "홍 Zoë")]);
    assert_refused(list_with("\u{1B}[31mKim"), Some(2), "control character");
}
