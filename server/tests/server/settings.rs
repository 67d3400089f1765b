//! Settings that cannot work are refused with their cause.

use gramhub::settings::Settings;
use gramhub_model::Result;

fn load(text: &str, flags: &[(&str, Option<String>)]) -> Result<Settings> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Settings::load(Some(file.path().into()), flags)
}

#[test]
fn plain_http_is_for_loopback_only() {
    let config = |url| Settings::default().with("url", url).config();
    for url in ["http://127.0.0.1:8080", "http://localhost", "http://[::1]:1", "https://hub.example"] {
        assert_eq!(config(url).unwrap().base_url, url);
    }
    for url in ["http://hub.example", "http://0.0.0.0", "http://localhost.hub.example", "ftp://localhost"] {
        assert!(config(url).unwrap_err().message.en.contains("loopback only"), "{url}");
    }
}

#[test]
fn a_fault_in_the_file_is_named_by_its_line_and_never_quoted() {
    let error = load("name = 'Hub'\n\nlisten_on = 1", &[]).err().unwrap();
    assert!(error.message.en.ends_with("line 3: there is no setting “listen_on”"), "{error}");
    let error = load("\nsmtp_url = smtp://me:hunter2@localhost", &[]).err().unwrap();
    assert!(error.message.en.contains("line 2") && !error.message.en.contains("hunter2"), "{error}");
}

#[test]
fn a_bad_value_names_its_setting() {
    for (key, value) in [
        ("key_bits", "1024"),
        ("record_days", "0"),
        ("sso_path", "/oidc/token"),
        ("acs_path", "/{a}"),
        ("acs_path", "/saml/idp/sso"),
        ("utc_offset", "Seoul"),
        ("url", "https://hub.example/path"),
    ] {
        assert!(Settings::default().with(key, value).config().unwrap_err().message.en.contains(key), "{key}");
    }
}

#[test]
fn a_flag_goes_before_the_file() {
    let settings = load("name = 'File'\nscope = 'file.example'", &[("name", Some("Flag".into()))]).unwrap();
    assert_eq!((settings.get("name"), settings.get("scope")), (Some("Flag"), Some("file.example")));
}
