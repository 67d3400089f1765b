//! The columns of a member list, and what people call them.

use unicode_normalization::UnicodeNormalization;

use crate::text;

/// Longer text is a title or a note.
const MAX_HEADING_BYTES: usize = 200;
/// Ordinary headings that are one slip away from a column's name.
const UNRELATED_WORDS: [&str; 3] = ["설명", "서명", "main"];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Column {
    Eppn,
    Name,
    Mail,
    Group,
    Role,
    Expires,
}

impl Column {
    pub const ALL: [Self; 6] = [Self::Eppn, Self::Name, Self::Mail, Self::Group, Self::Role, Self::Expires];

    pub fn name(self) -> &'static str {
        match self {
            Self::Eppn => "eppn",
            Self::Name => "name",
            Self::Mail => "mail",
            Self::Group => "group",
            Self::Role => "role",
            Self::Expires => "expires",
        }
    }

    pub fn named(heading: &str) -> Option<Self> {
        let key = key_of(heading)?;
        Self::ALL.into_iter().find(|column| column.keys().any(|known| known == key))
    }

    /// Whether a heading that names no column was probably meant for this one.
    pub fn resembles(self, heading: &str) -> bool {
        // A note of any length may follow a name, and the column must not be dropped unnoticed for that.
        let before_note = || key_of(heading.split_once('(')?.0);
        let Some(key) = key_of(heading).or_else(before_note).filter(|key| !UNRELATED_WORDS.contains(&key.as_str()))
        else {
            return false;
        };
        // An overlooked expiry would grant membership for good, so any mention of one counts.
        let mentions_expiry = self == Self::Expires && (key.contains("expir") || key.contains("만료"));
        mentions_expiry || self.keys().any(|known| is_misspelling(&key, known))
    }

    fn keys(self) -> impl Iterator<Item = &'static str> {
        let synonyms = match self {
            Self::Eppn => {
                "edupersonprincipalname id userid identifier \
                 아이디 식별자 사용자아이디 사용자id 사용자식별자 회원아이디 회원id 계정"
            }
            Self::Name => "displayname fullname 이름 성명 성함 표시이름 회원명",
            Self::Mail => "email emailaddress mailaddress 이메일 메일 이메일주소 메일주소 전자우편 전자메일 e메일",
            Self::Group => "groups groupname namespace 그룹 그룹명 그룹이름 소속그룹 네임스페이스",
            Self::Role => "roles 역할 권한",
            Self::Expires => {
                "expire expiry expiration expirydate expiredate expirationdate expireson expiresat validuntil enddate \
                 만료 만료일 만료일자 만료일시 만료날짜 만기일 종료일 종료일자 유효기간 유효기한"
            }
        };
        std::iter::once(self.name()).chain(synonyms.split(' '))
    }
}

/// `E-Mail *` becomes `email`, and `만료일 (YYYY-MM-DD)` becomes `만료일`.
fn key_of(heading: &str) -> Option<String> {
    if heading.len() > MAX_HEADING_BYTES || heading.contains('@') {
        return None;
    }
    let folded = text::fold(heading);
    let before_note = folded.strip_suffix(')').and_then(|open| open.split_once('(')).map_or(&*folded, |(name, _)| name);
    Some(before_note.chars().filter(|c| c.is_alphanumeric()).collect())
}

/// Compares Hangul by its letters, as `역활` is one key away from `역할`.
fn is_misspelling(key: &str, known: &str) -> bool {
    // Too many words are one slip away from `id`.
    const MIN_LETTERS: usize = 4;
    let (key, letters): (String, String) = (key.nfd().collect(), known.nfd().collect());
    letters.chars().count() >= MIN_LETTERS && strsim::osa_distance(&key, &letters) <= 1
}
