use crate::{Word, data, words};

words! {
    #[derive(Default)]
    Language {
        #[default]
        English = "en", "English", "English";
        Korean = "ko", "한국어", "한국어";
    }
}

impl Language {
    pub fn pick<T>(self, english: T, korean: T) -> T {
        match self {
            Self::English => english,
            Self::Korean => korean,
        }
    }

    pub fn other(self) -> Self {
        self.pick(Self::Korean, Self::English)
    }

    /// The first language of an `Accept-Language` header that we speak. Browsers list them by preference.
    pub fn accepted(header: &str) -> Option<Self> {
        header.split(',').filter_map(|range| range.trim().split(['-', ';']).next()).find_map(Self::from_word)
    }
}

data! {
    /// A sentence in both languages, so that neither can be forgotten.
    #[derive(Default)]
    pub struct Text {
        pub en: String,
        pub ko: String,
    }
}

impl Text {
    pub fn of(&self, language: Language) -> &str {
        language.pick(&self.en, &self.ko)
    }

    /// A name that reads the same in both languages.
    pub fn same(text: &str) -> Self {
        Self { en: text.to_owned(), ko: text.to_owned() }
    }

    pub fn lines(lines: &[Text]) -> Self {
        let join = |language| lines.iter().map(|line| line.of(language)).collect::<Vec<_>>().join("\n");
        Self { en: join(Language::English), ko: join(Language::Korean) }
    }
}

/// Makes a [`Text`] from an English and a Korean format string.
#[macro_export]
macro_rules! text {
    ($en:literal, $ko:literal $(,)?) => {
        $crate::Text { en: format!($en), ko: $crate::with_particles(format!($ko)) }
    };
}
