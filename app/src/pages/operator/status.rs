//! How the installation is doing: feeds, mail, pushes and keys.

use gramhub_model::{KeyState, KeyView, Status, Warning};

use super::{federations::feed_state, operator_heading};
use crate::{pages::manage::service_status, ui::*};

#[server(endpoint = "status")]
async fn load_status() -> Result<Status, Fault> {
    let (service, actor) = caller()?;
    Ok(service.status(&actor).await?)
}

fn warning(Warning { what, at }: Warning) -> AnyView {
    let (what, time) = (said(&what), moment(at));
    view! { <p class="note warn">{t!("{what} is valid only until {time}.", "{what}의 유효 기간은 {time}까지입니다.")}</p> }.into_any()
}

fn key(it: KeyView) -> Vec<AnyView> {
    let state = badge(if it.state == KeyState::Current { "accent" } else { "" }, label(it.state));
    vec![
        view! { <strong>{label(it.purpose)}</strong> " " {state} }.into_any(),
        view! { <code>{it.fingerprint.chars().take(16).collect::<String>()}</code> }.into_any(),
        moment(it.active_from).into_any(),
        it.expires_at.map(moment).into_any(),
    ]
}

fn card(title: String, entries: Vec<AnyView>, none: String) -> AnyView {
    let list = match entries.is_empty() {
        true => view! { <p class="muted">{none}</p> }.into_any(),
        false => view! { <ul class="list">{entries.into_iter().map(|it| view! { <li><div>{it}</div></li> }).collect_view()}</ul> }.into_any(),
    };
    view! { <section class="card"><h2>{title}</h2>{list}</section> }.into_any()
}

fn render(
    Status { version, database, unwritable, warnings, feeds, sends_mail, waiting_mail, mail_error, services, keys }: Status,
    _: &Address,
) -> AnyView {
    let columns = vec![
        t!("Key", "키"),
        t!("Fingerprint", "지문"),
        t!("Used from", "사용 시작"),
        t!("Certificate ends", "인증서 만료"),
    ];
    view! {
        {operator_heading()}
        {unwritable.map(|why| view! { <p class="note warn">{t!("Nothing can be written, so logins and queries fail: {why}", "데이터베이스에 쓸 수 없어 로그인과 조회가 실패합니다: {why}")}</p> })}
        {warnings.into_iter().map(warning).collect_view()}
        {card(t!("Feeds", "피드"), feeds.into_iter().map(feed_state).collect(), t!("None. Add one under “Federations”.", "없습니다. “연합”에서 추가하세요."))}
        <section class="card">
            <h2>{t!("Mail", "메일")}</h2>
            <p class="muted">{t!("Waiting to be sent: {waiting_mail}", "발송 대기 {waiting_mail}통")}</p>
            {(!sends_mail).then(|| view! { <p class="note warn">{t!("No mail server is set (smtp_url), so mail only goes to files in the data folder.", "메일 서버(smtp_url)가 설정되지 않아 메일이 데이터 폴더의 파일로만 저장됩니다.")}</p> })}
            {mail_error.map(|why| view! { <p class="note warn">{why}</p> })}
        </section>
        {card(
            t!("Pushes and logouts", "전송과 로그아웃"),
            services.into_iter().map(service_status).collect(),
            t!("No VO pushes to a service, and no logout is waiting.", "서비스로 전송하는 VO가 없고, 대기 중인 로그아웃도 없습니다."),
        )}
        <section class="card">
            <h2>{t!("Keys", "키")}</h2>
            <p class="muted">{t!("The command “gramhub keys” replaces them.", "“gramhub keys” 명령으로 교체합니다.")}</p>
            {table(columns, keys.into_iter().map(key).collect(), t!("They are made at the first start.", "처음 시작할 때 만들어집니다."))}
        </section>
        <p class="muted">{format!("Gramhub {version} · {database}")}</p>
    }
    .into_any()
}

pub fn status() -> AnyView {
    page(|_| load_status(), render)
}
