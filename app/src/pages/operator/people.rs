use gramhub_model::views::{Listing, PersonSummary};

use super::operator_heading;
use crate::ui::*;

#[server(endpoint = "people")]
async fn load_people(search: String, only_operators: bool, page: u32) -> Result<Listing<PersonSummary>, Fault> {
    let (service, actor) = caller()?;
    Ok(service.people(&actor, &search, only_operators, page).await?)
}

pub fn state(person: &PersonSummary) -> AnyView {
    let operator = person.is_operator.then(|| badge("accent", t!("Operator", "운영자")));
    (operator, person.suspended.then(|| badge("warn", t!("Suspended", "정지됨")))).into_any()
}

fn row(it: PersonSummary) -> Vec<AnyView> {
    let href = link("/operator/person", &[("eppn", &it.person.eppn)]);
    let eppn = (!it.person.name.is_empty()).then(|| view! { <small>{it.person.eppn.to_string()}</small> });
    vec![
        view! { <a href=href><strong>{it.person.shown().to_owned()}</strong></a> {eppn} }.into_any(),
        (!it.mail.is_empty()).then(|| it.mail.clone()).into_any(),
        it.last_login_at.map_or_else(|| t!("Never", "없음"), moment).into_any(),
        state(&it),
    ]
}

fn render(people: Listing<PersonSummary>, address: &Address) -> AnyView {
    let (search, only) = (address.get("search"), address.get("only"));
    let options = vec![(String::new(), t!("Everyone", "전체")), ("operators".to_owned(), t!("Operators", "운영자"))];
    view! {
        {operator_heading()}
        <section class="card">
            <h2>{t!("People", "사용자")}</h2>
            <Filter>
                <Field name="search" kind="search" value=search label=t!("Name, login ID or mail", "이름, 로그인 ID, 메일")/>
                <Select name="only" value=only options label=t!("Among", "범위")/>
            </Filter>
            {table(
                vec![t!("Person", "사용자"), t!("Mail", "메일"), t!("Last login", "마지막 로그인"), t!("State", "상태")],
                people.items.into_iter().map(row).collect(),
                t!("Nobody matches. People appear here once they sign in or are added.", "일치하는 사람이 없습니다. 로그인했거나 추가된 사람만 표시됩니다."),
            )}
            {pager(address, people.more)}
        </section>
    }
    .into_any()
}

pub fn people() -> AnyView {
    page(|at| load_people(at.get("search"), at.get("only") == "operators", at.page()), render)
}
