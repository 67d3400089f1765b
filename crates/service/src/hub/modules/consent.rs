//! Consent: to the exact values, remembered until they change or it is withdrawn.

use gramhub_model::{Action, Module, Protocol, Result, text};

use super::filter::Released;
use crate::{
    gram::ReleasedAttribute,
    hub::{
        Answer, ConsentQuestion, Question,
        after_home::Turn,
        flow::{Flow, Refusal},
        login::{Login, Purpose},
        pipeline::Passage,
    },
    record::Entry,
    work::Work,
};

impl Work<'_> {
    /// With `again`, also where it is remembered or switched off.
    async fn open_question(
        &mut self,
        passage: &Passage<'_>,
        released: &Released,
        again: bool,
    ) -> Result<Option<ConsentQuestion>> {
        let tenant = passage.tenant;
        if !tenant.settings.consent && !again {
            return Ok(None);
        }
        // An OIDC service gets this whatever is selected.
        let subject = (tenant.protocol == Protocol::Oidc).then(|| self.subject(&passage.person, tenant)).transpose()?;
        let offline =
            passage.circumstances.scopes.is_some_and(|scopes| scopes.iter().any(|scope| scope == "offline_access"));
        let digest = self.master_key().digest("consent", &(&tenant.client, &subject, released.pairs(), offline))?;
        if !again && self.db.consent_digest(passage.person.id, &tenant.id).await?.as_ref() == Some(&digest) {
            return Ok(None);
        }
        let sent = released
            .attributes()
            .iter()
            .filter(|it| !it.values.is_empty())
            .map(|it| (it.attribute.label.clone(), it.values.clone()));
        let values = sent.chain(subject.map(|subject| (text!("Identifier", "식별자"), vec![subject]))).collect();
        Ok(Some(ConsentQuestion { service: tenant.name.clone(), values, offline, digest }))
    }

    pub async fn note_consent(&mut self, passage: &mut Passage<'_>) -> Result<()> {
        let question = self.open_question(passage, &Released::selected(passage), false).await?;
        passage.awaits_consent = question.is_some();
        let note = match question {
            Some(_) => text!(
                "The person is asked, not having agreed to these values before.",
                "이 값들에 동의한 적이 없어 동의를 묻습니다."
            ),
            None if passage.tenant.settings.consent => {
                text!("The person has agreed to these values.", "이 값들에 이미 동의했습니다.")
            }
            None => text!("This service does not ask.", "이 서비스는 동의를 묻지 않습니다."),
        };
        passage.note(Module::Consent, note);
        Ok(())
    }
}

impl Flow<'_> {
    /// A consent that is given commits with the end of the login.
    pub async fn consent(
        &mut self,
        login: &mut Login,
        passage: &Passage<'_>,
        released: &Released,
        answer: Option<&Answer<'_>>,
    ) -> Result<Turn> {
        let Some(question) = self.work.open_question(passage, released, login.demands.consent).await? else {
            return Ok(Turn::Passed);
        };
        match answer {
            Some(Answer::Decline) => self.turn_down(login, Refusal::Denied).await.map(Turn::Stop),
            // A test sends nothing, so it is no consent to a real login.
            Some(Answer::Consent { digest })
                if *digest == question.digest && matches!(login.purpose, Purpose::Test { .. }) =>
            {
                Ok(Turn::Passed)
            }
            Some(Answer::Consent { digest }) if *digest == question.digest => {
                let (tenant, person) = (passage.tenant, &passage.person);
                self.work.start_writing().await?;
                self.work.db.save_consent(person.id, &tenant.id, digest, self.work.now).await?;
                let entry =
                    Entry::new(Action::Consent).by(&person.eppn).tenant(&tenant.id).about(person).object(&tenant.name);
                self.work
                    .record(entry.detail(&ReleasedAttribute::names(released.attributes())))
                    .await
                    .map(|()| Turn::Passed)
            }
            _ => self.ask(login, Question::Consent(question), None).await,
        }
    }
}
