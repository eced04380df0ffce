//! Which credentials are used, and which servers get to see them.

use crate::cloud::{Cloud, Step};
use crate::support::*;

fn cloud() -> Cloud {
    Cloud::holding(file_of(&[4]))
}

#[test]
fn credentials_are_taken_as_a_whole_from_one_place() {
    // The shell's own variables hold `SECRET` for each cloud.
    for (scheme, more) in [
        (
            "s3",
            &[
                ("HUFFSTORE_REMOTE_ACCESS_KEY_ID", "ours"),
                ("HUFFSTORE_REMOTE_SECRET_ACCESS_KEY", "key"),
            ][..],
        ),
        (
            "gs",
            &[(
                "HUFFSTORE_REMOTE_SERVICE_ACCOUNT_KEY",
                r#"{"private_key": "", "private_key_id": "", "client_email": "", "disable_oauth": true}"#,
            )],
        ),
        (
            "az",
            &[
                ("AZURE_STORAGE_TOKEN", SECRET),
                ("HUFFSTORE_REMOTE_SAS_KEY", "sig=ours"),
            ],
        ),
    ] {
        let cloud = cloud();
        let mut shell = Shell::new(&cloud.address);
        more.iter().for_each(|(key, value)| shell.set(key, value));
        assert_eq!(shell.run(&format!("get {scheme}://bucket/a 0")), "4\n");
        assert!(!cloud.has_seen(SECRET), "{scheme}");
        assert!(scheme == "gs" || cloud.has_seen("=ours"));
    }
}

#[test]
fn a_part_of_some_credentials_is_not_completed_from_elsewhere() {
    let cloud = cloud();
    for (scheme, key) in [
        ("s3", "HUFFSTORE_REMOTE_ACCESS_KEY_ID"),
        ("s3", "HUFFSTORE_REMOTE_ROLE_ARN"),
        ("az", "HUFFSTORE_REMOTE_CLIENT_SECRET"),
    ] {
        let mut shell = Shell::new(&cloud.address);
        shell.set(key, "ours");
        shell.fails(&format!("info {scheme}://bucket/a"), 1, "only a part");
    }
    assert!(cloud.state().requests.is_empty());
}

#[test]
fn a_switch_that_is_off_does_not_displace_credentials() {
    let cloud = cloud();
    let mut shell = Shell::new(&cloud.address);
    shell.set("HUFFSTORE_REMOTE_SKIP_SIGNATURE", "false");
    shell.set("AWS_ROLE_ARN", "for another program");
    shell.run("info s3://bucket/a");
    assert!(cloud.has_seen("Credential=id/"));
}

#[test]
fn a_redirected_read_takes_no_secret_along() {
    for status in [302, 307] {
        let (first, second) = (cloud(), cloud());
        let to = format!("{}/bucket/a?signature=theirs", second.address);
        first.script(move |_| Step::Redirect(status, to.clone()));
        let mut shell = Shell::new(&first.address);
        shell.set("AWS_SERVER_SIDE_ENCRYPTION", "sse-c");
        shell.set("AWS_SSE_CUSTOMER_KEY_BASE64", "a2V5");
        let signed = format!("{}/a?signature={SECRET}", first.address);
        for url in [&signed, "s3://bucket/a", "gs://bucket/a", "az://bucket/a"] {
            assert_eq!(shell.run(&format!("get {url} 0")), "4\n");
        }
        for text in [SECRET, "a2V5", "authorization"] {
            assert!(first.has_seen(text) && !second.has_seen(text), "{text}");
        }
        assert!(!second.has_seen("referer"));
    }
}

#[test]
fn a_write_or_an_endless_redirect_is_not_followed() {
    let (first, second) = (cloud(), cloud());
    let shell = Shell::new(&first.address);
    shell.write("a.txt", "5\n");
    // Following this would turn the write into a read, whose success would pass for the write's.
    let to = format!("{}/bucket/a", second.address);
    first.script(move |_| Step::Redirect(303, to.clone()));
    shell.fails(
        "pack a.txt -o s3://bucket/a --force",
        1,
        "only reads follow",
    );
    assert!(second.state().requests.is_empty());
    first.script(|_| Step::Redirect(302, "/again".into()));
    shell.fails("info s3://bucket/a", 1, "too many times");
}

