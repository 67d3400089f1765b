//! What to enter on the service's side, a test login, and how logins have gone.

use gramhub_model::views::{DayOfLogins, IdpDetails, TenantView};

use super::{chart::chart, client_setup::client_setup, frame::tenant_heading};
use crate::{site::site, ui::*};

type Overview = (TenantView, Vec<DayOfLogins>, IdpDetails);

#[server(endpoint = "tenant_overview")]
async fn load_overview(tenant: String) -> Result<Overview, Fault> {
    let (service, actor) = caller()?;
    Ok((
        service.tenant(&actor, &tenant).await?,
        service.logins_by_day(&actor, &tenant).await?,
        service.idp_details().await?,
    ))
}

pub fn entry(name: String, value: String) -> AnyView {
    view! { <div><dt>{name}</dt><dd>{copyable(value)}</dd></div> }.into_any()
}

/// The selected attributes, under the names that the service gets.
fn names(tenant: &TenantView) -> AnyView {
    let (settings, catalogue) = (&tenant.settings, &tenant.catalogue);
    let name = |it| {
        if tenant.client.is_some() { settings.claim_name(it, catalogue) } else { settings.saml_name(it, catalogue) }
    };
    let selected = catalogue.iter().filter(|it| settings.release.contains(&it.name));
    selected.map(|it| entry(said(&it.label), name(it).to_owned())).collect_view().into_any()
}

fn saml_setup() -> AnyView {
    view! {
        <p class="muted">{t!("Give it this address as its identity provider's metadata.", "서비스의 인증 기관(IdP) 메타데이터로 이 주소를 입력하세요.")}</p>
        {copyable(format!("{}/saml/idp/metadata", site().base_url))}
    }
    .into_any()
}

fn by_hand(tenant: &TenantView, IdpDetails { entity_id, sso_url, logout_url, certificate }: IdpDetails) -> AnyView {
    if tenant.client.is_some() {
        return view! { <h2>{t!("Its claims", "전달되는 클레임")}</h2><dl>{names(tenant)}</dl> }.into_any();
    }
    view! {
        <h2>{t!("If it asks for each value", "값을 하나씩 입력해야 한다면")}</h2>
        <dl>
            {entry(t!("Entity ID", "엔티티 ID"), entity_id)}
            {entry(t!("Sign-in URL (Redirect or POST)", "로그인 URL(Redirect 또는 POST)"), sso_url)}
            {entry(t!("Logout URL", "로그아웃 URL"), logout_url)}
            {names(tenant)}
        </dl>
        <details class="fold"><summary>{t!("Signing certificate", "서명 인증서")}</summary><pre>{certificate}</pre></details>
    }
    .into_any()
}

fn render((tenant, days, hub): Overview, _: &Address) -> AnyView {
    let id = &tenant.summary.id;
    let groups = match &tenant.link {
        None => Some(t!(
            "No VO is linked yet, so the service gets no groups. ",
            "아직 연결된 VO가 없어 그룹이 전달되지 않습니다. "
        )),
        Some(link) if link.broken => {
            Some(t!("The link to its VO is broken, so logins fail. ", "VO 연결이 끊어져 로그인이 실패합니다. "))
        }
        Some(_) => None,
    };
    let to_groups = format!("/tenant/{id}/groups");
    let to_settings = format!("/tenant/{id}/settings");
    let ends = tenant.valid_until.filter(|_| !tenant.follows_feed).map(moment).map(|time| {
        t!(
            "Logins work only until {time}, when its metadata runs out. ",
            "메타데이터가 만료되는 {time}까지만 로그인할 수 있습니다. "
        )
    });
    let test = view! { <a class="button" rel="external" href=link("/login/test", &[("tenant", id)])>{t!("Try a test login", "테스트 로그인")}</a> };
    view! {
        {tenant_heading(&tenant)}
        {ends.map(|text| view! { <p class="note warn">{text}<a href=to_settings>{t!("Give new metadata", "새 메타데이터 입력")}</a></p> })}
        {groups.map(|text| view! { <p class="note warn">{text}<a href=to_groups>{t!("Link a VO", "VO 연결하기")}</a></p> })}
        <section class="card">
            <h2>{t!("On the service's side", "서비스 쪽 설정")}</h2>
            {tenant.client.as_ref().map_or_else(saml_setup, |client| client_setup(&tenant, client))}
            {tenant.summary.approved.then_some(test)}
        </section>
        {chart(&days)}
        <section class="card">{by_hand(&tenant, hub)}</section>
    }
    .into_any()
}

pub fn overview() -> AnyView {
    page(|at| load_overview(at.get("tenant")), render)
}
