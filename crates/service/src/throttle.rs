//! Limits on guessing, counted in the database so that they hold across nodes and restarts.

use gramhub_model::{Error, Result};

use crate::{Service, secrets::hash, work::Work};

/// At most `attempts` in each window of `seconds`.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub name: &'static str,
    pub attempts: i64,
    pub seconds: i64,
}

impl Limit {
    fn key(self, subject: &str) -> String {
        format!("{}:{}", self.name, hash(subject))
    }
}

impl Service {
    /// Counts a guess before it is checked and whatever comes of it, so that parallel guesses gain nothing.
    pub(crate) async fn count_guess(&self, limits: &[(Limit, &str)]) -> Result<()> {
        let mut work = self.writing(&Default::default()).await?;
        for (limit, subject) in limits {
            work.count(*limit, subject).await?;
        }
        work.commit().await
    }
}

impl Work<'_> {
    /// Counts this use case, if it commits.
    pub async fn count(&mut self, limit: Limit, subject: &str) -> Result<()> {
        self.wait_after(limit, subject).await?.map_or(Ok(()), |seconds| Err(Error::throttled(seconds)))
    }

    /// Counts an attempt. Past the limit, gives the seconds until the next one is allowed.
    pub async fn wait_after(&mut self, limit: Limit, subject: &str) -> Result<Option<u32>> {
        let (attempts, until) =
            self.db.count_attempt(&limit.key(subject), self.now, self.now.plus(limit.seconds)).await?;
        Ok((attempts > limit.attempts).then(|| self.now.seconds_until(until).max(1) as u32))
    }

    /// A right guess costs nothing.
    pub async fn take_back_guess(&mut self, limits: &[(Limit, &str)]) -> Result<()> {
        for (limit, subject) in limits {
            self.db.take_back_attempt(&limit.key(subject)).await?;
        }
        Ok(())
    }
}
