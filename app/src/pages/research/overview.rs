//! A VO as its members, and those who may ask to join, see it.

use gramhub_model::views::{GroupView, VoView};

use super::standing::{choices, confirmation, seat_badges, service_link};
use crate::{
    pages::manage::{depth_class, group_admin_tabs, vo_tabs},
    ui::*,
};

#[server(endpoint = "vo")]
async fn load_vo(vo: String) -> Result<VoView, Fault> {
    let (service, actor) = caller()?;
    Ok(service.vo(&actor, &vo).await?)
}

fn group(vo: &VoView, it: &GroupView) -> AnyView {
    let manage = link(&format!("/vo/{}/members", vo.id), &[("group", &it.group.namespace)]);
    view! {
        <li class=depth_class(it.depth)>
            <div>
                <strong>{it.group.name.clone()}</strong>
                {it.standing.is_in().then(|| badge("accent", t!("Joined", "가입함")))}
                {it.standing.seat.as_ref().map(seat_badges)}
                {it.is_default.then(|| badge("", t!("Default group", "기본 그룹")))}
                {(!it.group.description.is_empty()).then(|| view! { <p class="muted lines">{it.group.description.clone()}</p> })}
            </div>
            <div class="actions">
                {it.manages.then(|| view! { <a href=manage>{t!("Manage", "관리")}</a> })}
                {choices(vo, Some(&it.group), &it.standing)}
            </div>
        </li>
    }
    .into_any()
}

fn render(vo: VoView, _: &Address) -> AnyView {
    let standing = match &vo.standing.seat {
        Some(seat) if seat.expired => t!("Your membership has ended.", "소속이 만료되었습니다."),
        Some(_) => t!("You are a member.", "이 VO의 구성원입니다."),
        None if vo.manages => t!(
            "You manage this VO, but are not a member. Add yourself under “Members” to get its groups.",
            "이 VO를 관리하지만 구성원은 아닙니다. 그룹을 받으려면 “구성원” 탭에서 본인을 추가하세요."
        ),
        None => t!("You are not a member.", "아직 구성원이 아닙니다."),
    };
    let groups = match (vo.groups.is_empty(), vo.manages) {
        (true, true) => {
            empty(t!("No groups yet. Make the first under “Groups”.", "아직 그룹이 없습니다. “그룹” 탭에서 만드세요."))
        }
        (true, false) => {
            empty(t!("No groups yet. Ask the VO's admins for one.", "아직 그룹이 없습니다. VO 관리자에게 요청하세요."))
        }
        _ => view! { <ul class="list">{vo.groups.iter().map(|it| group(&vo, it)).collect_view()}</ul> }.into_any(),
    };
    let policy = vo.policy.clone().map(|policy| {
        view! { <details class="fold"><summary>{t!("Use policy", "이용 정책")}</summary><p class="lines">{policy.text}</p></details> }
    });
    let tabs = match vo.manages {
        true => Some(vo_tabs(&vo.id)),
        false => vo.groups.iter().find(|it| it.manages).map(|it| group_admin_tabs(&vo.id, &it.group.namespace)),
    };
    view! {
        {heading(vo.name.clone(), "")}
        {tabs}
        <section class="card" aria-label=t!("Membership", "소속")>
            {(!vo.description.is_empty()).then(|| view! { <p class="lines">{vo.description.clone()}</p> })}
            <div class="title">
                <strong>{standing}</strong>
                {vo.standing.seat.as_ref().map(seat_badges)}
                {(!vo.listed).then(|| badge("", t!("Hidden VO", "비공개 VO")))}
            </div>
            {confirmation(&vo)}
            <div class="actions">{vo.standing.is_in().then(|| service_link(&vo.service_url))}{choices(&vo, None, &vo.standing)}{policy}</div>
        </section>
        <section class="card">
            <h2>{t!("Groups", "그룹")}</h2>
            {vo.disjoint.then(|| view! { <p class="muted">{t!("Here a person is in one group at most.", "이 VO에서는 한 그룹에만 속할 수 있습니다.")}</p> })}
            {groups}
        </section>
    }
    .into_any()
}

pub fn overview() -> AnyView {
    page(|at| load_vo(at.get("vo")), render)
}
