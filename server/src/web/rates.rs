//! Rate limits. Each node counts for itself: they guard against load, and no secret rests on them.

use std::{
    collections::HashMap,
    net::IpAddr,
    num::NonZeroU32,
    sync::{Mutex, PoisonError},
};

use governor::{
    DefaultKeyedRateLimiter, NotUntil, Quota, RateLimiter,
    clock::{Clock, DefaultClock},
};
use gramhub_model::{Error, Result, TokenId};
use gramhub_service::Actor;

use crate::settings::Limits;

/// A login has far fewer.
const STEPS_A_LOGIN: NonZeroU32 = NonZeroU32::MIN.saturating_add(9);

pub struct Rates {
    login_steps: DefaultKeyedRateLimiter<IpAddr>,
    logins: DefaultKeyedRateLimiter<IpAddr>,
    failures: DefaultKeyedRateLimiter<IpAddr>,
    /// A limiter has one quota, and VOs have their own.
    calls: Mutex<HashMap<NonZeroU32, DefaultKeyedRateLimiter<TokenId>>>,
    usual_calls: NonZeroU32,
}

fn too_soon(until: NotUntil<<DefaultClock as Clock>::Instant>) -> Error {
    Error::throttled(until.wait_time_from(DefaultClock::default().now()).as_secs() as u32 + 1)
}

impl Rates {
    pub fn new(limits: &Limits) -> Self {
        Self {
            login_steps: RateLimiter::keyed(Quota::per_minute(limits.logins_per_minute.saturating_mul(STEPS_A_LOGIN))),
            logins: RateLimiter::keyed(Quota::per_minute(limits.logins_per_minute)),
            failures: RateLimiter::keyed(Quota::per_minute(limits.failed_calls_per_minute)),
            calls: Mutex::default(),
            usual_calls: limits.api_calls_per_minute,
        }
    }

    pub fn count_login(&self, address: IpAddr) -> Result<()> {
        self.logins.check_key(&address).map_err(too_soon)
    }

    pub fn count_login_step(&self, address: IpAddr) -> Result<()> {
        self.login_steps.check_key(&address).map_err(too_soon)
    }

    /// Counted only once a call has failed, so that a right token from the same address still works.
    pub fn count_failure(&self, address: IpAddr) -> Result<()> {
        self.failures.check_key(&address).map_err(too_soon)
    }

    pub fn count_call(&self, actor: &Actor) -> Result<()> {
        let Some((token, own)) = actor.allowance() else { return Ok(()) };
        let most = own.and_then(|most| NonZeroU32::new(most.try_into().ok()?)).unwrap_or(self.usual_calls);
        let mut calls = self.calls.lock().unwrap_or_else(PoisonError::into_inner);
        calls
            .entry(most)
            .or_insert_with(|| RateLimiter::keyed(Quota::per_minute(most)))
            .check_key(&token)
            .map_err(too_soon)
    }

    pub fn forget_idle(&self) {
        for limiter in [&self.logins, &self.login_steps, &self.failures] {
            limiter.retain_recent();
            limiter.shrink_to_fit();
        }
        self.calls.lock().unwrap_or_else(PoisonError::into_inner).values().for_each(RateLimiter::retain_recent);
    }
}
