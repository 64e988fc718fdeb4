//! Reading the login from the client properties. No message from here quotes a value.

use std::collections::BTreeMap;

use super::oidc::OidcClient;
use crate::daemon::kafka::secret::Secret;

/// Client properties, by name.
pub(crate) type Properties = BTreeMap<String, Secret>;

const MECHANISM: &str = "sasl.mechanism";
const METHOD: &str = "sasl.oauthbearer.method";
const ENDPOINT: &str = "sasl.oauthbearer.token.endpoint.url";
const CLIENT_ID: &str = "sasl.oauthbearer.client.id";
const CLIENT_SECRET: &str = "sasl.oauthbearer.client.secret";
const SCOPE: &str = "sasl.oauthbearer.scope";
const EXTENSIONS: &str = "sasl.oauthbearer.extensions";
const GRANT_TYPE: &str = "sasl.oauthbearer.grant.type";

/// The properties that Cahn reads in librdkafka's place.
pub(crate) const OIDC_PROPERTIES: &[&str] = &[
    METHOD,
    ENDPOINT,
    CLIENT_ID,
    CLIENT_SECRET,
    SCOPE,
    EXTENSIONS,
    GRANT_TYPE,
];

/// Other names that librdkafka takes, each with the usual one.
const ALIASES: [(&str, &str); 3] = [
    ("sasl.mechanisms", MECHANISM),
    ("sasl.oauthbearer.client.credentials.client.id", CLIENT_ID),
    (
        "sasl.oauthbearer.client.credentials.client.secret",
        CLIENT_SECRET,
    ),
];

const SUPPORTED: &str =
    "use PLAIN, SCRAM-SHA-256, SCRAM-SHA-512, OAUTHBEARER with OIDC, or a TLS client certificate";

/// A property that keeps the login from working.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LoginError {
    pub(crate) property: &'static str,
    pub(crate) reason: String,
}

impl LoginError {
    fn new(property: &'static str, reason: impl Into<String>) -> Self {
        Self {
            property,
            reason: reason.into(),
        }
    }
}

/// Whether the property is kept from librdkafka.
pub(crate) fn is_read_by_cahn(name: &str) -> bool {
    OIDC_PROPERTIES.contains(&usual_name(name))
}

/// Refuses a property that belongs to a way of logging in that Cahn lacks.
pub(crate) fn check_supported(name: &str) -> Result<(), String> {
    let (what, remedy) = if name.starts_with("sasl.kerberos.") {
        ("Kerberos (GSSAPI)", SUPPORTED)
    } else if name.starts_with("sasl.oauthbearer.metadata.") {
        ("Logging in by AWS IAM or an Azure identity", SUPPORTED)
    } else if name.starts_with("sasl.oauthbearer.assertion.") {
        let remedy = "set sasl.oauthbearer.client.id and sasl.oauthbearer.client.secret instead";
        ("Logging in by a JWT assertion", remedy)
    } else if name.starts_with("https.ca.") {
        let remedy = "add the token server's authority to the system's, or name its file in the \
                      variable SSL_CERT_FILE";
        ("This property", remedy)
    } else {
        return Ok(());
    };
    Err(format!("{what} is not supported; {remedy}"))
}

/// The OIDC client that `properties` describe, or `None` if the login needs none.
pub(crate) fn oidc_client(properties: &Properties) -> Result<Option<OidcClient>, LoginError> {
    let protocol = get(properties, "security.protocol").unwrap_or_default();
    let uses_sasl = protocol.to_ascii_lowercase().starts_with("sasl");
    let is_oidc = get(properties, METHOD).is_some_and(|method| method.eq_ignore_ascii_case("oidc"));
    let mechanism = get(properties, MECHANISM);
    if is_oidc && !(uses_sasl && mechanism == Some("OAUTHBEARER")) {
        let reason = "OIDC also needs security.protocol = \"SASL_SSL\" and sasl.mechanism = \
                      \"OAUTHBEARER\"; set them";
        return Err(LoginError::new(METHOD, reason));
    }
    if !uses_sasl {
        return Ok(None);
    }
    let makes_its_own_token = get(properties, "enable.sasl.oauthbearer.unsecure.jwt").is_some();
    let reason = match mechanism {
        Some("PLAIN" | "SCRAM-SHA-256" | "SCRAM-SHA-512") => return Ok(None),
        Some("OAUTHBEARER") if is_oidc => return read_oidc_client(properties).map(Some),
        Some("OAUTHBEARER") if makes_its_own_token => return Ok(None),
        Some("OAUTHBEARER") => {
            "OAUTHBEARER needs sasl.oauthbearer.method = \"oidc\", and the tokens of MSK IAM are \
             not supported"
        }
        Some("GSSAPI") => "Kerberos (GSSAPI) is not supported",
        Some("AWS_MSK_IAM") => "MSK IAM (AWS_MSK_IAM) is not supported",
        Some(_) => "it names no mechanism that is supported",
        None => "it is not set, and its default, Kerberos (GSSAPI), is not supported",
    };
    Err(LoginError::new(MECHANISM, format!("{reason}; {SUPPORTED}")))
}

