//! Explain: what a service gets of a person, and why. In a tenant's pages and in a VO's.

use gramhub_model::{
    Error, Explanation, Outcome, Traced,
    views::{Explained, Managed, TenantSummary, TenantView},
};

use super::frame::tenant_heading;
use crate::{pages::manage::frame_heading, ui::*};

/// None until something is asked. A question that fails leaves the form in place.
type Answer = Option<Result<Explained, Error>>;

#[cfg(feature = "ssr")]
async fn answer(asker: gramhub_service::hub::Asker<'_>, tenant: &str, subject: &str) -> Result<Answer, Fault> {
    let (service, actor) = caller()?;
    if subject.trim().is_empty() {
        return Ok(None);
    }
    Ok(Some(service.explain(&actor, asker, tenant, subject).await.map_err(|error| Fault::from(error).0)))
}

#[server(endpoint = "explain")]
async fn load_for_tenant(tenant: String, subject: String) -> Result<(TenantView, Answer), Fault> {
    let (service, actor) = caller()?;
    Ok((
        service.tenant(&actor, &tenant).await?,
        answer(gramhub_service::hub::Asker::TenantAdmin, &tenant, &subject).await?,
    ))
}

#[server(endpoint = "explain_for_vo")]
async fn load_for_vo(
    vo: String,
    tenant: String,
    subject: String,
) -> Result<(Managed<Vec<TenantSummary>>, Answer), Fault> {
    let (service, actor) = caller()?;
    Ok((
        service.linked_services(&actor, &vo).await?,
        answer(gramhub_service::hub::Asker::VoAdmin(&vo), &tenant, &subject).await?,
    ))
}

fn row(it: Traced) -> Vec<AnyView> {
    let value = match (it.value, it.origin) {
        (Some(value), _) => value.into_any(),
        (None, Some(_)) => view! { <span class="muted">{t!("(not shown)", "(표시 안 함)")}</span> }.into_any(),
        (None, None) => "–".into_any(),
    };
    let mut cells = vec![view! { <strong>{it.attribute}</strong> }.into_any(), value, it.origin.map(label).into_any()];
    cells.extend(it.withheld.map(|reason| label(reason).into_any()));
    cells
}

pub fn explanation(Explanation { person, refusal, notes, values }: Explanation) -> AnyView {
    let (withheld, sent): (Vec<_>, Vec<_>) = values.into_iter().partition(|it| it.withheld.is_some());
    let columns = vec![t!("Attribute", "속성"), t!("Value", "값"), t!("From", "출처")];
    let (verdict, sent_title) = match &refusal {
        None => (badge("accent", t!("The login passes", "로그인 가능")), t!("Sent", "전달되는 값")),
        Some(_) => (
            badge("warn", t!("The login is refused", "로그인 거부")),
            t!("Would be sent, if it passed", "허용되면 전달될 값"),
        ),
    };
    view! {
        <section class="card">
            <div class="title"><h2>{person.to_string()}</h2>{verdict}</div>
            {refusal.map(|why| view! { <p class="note warn lines">{said(&why)}</p> })}
            <dl>{notes.into_iter().map(|(module, note)| view! { <div><dt>{label(module)}</dt><dd>{said(&note)}</dd></div> }).collect_view()}</dl>
        </section>
        <section class="card">
            <h2>{sent_title}</h2>
            {table(columns.clone(), sent.into_iter().map(row).collect(), t!("Nothing.", "없습니다."))}
        </section>
        <section class="card">
            <h2>{t!("Withheld", "전달되지 않는 값")}</h2>
            {table([columns, vec![t!("Why", "이유")]].concat(), withheld.into_iter().map(row).collect(), t!("Nothing.", "없습니다."))}
        </section>
    }
    .into_any()
}

fn shown(answer: Answer) -> AnyView {
    let Explained { event, explanation: explained, .. } = match answer {
        None => return ().into_any(),
        Some(Err(error)) => return view! { <p class="alert" role="alert">{said(&error.message)}</p> }.into_any(),
        Some(Ok(explained)) => explained,
    };
    let past = event.map(|event| {
        let (time, outcome) = (moment(event.at), label(event.outcome));
        let cause = (explained.is_none() && event.outcome == Outcome::Refused).then_some(event.detail);
        view! { <p class="note lines">{t!("The login of {time}: {outcome}", "{time}의 로그인: {outcome}")}{cause.map(|cause| format!("\n{cause}"))}</p> }
    });
    (past, explained.map(explanation)).into_any()
}

fn question(address: &Address, services: Option<AnyView>) -> AnyView {
    let subject = address.get("subject");
    let lead = t!(
        "Give a login ID to see what that person would get now, or the reference from an error page to see a past login.",
        "로그인 ID를 입력하면 지금 전달될 정보를, 오류 화면의 참조 번호를 입력하면 지난 로그인을 보여 줍니다."
    );
    view! {
        <section class="card">
            <h2>{t!("Explain a login", "로그인 진단")}</h2>
            <p class="muted">{lead}</p>
            <Filter label=t!("Explain", "진단")>{services}<Field name="subject" value=subject label=t!("Login ID or reference", "로그인 ID 또는 참조 번호")/></Filter>
        </section>
    }
    .into_any()
}

pub fn explain() -> AnyView {
    let render = |(tenant, answer): (TenantView, Answer), at: &Address| {
        (tenant_heading(&tenant), question(at, None), shown(answer)).into_any()
    };
    page(|at| load_for_tenant(at.get("tenant"), at.get("subject")), render)
}

fn render_for_vo(
    (Managed { frame, content }, answer): (Managed<Vec<TenantSummary>>, Answer),
    address: &Address,
) -> AnyView {
    let options: Vec<_> = content.into_iter().map(|it| (it.id.to_string(), it.name)).collect();
    let form = match options.is_empty() {
        true => view! {
            <div class="empty">
                <p>{t!("No service gets this VO's groups at login yet.", "로그인할 때 이 VO의 그룹을 받는 서비스가 아직 없습니다.")}</p>
                <a class="button" href="/services/new">{t!("Connect a service", "서비스 연결")}</a>
            </div>
        }
        .into_any(),
        false => question(address, Some(view! { <Select name="tenant" options value=address.get("tenant") label=t!("Service", "서비스")/> }.into_any())),
    };
    (frame_heading(&frame), form, shown(answer)).into_any()
}

pub fn explain_for_vo() -> AnyView {
    page(|at| load_for_vo(at.get("vo"), at.get("tenant"), at.get("subject")), render_for_vo)
}