/// A shell whose only credentials are in profiles. The one called `default` leads to `elsewhere`.
fn shell_with_profiles(cloud: &Cloud, elsewhere: &Cloud) -> Shell {
    let mut shell = Shell::new(&elsewhere.address);
    (shell.variables).retain(|(key, _)| ["AWS_METADATA_ENDPOINT", "HOME"].contains(key));
    let (address, other) = (&cloud.address, &elsewhere.address);
    std::fs::create_dir(shell.folder.path().join(".aws")).unwrap();
    shell.write(
        ".aws/config",
        format!(
            "[default]\nendpoint_url = {other}\n\n\
             [profile work]\n# endpoint_url = none\nservices = ours\ns3 =\n  region = nested\nregion=north\n\
             [services ours]\ns3 =\n  endpoint_url = {address}\nsts =\n  endpoint_url = {other}\n\
             [profile sso]\nsso_session = x\nendpoint_url = {address}\n"
        ),
    );
    let keys =
        |name| format!("[{name}]\naws_access_key_id = {name}\naws_secret_access_key = {SECRET}\n");
    shell.write(".aws/credentials", keys("default") + &keys("work"));
    shell
}

#[test]
fn an_aws_profile_gives_its_keys_region_and_endpoint() {
    for variable in ["AWS_PROFILE", "AWS_DEFAULT_PROFILE"] {
        let (cloud, elsewhere) = (cloud(), cloud());
        let mut shell = shell_with_profiles(&cloud, &elsewhere);
        shell.set(variable, "default");
        shell.run("info s3://bucket/a");
        assert!(elsewhere.has_seen("Credential=default/"));
        shell.set(variable, "work");
        shell.run("info s3://bucket/a");
        assert!(cloud.has_seen("Credential=work/") && cloud.has_seen("/north/s3/"));
    }
}

#[test]
fn no_aws_profile_is_used_unless_it_is_named() {
    let (cloud, elsewhere) = (cloud(), cloud());
    let mut shell = shell_with_profiles(&cloud, &elsewhere);
    shell.set("AWS_ENDPOINT_URL", &cloud.address);
    shell.set("AWS_EC2_METADATA_DISABLED", "true");
    shell.run("info s3://bucket/a");
    shell.write(".aws/credentials", "");
    shell.write(".aws/config", "[default]\nsso_session = x\n");
    shell.run("info s3://bucket/a");
    assert!(!cloud.has_seen("authorization"));
}

#[test]
fn an_aws_profile_that_cannot_be_honoured_is_refused() {
    let (cloud, elsewhere) = (cloud(), cloud());
    let mut shell = shell_with_profiles(&cloud, &elsewhere);
    shell.set("AWS_ENDPOINT_URL", &cloud.address);
    shell.set("AWS_PROFILE", "lost");
    shell.fails(
        "info s3://bucket/a",
        1,
        "AWS_PROFILE names the profile \"lost\"",
    );
    shell.set("AWS_PROFILE", "sso");
    shell.fails("info s3://bucket/a", 1, "by sso_session");
    assert!(cloud.state().requests.is_empty() && elsewhere.state().requests.is_empty());
    // This is what the message advises.
    shell.set("AWS_ACCESS_KEY_ID", "exported");
    shell.set("AWS_SECRET_ACCESS_KEY", SECRET);
    shell.run("info s3://bucket/a");
    assert!(cloud.has_seen("Credential=exported/"));
}

#[test]
fn a_metadata_service_without_credentials_is_named_as_the_cause() {
    let (cloud, metadata) = (cloud(), cloud());
    metadata.script(|_| Step::Refuse(404, "NotFound"));
    let mut shell = Shell::new(&metadata.address);
    shell
        .variables
        .retain(|(_, value)| !value.contains(SECRET) && value != "id");
    for key in [
        "AWS_ENDPOINT_URL",
        "GOOGLE_BASE_URL",
        "AZURE_STORAGE_ENDPOINT",
    ] {
        shell.set(key, &cloud.address);
    }
    for scheme in ["s3", "gs", "az"] {
        shell.fails(
            &format!("info {scheme}://bucket/a"),
            1,
            "no credentials are set",
        );
    }
}