fn read_oidc_client(properties: &Properties) -> Result<OidcClient, LoginError> {
    if get(properties, GRANT_TYPE).is_some_and(|grant| grant != "client_credentials") {
        let reason = "only the grant client_credentials is supported; remove the property";
        return Err(LoginError::new(GRANT_TYPE, reason));
    }
    let endpoint = require(properties, ENDPOINT)?;
    let address = endpoint
        .strip_prefix("https://")
        .or_else(|| endpoint.strip_prefix("http://"));
    if address.is_none_or(|address| address.is_empty() || address.contains(char::is_whitespace)) {
        let reason = "it is not a web address; write one that begins with https://";
        return Err(LoginError::new(ENDPOINT, reason));
    }
    Ok(OidcClient {
        endpoint: Secret::new(endpoint),
        id: Secret::new(require(properties, CLIENT_ID)?),
        secret: Secret::new(require(properties, CLIENT_SECRET)?),
        scope: get(properties, SCOPE).map(str::to_owned),
        extensions: read_extensions(get(properties, EXTENSIONS).unwrap_or_default())?,
    })
}

/// Reads `name=value,name=value`. RFC 7628 allows only letters in a name, and reserves `auth`.
fn read_extensions(list: &str) -> Result<Vec<(String, String)>, LoginError> {
    let mut extensions = Vec::new();
    for pair in list.split(',').filter(|pair| !pair.trim().is_empty()) {
        let (name, value) = pair.trim().split_once('=').unwrap_or_default();
        let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphabetic());
        let is_value = value.chars().all(|c| c == ' ' || c.is_ascii_graphic());
        if !is_name || !is_value || name == "auth" {
            let reason = "write NAME=VALUE, with only letters in a name and commas between \
                          several, as in \"logicalCluster=lkc-1,identityPoolId=pool-1\"";
            return Err(LoginError::new(EXTENSIONS, reason));
        }
        extensions.push((name.to_owned(), value.to_owned()));
    }
    Ok(extensions)
}

fn require<'a>(properties: &'a Properties, name: &'static str) -> Result<&'a str, LoginError> {
    let value = get(properties, name).filter(|value| !value.is_empty());
    value.ok_or_else(|| LoginError::new(name, "OIDC needs this property; set it"))
}

fn get<'a>(properties: &'a Properties, wanted: &str) -> Option<&'a str> {
    let mut properties = properties.iter();
    let (_, value) = properties.find(|(name, _)| usual_name(name) == wanted)?;
    Some(value.expose())
}

fn usual_name(name: &str) -> &str {
    let alias = ALIASES.iter().find(|(alias, _)| *alias == name);
    alias.map_or(name, |(_, usual)| usual)
}

#[cfg(test)]
mod tests {
    use super::*;

    const OIDC: &str = "security.protocol=SASL_SSL sasl.mechanisms=OAUTHBEARER \
                        sasl.oauthbearer.method=OIDC sasl.oauthbearer.client.id=desk \
                        sasl.oauthbearer.client.credentials.client.secret=hush \
                        sasl.oauthbearer.token.endpoint.url=https://login.invalid/token";

    fn read(settings: &str) -> Result<Option<OidcClient>, LoginError> {
        let pairs = settings.split(' ').filter_map(|pair| pair.split_once('='));
        let properties = pairs.map(|(name, value)| (name.to_owned(), Secret::new(value)));
        oidc_client(&properties.collect())
    }

    #[test]
    fn an_oidc_client_is_read_under_any_of_librdkafkas_names() {
        let settings = format!("{OIDC} {EXTENSIONS}=logicalCluster=lkc-1,identityPoolId=p=1");
        let client = read(&settings).unwrap().unwrap();
        assert_eq!(client.secret.expose(), "hush");
        assert_eq!(
            client.extensions[1],
            ("identityPoolId".into(), "p=1".into())
        );
        let scram = read("security.protocol=sasl_ssl sasl.mechanism=SCRAM-SHA-512");
        assert!(matches!(scram, Ok(None)));
    }

    #[test]
    fn a_login_that_cannot_work_is_refused_by_name() {
        let sasl = "security.protocol=SASL_SSL";
        let cases = [
            (sasl.to_owned(), MECHANISM, "Kerberos"),
            (format!("{sasl} {MECHANISM}=GSSAPI"), MECHANISM, "Kerberos"),
            (format!("{sasl} {MECHANISM}=AWS_MSK_IAM"), MECHANISM, "IAM"),
            (format!("{sasl} {MECHANISM}=OAUTHBEARER"), MECHANISM, "oidc"),
            (format!("{sasl} {MECHANISM}=plain"), MECHANISM, "use PLAIN"),
            (format!("{OIDC} security.protocol=SSL"), METHOD, "SASL_SSL"),
            (format!("{OIDC} {CLIENT_ID}="), CLIENT_ID, "set it"),
            (format!("{OIDC} {ENDPOINT}=login"), ENDPOINT, "https://"),
            (format!("{OIDC} {EXTENSIONS}=a_b=c"), EXTENSIONS, "letters"),
            (format!("{OIDC} {GRANT_TYPE}=password"), GRANT_TYPE, "only"),
        ];
        for (settings, property, words) in cases {
            let error = read(&settings).unwrap_err();
            assert_eq!(error.property, property, "{settings}");
            assert!(error.reason.contains(words), "{error:?}");
        }
    }
}
