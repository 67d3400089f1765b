//! News for people: into the inbox and the outbox with the change that causes it, and out by mail later.

use gramhub_model::{HOUR, Language, MINUTE, Notice, Result, Text, typed::shortened};
use gramhub_store::Person;
use serde::{Deserialize, Serialize};

use crate::{Actor, Service, work::Work};

pub(crate) const MAIL: &str = "mail";
const LEASE_SECONDS: i64 = 5 * MINUTE;

#[derive(Serialize, Deserialize)]
struct QueuedMail {
    to: String,
    language: Option<Language>,
    notice: Notice,
}

/// A plain-text mail.
#[derive(Debug, Clone, PartialEq)]
pub struct Letter {
    pub to: String,
    pub subject: String,
    pub body: String,
}

pub enum Delivery {
    Sent,
    /// Tried again later, for as long as it takes.
    Deferred(String),
    /// This address will never take it.
    Rejected(String),
}

impl Work<'_> {
    pub async fn notify(&mut self, person: &Person, notice: &Notice) -> Result<()> {
        self.notify_or_write_to(person, "", notice).await
    }

    /// `fallback` is the address that an admin gave for someone whose own we do not know.
    pub async fn notify_or_write_to(&mut self, person: &Person, fallback: &str, notice: &Notice) -> Result<()> {
        if self.who.person().is_some_and(|me| me.id == person.id) {
            return Ok(());
        }
        self.db.add_notice(person.id, notice, self.now).await?;
        let address = if person.mail.is_empty() { fallback } else { &person.mail };
        if address.is_empty() { Ok(()) } else { self.mail(address, person.language, notice).await }
    }

    pub async fn mail(&mut self, to: &str, language: Option<Language>, notice: &Notice) -> Result<()> {
        let mail = QueuedMail { to: to.to_owned(), language, notice: notice.clone() };
        let sealed = self.master_key().seal(MAIL, &mail)?;
        self.db.enqueue(MAIL, sealed, self.now).await
    }
}

impl Service {
    /// Hands the mail that is due to `send`, until one is deferred. No transaction is open meanwhile.
    pub async fn send_mail<F: Future<Output = Delivery>>(&self, send: impl Fn(Letter) -> F) -> Result<()> {
        while self.0.store.read().await?.has_due(MAIL, self.now()).await? {
            let mut work = self.writing(&Actor::NOBODY).await?;
            let Some(entry) = work.db.claim(MAIL, work.now, work.now.plus(LEASE_SECONDS)).await? else { break };
            work.commit().await?;
            let delivery = send(self.letter(self.0.master_key.open(MAIL, &entry.sealed_payload)?)).await;
            let mut work = self.writing(&Actor::NOBODY).await?;
            if let Delivery::Deferred(cause) = delivery {
                tracing::warn!(attempts = entry.attempts, cause, "a mail will be tried again");
                let pause = (1_i64 << entry.attempts.clamp(1, 12)).min(HOUR);
                work.db.postpone(entry.id, &shortened(&cause, 500), work.now.plus(pause)).await?;
                return work.commit().await;
            }
            if let Delivery::Rejected(cause) = delivery {
                tracing::warn!(cause, "a mail was rejected for good");
            }
            work.db.dequeue(entry.id).await?;
            work.commit().await?;
        }
        Ok(())
    }

    /// In both languages for someone whose own we do not know.
    fn letter(&self, QueuedMail { to, language, notice }: QueuedMail) -> Letter {
        let body = notice.letter(&self.config().base_url);
        let word = |text: &Text, between: &str| match language {
            Some(language) => text.of(language).to_owned(),
            None => format!("{}{between}{}", text.ko, text.en),
        };
        Letter { to, subject: word(&notice.subject, " / "), body: word(&body, "\n----\n\n") }
    }
}
