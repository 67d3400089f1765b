use crate::{Text, data, text};

data! {
    /// News for one person. The inbox and the mail show the same words.
    pub struct Notice {
        pub subject: Text,
        /// Somebody's own words: a message or a reason.
        pub quote: String,
        /// Where to go on, as a path.
        pub link: String,
    }
}

impl Notice {
    pub fn new(subject: Text, link: impl Into<String>) -> Self {
        Self { subject, quote: String::new(), link: link.into() }
    }

    pub fn quoting(self, words: &str) -> Self {
        Self { quote: words.to_owned(), ..self }
    }

    /// The mail's body. The quote is marked, so that it cannot pass for our own words or link.
    pub fn letter(&self, base_url: &str) -> Text {
        let quote: String = self.quote.lines().map(|line| format!("> {line}\n")).collect();
        let gap = if quote.is_empty() { "" } else { "\n" };
        let (Text { en, ko }, link) = (&self.subject, &self.link);
        text!(
            "{en}\n\n{quote}{gap}Open Gramhub:\n{base_url}{link}\n",
            "{ko}\n\n{quote}{gap}Gramhub에서 확인하세요:\n{base_url}{link}\n"
        )
    }
}
