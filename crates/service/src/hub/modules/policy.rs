//! The use policy: a member who has not accepted their VO's current one does so before its service opens.

use gramhub_model::{Module, Result, text};

use crate::{
    gram::access::no_such_vo,
    hub::{
        Answer, PolicyQuestion, Question,
        after_home::Turn,
        flow::{Flow, Refusal},
        login::Login,
        pipeline::Passage,
    },
};

pub(crate) fn note(passage: &mut Passage<'_>) {
    if passage.policy_due.is_some() {
        let note = text!(
            "The person is asked to accept the VO's current use policy.",
            "VO의 현재 이용 정책에 대한 동의를 묻습니다."
        );
        passage.note(Module::Policy, note);
    }
}

impl Flow<'_> {
    pub async fn policy(
        &mut self,
        login: &mut Login,
        passage: &Passage<'_>,
        answer: Option<&Answer<'_>>,
    ) -> Result<Turn> {
        let (Some(vo), Some(policy)) = (&passage.member_of, &passage.policy_due) else { return Ok(Turn::Passed) };
        match answer {
            Some(Answer::Decline) => self.turn_down(login, Refusal::Denied).await.map(Turn::Stop),
            Some(Answer::AcceptPolicy { version }) if *version == policy.version => {
                self.work.start_writing().await?;
                // Under the VO's lock, so that saving cannot undo a removal.
                self.work.db.vo_to_change(&vo.id).await?.ok_or_else(no_such_vo)?;
                self.work.accept_policy(vo, &passage.person, *version).await?;
                self.work.db.commit().await.map(|()| Turn::Again)
            }
            _ => {
                let (service, vo, policy) = (passage.tenant.name.clone(), vo.name.clone(), policy.clone());
                self.ask(login, Question::Policy(PolicyQuestion { service, vo, policy }), None).await
            }
        }
    }
}
