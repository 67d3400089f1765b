//! Writing the record, and reading the part that is the actor's.

use gramhub_model::{
    Action, Eppn, Error, ErrorKind, Event, Outcome, PersonId, Result, Slug, Word, error, parse_date,
    typed::{optional, shortened},
    views::{Managed, Record, RecordFilter},
};
use gramhub_store::{EventFilter, Person};

use crate::{Actor, Service, secrets::readable_code, work::Work};

const EXPORTED_EVENTS: usize = 100_000;
const DETAIL_CHARS: usize = 2_000;

/// An event in the making. Name attributes here, never their values, and never a secret.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub action: Action,
    pub actor: Option<String>,
    pub vo: Option<Slug>,
    pub tenant: Option<Slug>,
    pub person: Option<(PersonId, Eppn)>,
    pub object: String,
    pub detail: String,
    pub reference: Option<String>,
}

impl Entry {
    pub fn new(action: Action) -> Self {
        let (object, detail) = Default::default();
        Self { action, actor: None, vo: None, tenant: None, person: None, object, detail, reference: None }
    }

    pub fn vo(self, vo: &Slug) -> Self {
        Self { vo: Some(vo.clone()), ..self }
    }

    pub fn tenant(self, tenant: &Slug) -> Self {
        Self { tenant: Some(tenant.clone()), ..self }
    }

    pub fn about(self, person: &Person) -> Self {
        Self { person: Some((person.id, person.eppn.clone())), ..self }
    }

    /// For an actor who has no pass or token: a person in a login, a service, a job.
    pub fn by(self, actor: &str) -> Self {
        Self { actor: Some(actor.to_owned()), ..self }
    }

    pub fn object(self, object: &str) -> Self {
        Self { object: shortened(object, 300), ..self }
    }

    pub fn detail(self, detail: &str) -> Self {
        Self { detail: shortened(detail, DETAIL_CHARS), ..self }
    }
}

impl Work<'_> {
    pub async fn record(&mut self, entry: Entry) -> Result<()> {
        self.pass_on(&entry).await?;
        self.add_event(entry, Outcome::Done).await
    }

    /// For a refusal that is part of the use case's own transaction.
    pub async fn record_refusal(&mut self, entry: Entry) -> Result<()> {
        self.add_event(entry, Outcome::Refused).await
    }

    /// Ends a use case that changed nothing. What it read may be sent once this has succeeded.
    pub async fn record_reading(mut self, entries: impl IntoIterator<Item = Entry>) -> Result<()> {
        self.db.abandon();
        let events = entries.into_iter().map(|entry| self.event(entry, Outcome::Done)).collect();
        self.service.0.recorder.record(events).await
    }

    async fn add_event(&mut self, entry: Entry, outcome: Outcome) -> Result<()> {
        let (event, about) = self.event(entry, outcome);
        let names = [event.vo.as_deref(), event.tenant.as_deref(), Some(&event.object), event.person.as_deref()];
        let names: Vec<&str> = names.into_iter().flatten().filter(|name| !name.is_empty()).collect();
        self.recorded.push(format!("{}: {}", event.action.label(Default::default()), names.join(" ")));
        self.db.add_event(&event, about).await
    }

    fn event(&self, entry: Entry, outcome: Outcome) -> (Event, Option<PersonId>) {
        let Entry { action, actor, vo, tenant, person, object, detail, reference } = entry;
        let (about, person) = person.map(|(id, eppn)| (id, eppn.to_string())).unzip();
        let (vo, tenant) = (vo.map(|id| id.to_string()), tenant.map(|id| id.to_string()));
        let actor = actor.or_else(|| self.acting_for.clone()).unwrap_or_else(|| self.who.label());
        (Event { at: self.now, actor, action, outcome, vo, tenant, person, object, detail, reference }, about)
    }

    /// Undoes the work so far, records the refusal on its own, and gives the error its reference.
    pub async fn fail(&mut self, entry: Entry, mut error: Error) -> Error {
        error.reference = readable_code::<12>().ok().map(Into::into);
        let detail = match error.kind {
            ErrorKind::Internal => "internal error: the server's log has its cause, under this reference",
            _ => &error.message.en,
        };
        let entry = Entry { reference: error.reference.as_deref().map(str::to_owned), ..entry.detail(detail) };
        let recorded = async {
            self.start_writing().await?;
            self.add_event(entry, Outcome::Refused).await?;
            self.db.commit().await
        };
        if let Err(failure) = recorded.await {
            tracing::error!(
                reference = error.reference.as_deref(),
                cause = failure.cause.as_deref(),
                "a refusal was not recorded"
            );
        }
        error
    }

    fn event_filter(&self, filter: &RecordFilter) -> Result<EventFilter> {
        let zone = self.config().zone;
        let unknown = || error!(Invalid, "That filter is not known.", "알 수 없는 필터입니다.");
        Ok(EventFilter {
            action: optional(&filter.action, |word| Action::from_word(word).ok_or_else(unknown))?,
            outcome: optional(&filter.outcome, |word| Outcome::from_word(word).ok_or_else(unknown))?,
            from: optional(&filter.from, parse_date)?.map(|date| zone.start_of(date)),
            before: optional(&filter.to, parse_date)?.map(|date| zone.end_of(date)),
            search: filter.search.trim().to_owned(),
            ..EventFilter::default()
        })
    }
}

