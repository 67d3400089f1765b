use gramhub_roster::{MAX_BYTES, Row, read};

use crate::{assert_refused, end_of_march, member, named, rows};

#[test]
fn headers_are_known_in_any_case_order_and_language() {
    let expected = [Row {
        mail: Some("hong@mail.example".into()),
        group: Some("Lab".into()),
        admin: Some(true),
        expires: end_of_march(),
        ..named(2, "a@ex.com", "홍길동")
    }];
    for file in [
        "eppn,name,mail,group,role,expires\na@ex.com,홍길동,hong@mail.example,Lab,admin,2037-03-31",
        "Expiry Date,ROLE,Group,E-Mail,Name,ePPN *\n2037-03-31,Admin.,Lab,hong@mail.example,홍길동,a@ex.com",
        "번호,아이디,성 명,,이메일,그룹,권한,만료일(선택)\n1,a@ex.com,홍길동,,hong@mail.example,Lab,관리자,20370331",
    ] {
        assert_eq!(rows(file), expected, "{file}");
    }
}

#[test]
fn any_separator_and_line_end_is_read() {
    for separator in [",", ", ", ";", "\t"] {
        for end in ["\n", "\r\n", "\r"] {
            let file = format!("eppn{separator}name{end}{end}a@ex.com{separator}\"Kim, \"\"J\"\"; Jr\"{end}");
            assert_eq!(rows(&file), [named(3, "a@ex.com", "Kim, \"J\"; Jr")], "{file:?}");
        }
    }
    assert_eq!(rows("sep=|\r\neppn|name\r\na@ex.com|Kim, J"), [named(2, "a@ex.com", "Kim, J")]);
    assert_eq!(rows("eppn,name\na@ex.com,\"Bob\" Kim"), [named(2, "a@ex.com", "\"Bob\" Kim")]);
}

#[test]
fn rows_are_numbered_as_in_a_spreadsheet() {
    let file = "Members, 2037, draft\nID;1234\n\neppn;name;note\na@ex.com;Kim;\"two\nlines\"\n;;\n  \nb@ex.com";
    assert_eq!(rows(file), [named(5, "a@ex.com", "Kim"), member(8, "b@ex.com")]);
}

#[test]
fn harmless_extras_are_passed_over() {
    assert_eq!(rows("eppn,name\n"), []);
    assert_eq!(rows("```csv\neppn\na@ex.com\n```"), [member(3, "a@ex.com")]);
    assert_eq!(rows("eppn\na@ex.com\neppn\nb@ex.com"), [member(2, "a@ex.com"), member(4, "b@ex.com")]);
    assert_eq!(rows("eppn,name\na@ex.com,Kim,\nb@ex.com,,"), [named(2, "a@ex.com", "Kim"), member(3, "b@ex.com")]);
    assert_eq!(rows(",eppn,설명,소속,date,name,name2\n0,a@ex.com,x,x,x,Kim,x"), [named(2, "a@ex.com", "Kim")]);
}

#[test]
fn roles_are_known_in_both_languages() {
    for (role, admin) in [("ＡＤＭＩＮ", true), ("Member", false), ("구성원", false), ("멤버", false), ("회원", false)]
    {
        assert_eq!(rows(format!("식별자,역할\na@ex.com,{role}"))[0].admin, Some(admin), "{role}");
    }
}

#[test]
fn doubtful_lists_are_refused_with_the_row_and_value() {
    for (file, line, why) in [
        ("a@ex.com,Kim", 1, "no eppn column in “a@ex.com, Kim”"),
        ("Title\nname,mail\nKim,a@ex.com", 2, "no eppn column"),
        ("epnn,name", 1, "“epnn” is unknown but looks like “eppn”"),
        ("eppn,gruop", 1, "looks like “group”"),
        ("아이디,역활", 1, "looks like “role”"),
        ("eppn,membership expires", 1, "looks like “expires”"),
        ("eppn,mail,이메일", 1, "“이메일” is a second “mail”"),
        ("a@ex.com\neppn\nz@ex.com", 1, "above the header"),
        ("eppn,name\na@ex.com,\"Kim\nb@ex.com,Lee", 2, "“\"Kim” is not closed"),
        ("eppn,name\na@ex.com,\"Kim\nb@ex.com,\"Lee, J\"", 2, "not closed"),
        ("eppn,name\na@ex.com,Kim, J", 2, "“J” has more cells"),
        ("eppn,name,note\na@ex.com,Lee,\nb@ex.com,Kim, J,", 3, "more cells"),
        ("eppn,name\n,Kim", 2, "“Kim” has no eppn"),
        ("eppn,role\na@ex.com,owner", 2, "“owner” is not a role"),
    ] {
        assert_refused(file, Some(line), why);
    }
    assert_refused(" \n,,\n", None, "empty");
}

#[test]
fn sizes_and_problems_are_bounded() {
    let list_of = |count| format!("eppn\n{}", "a\n".repeat(count));
    assert_eq!(rows(list_of(100_000)).len(), 100_000);
    assert_refused(list_of(100_001), None, "more than 100000 rows");
    assert_refused(vec![b'a'; MAX_BYTES + 1], None, "10 MB");
    assert_refused(",".repeat(20_000), Some(1), "more cells than a spreadsheet");
    let problems = read(format!("eppn,role,expires\n{}", ",x,x\n".repeat(99)).as_bytes()).unwrap_err();
    assert_eq!(problems.len(), 50);
}
