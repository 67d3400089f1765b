//! Logins and refusals, a bar for each day.

use gramhub_model::views::DayOfLogins;

use crate::ui::*;

const HEIGHT: i64 = 100;

pub fn chart(days: &[DayOfLogins]) -> AnyView {
    let (done, refused) = days.iter().fold((0, 0), |(done, refused), day| (done + day.done, refused + day.refused));
    let (most, count) = (days.iter().map(|day| day.done + day.refused).max().unwrap_or(0).max(1), days.len());
    // Rounded up, so that a single refusal among thousands still shows.
    let tall = |logins: i64| (logins * HEIGHT + most - 1) / most;
    let bar = |(index, day): (usize, &DayOfLogins)| {
        let (x, done, refused) = (index * 10 + 1, tall(day.done), tall(day.refused));
        format!(
            r#"<g><title>{}: {} / {}</title><rect class="done" x="{x}" y="{}" width="8" height="{done}"/><rect class="refused" x="{x}" y="{}" width="8" height="{refused}"/></g>"#,
            day.date,
            day.done,
            day.refused,
            HEIGHT + 2 - done,
            HEIGHT + 2 - done - refused,
        )
    };
    // Only numbers and dates go into this markup.
    let svg = format!(
        r#"<svg viewBox="0 0 {} {}" preserveAspectRatio="none">{}</svg>"#,
        count * 10,
        HEIGHT + 2,
        days.iter().enumerate().map(bar).collect::<String>()
    );
    let date = |day: Option<&DayOfLogins>| day.map(|day| day.date.clone());
    view! {
        <section class="card">
            <div class="title">
                <h2>{t!("The last {count} days", "최근 {count}일")}</h2>
                {badge("accent", t!("Logins: {done}", "로그인 {done}건"))}
                {badge(if refused > 0 { "warn" } else { "" }, t!("Refusals: {refused}", "거부 {refused}건"))}
            </div>
            <div>
                <div class="chart" role="img" aria-label=t!("Logins and refusals by day", "일별 로그인과 거부") inner_html=svg></div>
                <div class="ends"><small>{date(days.first())}</small><small>{date(days.last())}</small></div>
            </div>
        </section>
    }
    .into_any()
}
