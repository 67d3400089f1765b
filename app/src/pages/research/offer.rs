//! What a person is told, and agrees to, before joining.

use gramhub_model::views::{Offer, Policy};

use crate::ui::*;

pub fn policy_fields(policy: Option<Policy>) -> AnyView {
    let accept = |policy: Policy| {
        view! {
            <div class="policy lines" role="group" aria-label=t!("Use policy", "이용 정책")>{policy.text}</div>
            <Checkbox name="policy_version" value=policy.version.to_string() required=true label=t!("I accept this use policy", "위 이용 정책에 동의합니다")/>
        }
    };
    policy.filter(|policy| !policy.accepted).map(accept).into_any()
}

pub fn offer_fields(offer: Offer) -> AnyView {
    let moving = offer.leaves.map(|group| {
        let name = group.name;
        view! {
            <p class="note warn">
                {t!(
                    "This is a move: this VO allows one group per person, so you will leave {name}.",
                    "그룹 이동입니다. 이 VO에서는 한 그룹에만 속할 수 있어 {name}에서 나가게 됩니다."
                )}
            </p>
            <input type="hidden" name="leaves" value=group.namespace.to_string()/>
        }
    });
    let shared = t!(
        "The VO's admins will see your name and mail address. Its services will get the details that it releases.",
        "VO 관리자는 회원님의 이름과 메일 주소를, VO의 서비스는 VO가 제공하는 정보를 보게 됩니다."
    );
    view! { {moving} {policy_fields(offer.policy)} <small>{shared}</small> }.into_any()
}