impl Service {
    pub async fn whole_record(&self, actor: &Actor, filter: &RecordFilter, page: u32) -> Result<Record> {
        let mut work = self.reading(actor).await?;
        work.require_operator().await?;
        let filter = work.event_filter(filter)?;
        work.db.events(&filter, page).await
    }

    pub async fn vo_record(
        &self,
        actor: &Actor,
        vo: &str,
        filter: &RecordFilter,
        page: u32,
    ) -> Result<Managed<Record>> {
        let mut work = self.reading(actor).await?;
        let remit = work.administer(vo).await?;
        let filter = EventFilter { vo: Some(remit.vo.id.clone()), ..work.event_filter(filter)? };
        Ok(remit.frame(work.db.events(&filter, page).await?))
    }

    pub async fn tenant_record(&self, actor: &Actor, tenant: &str, filter: &RecordFilter, page: u32) -> Result<Record> {
        let mut work = self.reading(actor).await?;
        let filter =
            EventFilter { tenant: Some(work.run_tenant(tenant).await?.id.clone()), ..work.event_filter(filter)? };
        work.db.events(&filter, page).await
    }

    pub async fn export_tenant_record(&self, actor: &Actor, tenant: &str, filter: &RecordFilter) -> Result<String> {
        let mut work = self.reading(actor).await?;
        let filter =
            EventFilter { tenant: Some(work.run_tenant(tenant).await?.id.clone()), ..work.event_filter(filter)? };
        work.export_events(filter).await
    }

    /// CSV of one VO's record, or with no `vo`, of the whole record.
    pub async fn export_record(&self, actor: &Actor, vo: Option<&str>, filter: &RecordFilter) -> Result<String> {
        let mut work = self.reading(actor).await?;
        let vo = match vo {
            Some(vo) => Some(work.administer(vo).await?.vo.id.clone()),
            None => work.require_operator().await.map(|()| None)?,
        };
        work.export_events(EventFilter { vo, ..work.event_filter(filter)? }).await
    }
}

impl Work<'_> {
    async fn export_events(&mut self, filter: EventFilter) -> Result<String> {
        if self.db.has_more_events(&filter, EXPORTED_EVENTS).await? {
            return Err(error!(
                TooLarge,
                "More than {EXPORTED_EVENTS} events match. Export a shorter period.",
                "기록이 {EXPORTED_EVENTS}건을 넘습니다. 기간을 줄여서 내보내세요."
            ));
        }
        let header = ["time", "actor", "action", "outcome", "vo", "tenant", "person", "object", "detail", "reference"];
        let mut table = gramhub_roster::Table::new(&header);
        let write = |event: Event| {
            let Event { at, actor, action, outcome, vo, tenant, person, object, detail, reference } = event;
            let [vo, tenant, person, reference] = [vo, tenant, person, reference].map(Option::unwrap_or_default);
            let (action, outcome) = (action.word().to_owned(), outcome.word().to_owned());
            table.push(&[at.utc().to_rfc3339(), actor, action, outcome, vo, tenant, person, object, detail, reference]);
        };
        // With room for those recorded since the count, so that they push none of the oldest out.
        self.db.each_event(&filter, 2 * EXPORTED_EVENTS, write).await?;
        Ok(table.into_csv())
    }
}
