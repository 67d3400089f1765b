//! Join at login: a non-member joins or asks inside the login, as far as the VO allows and the tenant chooses.

use gramhub_model::{ErrorKind, JoinAtLogin, Module, RequestKind, Result, Slug, Vo, text, views::Agreement};
use gramhub_store::{Person, Tenant};

use crate::{
    gram::{access::no_such_vo, membership::Admission},
    hub::{
        Answer, JoinQuestion, Question,
        after_home::Turn,
        flow::{Flow, Refusal},
        login::Login,
        pipeline::Passage,
    },
    work::Work,
};

pub(super) fn note(passage: &mut Passage<'_>) {
    let note = match passage.may_join {
        Some((_, JoinAtLogin::Join)) => {
            text!("The person may join during the login.", "로그인 중에 바로 가입할 수 있습니다.")
        }
        Some(_) => text!("The person may ask to join during the login.", "로그인 중에 가입을 신청할 수 있습니다."),
        None => text!("The person goes on with no groups.", "그룹 없이 진행합니다."),
    };
    passage.note(Module::Join, note);
}

impl Work<'_> {
    /// What a non-member is offered. Nobody is asked to ask twice.
    pub async fn way_in(&mut self, tenant: &Tenant, vo: Vo, person: &Person) -> Result<Option<(Vo, JoinAtLogin)>> {
        let way = vo.join_at_login.min(tenant.settings.join_at_login);
        let has_asked = way == JoinAtLogin::Ask
            && self.db.open_requests_by(person.id).await?.iter().any(|(_, request)| {
                request.vo.as_ref() == Some(&vo.id) && matches!(request.kind, RequestKind::Join | RequestKind::Renew)
            });
        Ok((way != JoinAtLogin::Never && !has_asked).then_some((vo, way)))
    }

    async fn take_way_in(
        &mut self,
        passage: &Passage<'_>,
        vo: &Slug,
        agreement: &Agreement,
        message: &str,
    ) -> Result<()> {
        let person = &passage.person;
        self.start_writing().await?;
        // Under the VO's lock, so that a way that has just been closed is closed.
        let place = self.load_place(vo).await?.ok_or_else(no_such_vo)?;
        match self.way_in(passage.tenant, place.vo.clone(), person).await? {
            Some((_, JoinAtLogin::Join)) => {
                let agreed_to = Some(self.check_agreement(&place, person, agreement).await?);
                let way = format!("joined at a login to {}", passage.tenant.id);
                self.admit(&place, person, &Admission { way: &way, agreed_to, ..Admission::default() }).await?;
            }
            Some(_) => self.ask(&place, person, message, agreement).await?,
            None => {}
        }
        self.db.commit().await
    }
}

impl Flow<'_> {
    pub async fn join(
        &mut self,
        login: &mut Login,
        passage: &Passage<'_>,
        answer: Option<&Answer<'_>>,
    ) -> Result<Turn> {
        let Some((vo, way)) =
            passage.may_join.as_ref().filter(|_| !login.goes_on_without_joining && !login.demands.passive)
        else {
            return Ok(Turn::Passed);
        };
        let problem = match answer {
            Some(Answer::Decline) => return self.turn_down(login, Refusal::Denied).await.map(Turn::Stop),
            Some(Answer::GoOnWithoutJoining) => {
                login.goes_on_without_joining = true;
                return Ok(Turn::Again);
            }
            Some(Answer::Join { agreement, message }) => {
                self.work.acting_for = Some(passage.person.eppn.to_string());
                match self.work.take_way_in(passage, &vo.id, agreement, message).await {
                    Ok(()) => return Ok(Turn::Again),
                    Err(error) if error.kind == ErrorKind::Internal => return Err(error),
                    Err(error) => Some(error),
                }
            }
            _ => None,
        };
        self.work.start_reading().await?;
        let place = self.work.load_place(&vo.id).await?.ok_or_else(no_such_vo)?;
        let question = JoinQuestion {
            service: passage.tenant.name.clone(),
            offer: self.work.offer(&place, &passage.person).await?,
            way: *way,
        };
        self.ask(login, Question::Join(Box::new(question)), problem).await
    }
}
