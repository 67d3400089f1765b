use gramhub_model::Result;

use crate::{Actor, Service};

impl Service {
    /// The periodic work. Any number of nodes may run it at once; nothing's correctness waits for it.
    pub async fn tidy_up(&self) -> Result<()> {
        let mut work = self.writing(&Actor::NOBODY).await?;
        work.db.delete_expired(work.now).await?;
        work.commit().await?;
        self.announce_expiries().await
    }
}
