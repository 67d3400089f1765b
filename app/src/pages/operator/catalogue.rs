use gramhub_model::{Attribute, AttributeKind};

use super::operator_heading;
use crate::ui::*;

#[server(endpoint = "catalogue")]
pub async fn load_catalogue() -> Result<Vec<Attribute>, Fault> {
    let (service, actor) = caller()?;
    Ok(service.catalogue(&actor).await?)
}

fn row(it: Attribute) -> Vec<AnyView> {
    let name = match it.kind {
        AttributeKind::Identifier => view! { <strong>{it.name}</strong> }.into_any(),
        _ => {
            view! { <a href=link("/operator/attribute", &[("name", &it.name)])><strong>{it.name.clone()}</strong></a> }
                .into_any()
        }
    };
    vec![
        view! { {name} <small>{said(&it.label)}</small> }.into_any(),
        view! { <small>{it.saml_name}</small> <small>{it.oidc_claim}</small> }.into_any(),
        label(it.kind).into_any(),
        label(it.set_by).into_any(),
    ]
}

fn render(catalogue: Vec<Attribute>, _: &Address) -> AnyView {
    let columns = vec![
        t!("Attribute", "속성"),
        t!("SAML name and OIDC claim", "SAML 이름과 OIDC 클레임"),
        t!("Stored", "저장 위치"),
        t!("Set by", "설정 주체"),
    ];
    view! {
        {operator_heading()}
        <section class="card">
            <h2>{t!("Attribute catalogue", "속성 목록")}</h2>
            <a class="button corner" href="/operator/attribute">{t!("New attribute", "새 속성")}</a>
            {table(columns, catalogue.into_iter().map(row).collect(), String::new())}
        </section>
    }
    .into_any()
}

pub fn catalogue() -> AnyView {
    page(|_| load_catalogue(), render)
}
