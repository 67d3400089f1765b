use gramhub_model::views::{Listing, TenantSummary};

use crate::ui::*;

#[server(endpoint = "tenants")]
async fn load_tenants(search: String, page: u32) -> Result<Listing<TenantSummary>, Fault> {
    let (service, actor) = caller()?;
    Ok(service.tenants(&actor, &search, page).await?)
}

fn row(tenant: TenantSummary) -> Vec<AnyView> {
    let state = if tenant.approved {
        badge("accent", t!("Connected", "연결됨"))
    } else {
        badge("", t!("Not approved yet", "승인 전"))
    };
    let (id, href) = (tenant.id.to_string(), format!("/tenant/{}", tenant.id));
    vec![view! { <a href=href><strong>{tenant.name}</strong></a> <small>{id}</small> }.into_any(), state]
}

fn render(tenants: Listing<TenantSummary>, address: &Address) -> AnyView {
    let lead = t!(
        "A connected service signs people in through this hub, and receives their groups.",
        "연결된 서비스는 이 허브를 통해 로그인을 받고 그룹 정보를 전달받습니다."
    );
    let search = address.get("search");
    view! {
        {heading(t!("Services", "서비스"), &lead)}
        <section class="card">
            <a class="button" href="/services/new">{t!("Connect a service", "서비스 연결")}</a>
            <Filter><Field name="search" kind="search" value=search label=t!("Name or entity ID", "이름 또는 엔티티 ID")/></Filter>
            {table(
                vec![t!("Service", "서비스"), t!("State", "상태")],
                tenants.items.into_iter().map(row).collect(),
                t!("None here. Connect one with its SAML metadata.", "서비스가 없습니다. SAML 메타데이터로 연결하세요."),
            )}
            {pager(address, tenants.more)}
        </section>
    }
    .into_any()
}

pub fn services() -> AnyView {
    page(|at| load_tenants(at.get("search"), at.page()), render)
}
