//! Korean particles that depend on the word before them.

/// Each as it is written in a sentence, after a final consonant, and after none.
const PARTICLES: [(&str, &str, &str); 5] =
    [("은(는)", "은", "는"), ("이(가)", "이", "가"), ("을(를)", "을", "를"), ("(이)", "이", ""), ("(으)", "으", "")];
const RIEUL: u32 = 8;

/// Picks the form that fits a Hangul word. After any other, both stay, as its sound is not known.
pub fn with_particles(mut sentence: String) -> String {
    for (both, closed, open) in PARTICLES {
        let places: Vec<_> = sentence.rmatch_indices(both).map(|(at, _)| at).collect();
        for at in places {
            let Some(last @ '가'..='힣') = sentence[..at].trim_end_matches('”').chars().next_back() else {
                continue;
            };
            let consonant = (u32::from(last) - u32::from('가')) % 28;
            let is_open = consonant == 0 || (consonant == RIEUL && closed == "으");
            sentence.replace_range(at..at + both.len(), if is_open { open } else { closed });
        }
    }
    sentence
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_particle_follows_the_last_syllable() {
        let sentence = "대학교은(는) “연구원”이(가) 서울(으)로 drive을(를)";
        assert_eq!(super::with_particles(sentence.into()), "대학교는 “연구원”이 서울로 drive을(를)");
    }
}
