//! Types that have serde's attributes beside typeloom's.

use std::collections::{BTreeMap, LinkedList};
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;
use typeloom::{ErrorKind, ExecutionConfig, Result, TypeInfo, TypeInformation};

use crate::support::*;

const SECRET: &str = "hunter2";

fn has_secret(bytes: &[u8]) -> bool {
    bytes.windows(SECRET.len()).any(|window| window == SECRET.as_bytes())
}

/// Writes `old`, and restores it as a `New`.
fn restored<Old: TypeInfo, New: TypeInfo>(config: &ExecutionConfig, old: &Old) -> Result<New> {
    let writer = config.create_serializer()?;
    let stored = typeloom::Snapshot::from_json(&writer.snapshot().to_json())?;
    config.restore::<New>(&stored)?.deserialize(&writer.to_bytes(old)?)
}

#[test]
fn a_followed_skip_keeps_the_field_out_under_every_backend() {
    #[derive(TypeInfo, Serialize, Deserialize, Debug, PartialEq)]
    #[type_info(serde)]
    struct Login {
        user: String,
        #[serde(skip)]
        password: String,
        #[serde(skip_serializing, skip_deserializing, default = "three")]
        attempts: u8,
    }
    fn three() -> u8 {
        3
    }
    let login = Login { user: "ann".into(), password: SECRET.into(), attempts: 9 };
    for config in configs() {
        let serializer = config.create_serializer().unwrap();
        let bytes = serializer.to_bytes(&login).unwrap();
        assert!(!has_secret(&bytes));
        let expected = Login { user: "ann".into(), password: String::new(), attempts: 3 };
        assert_eq!(serializer.deserialize(&bytes).unwrap(), expected);
    }
}

#[test]
fn ignore_serde_gives_the_bytes_of_a_type_with_no_serde_attributes() {
    #[derive(TypeInfo, Serialize)]
    #[type_info(name = "Login", ignore_serde)]
    #[serde(rename_all = "UPPERCASE")]
    struct Whole {
        #[serde(skip)]
        password: String,
        #[serde(rename = "a")]
        user_id: i8,
    }
    #[derive(TypeInfo, Serialize)]
    #[type_info(name = "Login")]
    #[serde(deny_unknown_fields, tag = "type")]
    struct ByField {
        #[serde(skip)]
        #[type_info(ignore_serde)]
        password: String,
        #[serde(rename = "a", skip_serializing_if = "i8::is_zero")]
        #[type_info(rename = "user_id")]
        user_id: i8,
    }
    #[derive(TypeInfo)]
    struct Login {
        password: String,
        user_id: i8,
    }
    trait IsZero {
        fn is_zero(&self) -> bool;
    }
    impl IsZero for i8 {
        fn is_zero(&self) -> bool {
            *self == 0
        }
    }
    assert_eq!(serializer::<Whole>().snapshot(), serializer::<Login>().snapshot());
    assert_eq!(serializer::<ByField>().snapshot(), serializer::<Login>().snapshot());
    let whole = Whole { password: "p".into(), user_id: 7 };
    assert_eq!(serializer().to_bytes(&whole).unwrap(), hex("02 00 0270 00 07"));
}

#[test]
fn followed_names_are_spelled_as_serde_spells_them() {
    macro_rules! under_each_rule {
        ($($rule:literal)*) => {$({
            #[derive(TypeInfo, Serialize, Default)]
            #[type_info(serde)]
            #[serde(rename_all = $rule)]
            struct Fields {
                nick_name: i8,
                line_2_text: i8,
                utf8: i8,
                _private_id: i8,
                r#type: i8,
                #[serde(rename = "own")]
                renamed: i8,
            }
            #[derive(TypeInfo, Serialize)]
            #[type_info(serde)]
            #[serde(rename_all = $rule)]
            enum Variants {
                HTTPError,
                Utf8Text,
                X,
            }
            let json = serde_json::to_value(Fields::default()).unwrap();
            let mut keys: Vec<_> = json.as_object().unwrap().keys().collect();
            keys.sort();
            assert_eq!(TypeInformation::of::<Fields>().field_names(), keys, $rule);
            let names = json!([Variants::HTTPError, Variants::Utf8Text, Variants::X]);
            assert_eq!(json!(TypeInformation::of::<Variants>().variant_names()), names, $rule);
        })*};
    }
    under_each_rule!("lowercase" "UPPERCASE" "PascalCase" "camelCase" "snake_case");
    under_each_rule!("SCREAMING_SNAKE_CASE" "kebab-case" "SCREAMING-KEBAB-CASE");

    #[derive(TypeInfo, Serialize)]
    #[type_info(serde)]
    #[serde(rename = "Event", rename_all_fields = "camelCase")]
    #[allow(dead_code)]
    enum Renamed {
        Opened {
            opened_at: i8,
            #[type_info(rename = "ours")]
            #[serde(rename = "theirs")]
            by: i8,
        },
        #[serde(rename = "Shut", rename_all = "UPPERCASE")]
        Closed { closed_at: i8 },
    }
    assert_mentions(text::<Renamed>(), &["Event", "openedAt", "ours", "Shut", "CLOSED_AT"]);
}

#[cfg(feature = "avro")]
#[test]
fn a_followed_rename_all_finds_the_field_of_an_avro_schema() {
    #[derive(TypeInfo, Deserialize, Debug, PartialEq)]
    #[type_info(serde)]
    #[serde(rename_all = "camelCase")]
    struct User {
        nick_name: Option<String>,
        /// The type's `rename_all` is not among the attributes that this ignores.
        #[type_info(ignore_serde)]
        #[serde(deserialize_with = "Option::deserialize")]
        last_seen: Option<i64>,
    }
    let schema = json!({"type": "record", "name": "User", "fields": [
        {"name": "nickName", "type": ["null", "string"]},
        {"name": "lastSeen", "type": "long"},
    ]});
    let avro = typeloom::avro::Avro::<User>::new(&ExecutionConfig::new()).unwrap();
    let read = avro.resolve(&schema.to_string()).unwrap().deserialize(b"\x02\x06ann\x0e").unwrap();
    assert_eq!(read, User { nick_name: Some("ann".into()), last_seen: Some(7) });
}

#[test]
fn followed_aliases_and_defaults_count_on_restore() {
    #[derive(TypeInfo)]
    #[type_info(name = "Settings")]
    struct Old {
        old: Option<String>,
        mode: OldMode,
    }
    #[derive(TypeInfo)]
    #[type_info(name = "Mode")]
    enum OldMode {
        Quick,
    }
    #[derive(TypeInfo, Deserialize, Debug, PartialEq)]
    #[type_info(serde)]
    #[serde(default)]
    struct Settings {
        #[serde(alias = "old", alias = "new")]
        new: Option<String>,
        mode: Mode,
        retries: u8,
        #[serde(default = "five")]
        timeout: Option<u8>,
        #[serde(default)]
        verbose: bool,
        #[serde(skip)]
        port: u16,
    }
    #[derive(TypeInfo, Deserialize, Debug, PartialEq)]
    #[type_info(serde)]
    enum Mode {
        Slow,
        #[serde(alias = "Quick")]
        Fast,
    }
    fn five() -> Option<u8> {
        Some(5)
    }
    impl Default for Settings {
        fn default() -> Self {
            Self { new: None, mode: Mode::Slow, retries: 3, timeout: None, verbose: true, port: 80 }
        }
    }
    let by_serde: Settings = serde_json::from_value(json!({"old": "a", "mode": "Quick"})).unwrap();
    assert_eq!((by_serde.retries, by_serde.timeout, by_serde.port), (3, Some(5), 80));
    for config in configs() {
        let old = Old { old: Some("a".into()), mode: OldMode::Quick };
        assert_eq!(restored::<_, Settings>(&config, &old).unwrap(), by_serde);
    }
}

#[test]
fn a_followed_try_from_refuses_an_invalid_value() {
    #[derive(TypeInfo, Serialize, Deserialize, Clone, Debug, PartialEq)]
    #[type_info(serde)]
    #[serde(try_from = "String")]
    struct Email(String);
    impl TryFrom<String> for Email {
        type Error = &'static str;

        fn try_from(text: String) -> Result<Self, Self::Error> {
            if text.contains('@') { Ok(Self(text)) } else { Err("it has no @") }
        }
    }
    #[derive(TypeInfo, Serialize, Deserialize, Clone, Debug, PartialEq)]
    #[type_info(serde)]
    #[serde(try_from = "String", into = "String")]
    struct Address {
        user: String,
        host: String,
    }
    impl TryFrom<String> for Address {
        type Error = &'static str;

        fn try_from(text: String) -> Result<Self, Self::Error> {
            let (user, host) = text.split_once('@').ok_or("it has no @")?;
            Ok(Self { user: user.into(), host: host.into() })
        }
    }
    impl From<Address> for String {
        fn from(address: Address) -> Self {
            format!("{}@{}", address.user, address.host)
        }
    }

    fn refuses<T: TypeInfo + Clone + PartialEq + std::fmt::Debug + TryFrom<String>>() {
        let valid = T::try_from("a@b".to_string()).ok().unwrap();
        has_bytes(valid.clone(), "04 614062");
        for config in configs() {
            let bytes =
                config.create_serializer().unwrap().to_bytes(&Holder { value: "ab".to_string() });
            let bytes = bytes.unwrap();
            let reader = config.create_serializer::<Holder<T>>().unwrap();
            let error = reader.deserialize(&bytes).unwrap_err();
            assert_eq!((error.kind(), error.path()), (ErrorKind::InvalidData, "value"));
            assert_mentions(error, &["it has no @"]);
            let mut reused = Holder { value: valid.clone() };
            assert!(reader.deserialize_into(&mut reused, &mut &bytes[..]).is_err());
            assert_eq!(reused.value, valid);
        }
    }
    refuses::<Email>();
    refuses::<Address>();
}

#[test]
fn a_followed_transparent_struct_is_its_field_and_a_skipped_variant_is_refused() {
    #[derive(TypeInfo, Serialize, Deserialize, Clone, Debug, PartialEq)]
    #[type_info(serde)]
    #[serde(transparent)]
    struct Id {
        number: i16,
        #[serde(skip)]
        cached: u8,
    }
    /// A newtype is transparent anyway, so this needs no word.
    #[derive(TypeInfo, Serialize, Deserialize, Clone, Debug, PartialEq)]
    #[serde(transparent)]
    struct Number(i16);
    has_bytes(Id { number: 7, cached: 0 }, "0007");
    has_bytes(Number(7), "0007");

    #[derive(TypeInfo, Serialize, Clone, Debug, PartialEq)]
    #[type_info(serde)]
    enum Credentials {
        #[serde(skip)]
        Password(std::cell::Cell<&'static str>),
        Token(i8),
    }
    has_bytes(Credentials::Token(7), "00000000 07");
    for config in configs() {
        let value = Holder { value: Credentials::Password(SECRET.into()) };
        let error = config.create_serializer().unwrap().to_bytes(&value).unwrap_err();
        assert_eq!(error.path(), "value");
        assert_mentions(error, &["`Credentials`", "`skip`"]);
    }
}

/// It has both derives, and serde knows nothing of the `skip`.
#[derive(TypeInfo, Serialize, Deserialize, Clone, Debug, PartialEq, Default)]
struct Env<T> {
    body: T,
    #[type_info(skip)]
    token: String,
}

fn env<T>(body: T) -> Env<T> {
    Env { body, token: SECRET.into() }
}

/// Has serde write `part`, which must be refused every time, with its path and the remedy.
#[track_caller]
fn assert_does_not_leak<T: Serialize + DeserializeOwned + 'static>(part: T, member: &str) {
    #[derive(TypeInfo)]
    #[type_info(generic)]
    #[derive(Serialize, Deserialize)]
    #[serde(transparent)]
    struct SerdeOnly<T>(T);

    let value = Holder { value: SerdeOnly(part) };
    for config in configs() {
        let serializer = config.create_serializer().unwrap();
        for _ in 0..2 {
            let error = serializer.to_bytes(&value).unwrap_err();
            assert_eq!((error.kind(), error.path()), (ErrorKind::InvalidValue, "value"), "{error}");
            assert_mentions(error, &[member, "add `#[serde("]);
        }
    }
}

#[test]
fn a_skipped_field_is_refused_wherever_serde_would_write_it() {
    #[derive(TypeInfo)]
    struct Request {
        from: Option<Env<Range<u8>>>,
    }
    let requests = serializer::<Request>();
    assert!(requests.to_bytes(&Request { from: None }).is_ok());
    let error = requests.to_bytes(&Request { from: Some(env(1..4)) }).unwrap_err();
    assert_eq!(error.path(), "from");
    assert_mentions(error, &["`#[type_info(skip)]` on `Env.token`", "`#[serde(skip)]`"]);

    #[derive(Serialize, Deserialize)]
    struct Flat {
        id: u8,
        #[serde(flatten)]
        env: Env<u8>,
    }
    #[derive(Serialize, Deserialize)]
    #[serde(tag = "kind")]
    enum Tagged {
        Env(Env<u8>),
    }
    #[derive(Serialize, Deserialize)]
    #[serde(untagged)]
    enum Untagged {
        Env(Env<u8>),
    }
    assert_does_not_leak(LinkedList::from([env(1)]), "Env.token");
    assert_does_not_leak(BTreeMap::from([(1, Some(Box::new(env(1))))]), "Env.token");
    assert_does_not_leak(Flat { id: 1, env: env(1) }, "Env.token");
    assert_does_not_leak(Tagged::Env(env(1)), "Env.token");
    assert_does_not_leak(Untagged::Env(env(1)), "Env.token");

    #[derive(TypeInfo, Serialize, Deserialize)]
    struct Pair(u8, #[type_info(skip)] String);
    #[derive(TypeInfo, Serialize, Deserialize)]
    #[type_info(ignore_serde)]
    #[serde(tag = "t", content = "c", rename = "Other", rename_all_fields = "UPPERCASE")]
    enum Auth {
        Basic {
            user: u8,
            #[type_info(skip)]
            pass_word: String,
        },
    }
    #[derive(TypeInfo, Serialize, Deserialize)]
    #[serde(untagged)]
    #[type_info(ignore_serde)]
    enum Key {
        Secret(#[type_info(skip)] String),
    }
    assert_does_not_leak(Pair(1, SECRET.into()), "Pair.1");
    assert_does_not_leak(
        Auth::Basic { user: 1, pass_word: SECRET.into() },
        "Auth::Basic.pass_word",
    );
    assert_does_not_leak([Box::new(Key::Secret(SECRET.into()))], "Key::Secret.0");
}

#[test]
fn a_skipped_or_converted_part_with_no_name_is_refused_only_where_it_is_written() {
    #[derive(TypeInfo, Serialize, Deserialize, Clone, Debug, PartialEq)]
    enum Credential {
        Anonymous,
        #[type_info(skip)]
        Passphrase(String),
        OneTimeCode(#[type_info(skip)] String),
    }
    #[derive(Serialize, Deserialize)]
    struct Request {
        id: u8,
        #[serde(flatten)]
        credential: Credential,
    }
    #[derive(TypeInfo, Serialize, Deserialize)]
    #[type_info(via = String)]
    struct Masked(String);
    impl From<&Masked> for String {
        fn from(_: &Masked) -> Self {
            "***".into()
        }
    }
    impl From<String> for Masked {
        fn from(text: String) -> Self {
            Self(text)
        }
    }
    let code = || Credential::OneTimeCode(SECRET.into());
    assert_does_not_leak(Credential::Passphrase(SECRET.into()), "Credential::Passphrase");
    assert_does_not_leak(vec![Credential::Anonymous, code()], "Credential::OneTimeCode.0");
    assert_does_not_leak(Request { id: 1, credential: code() }, "Credential::OneTimeCode.0");
    assert_does_not_leak(vec![Masked(SECRET.into())], "Masked.0");

    let serializer = ExecutionConfig::new().create_serializer().unwrap();
    let holding = |credential| Holder { value: LinkedList::from([credential]) };
    #[derive(TypeInfo)]
    struct Holder {
        #[type_info(generic)]
        value: LinkedList<Credential>,
    }
    serializer.to_bytes(&holding(Credential::Anonymous)).unwrap();
    assert_mentions(serializer.to_bytes(&holding(code())).unwrap_err(), &["OneTimeCode"]);
}

#[test]
fn a_default_that_serde_has_another_of_is_refused() {
    mod old {
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct Quota {
            pub id: u8,
        }
    }
    #[derive(TypeInfo, Serialize, Deserialize)]
    struct Quota {
        id: u8,
        #[type_info(default = seven)]
        #[serde(default)]
        attempts_left: u8,
    }
    fn seven() -> u8 {
        7
    }
    #[derive(TypeInfo)]
    struct Old(old::Quota);
    #[derive(TypeInfo)]
    struct New(Quota);

    let restored = restored::<_, New>(&ExecutionConfig::new(), &Old(old::Quota { id: 1 }));
    assert_mentions(
        restored.err().unwrap(),
        &["`Quota.attempts_left`", "would give another value"],
    );
}

#[test]
fn a_skipped_field_is_refused_once_it_shows_up() {
    #[derive(TypeInfo, Serialize, Deserialize)]
    struct Session {
        #[type_info(skip)]
        #[serde(skip_serializing_if = "Option::is_none")]
        token: Option<String>,
    }
    #[derive(TypeInfo)]
    struct Sessions(LinkedList<Session>);
    let sessions = serializer::<Sessions>();
    assert!(sessions.to_bytes(&Sessions([Session { token: None }].into())).is_ok());
    assert!(sessions.to_bytes(&Sessions([Session { token: Some(SECRET.into()) }].into())).is_err());
}

#[test]
fn twins_and_namesakes_are_not_refused_and_old_records_open() {
    #[derive(TypeInfo, Serialize, Deserialize, Clone, Debug, PartialEq)]
    struct Safe<T> {
        body: T,
        #[type_info(skip)]
        #[serde(skip)]
        token: String,
    }
    mod before {
        #[derive(serde::Serialize, serde::Deserialize, Clone, Debug, PartialEq)]
        pub struct Env<T> {
            pub body: T,
            pub token: String,
        }
    }
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Kept(Safe<Range<u8>>);
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Old(before::Env<Range<u8>>);
    #[derive(TypeInfo, Debug, PartialEq)]
    struct New(Env<Range<u8>>);

    let body = 1..4;
    let bytes =
        serializer().to_bytes(&Kept(Safe { body: body.clone(), token: SECRET.into() })).unwrap();
    assert!(!has_secret(&bytes));
    let old = Old(before::Env { body: body.clone(), token: SECRET.into() });
    check(std::slice::from_ref(&old));
    assert_eq!(restored::<_, New>(&ExecutionConfig::new(), &old).unwrap(), New(env(body)));
}

mod renamed {
    use super::*;

    pub mod old {
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct User {
            pub nick: Option<String>,
        }
    }

    #[derive(TypeInfo, Serialize, Deserialize, Clone, Debug, PartialEq)]
    pub struct User {
        #[type_info(alias = "nick")]
        pub nickname: Option<String>,
    }

    pub mod with_twin {
        #[derive(typeloom::TypeInfo, serde::Serialize, serde::Deserialize, Debug, PartialEq)]
        pub struct User {
            #[type_info(alias = "nick")]
            #[serde(alias = "nick")]
            pub nickname: Option<String>,
        }
    }
}

#[test]
fn an_alias_that_serde_does_not_know_is_refused_where_it_would_lose_a_value() {
    #[derive(Serialize, Deserialize, Debug, PartialEq)]
    #[serde(tag = "kind")]
    enum Event<U> {
        Joined { user: U },
    }
    macro_rules! holders {
        ($($name:ident: $ty:ty,)*) => {$(
            #[derive(TypeInfo)]
            #[type_info(name = "Team")]
            #[allow(dead_code)]
            struct $name {
                users: $ty,
            }
        )*};
    }
    holders! {
        OldList: LinkedList<renamed::old::User>,
        NewList: LinkedList<renamed::User>,
        TwinList: LinkedList<renamed::with_twin::User>,
        OldEvent: Event<renamed::old::User>,
        NewEvent: Event<renamed::User>,
        OldUser: renamed::old::User,
        NewUser: renamed::User,
        TwinUser: renamed::with_twin::User,
    }
    let user = || renamed::old::User { nick: Some("ann".into()) };
    for config in configs() {
        let list = OldList { users: [user()].into() };
        let errors = [
            restored::<_, NewList>(&config, &list).err(),
            restored::<_, NewEvent>(&config, &OldEvent { users: Event::Joined { user: user() } })
                .err(),
            // The type has become native, and serde reads its old bytes.
            restored::<_, NewUser>(&config, &OldUser { users: user() }).err(),
        ];
        for error in errors.map(Option::unwrap) {
            assert_eq!(error.path(), "users");
            assert_mentions(error, &["`User.nickname`", r#"#[serde(alias = "nick")]"#]);
        }
        let read: TwinList = restored(&config, &list).unwrap();
        assert_eq!(read.users.front().unwrap().nickname.as_deref(), Some("ann"));
        let read: TwinUser = restored(&config, &OldUser { users: user() }).unwrap();
        assert_eq!(read.users.nickname.as_deref(), Some("ann"));
    }

    // The name is no loss where something else reads it.
    #[derive(TypeInfo, Clone, Debug, PartialEq)]
    struct Mixed(LinkedList<(renamed::User, serde_json::Value)>);
    let user = renamed::User { nickname: Some("nick".into()) };
    check(&[Mixed([(user, json!({"nick": "nick"}))].into())]);
}

#[test]
fn a_rename_or_a_default_that_serde_does_not_know_is_refused_too() {
    mod old {
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "camelCase")]
        pub struct Cart {
            pub gift_note: Option<String>,
        }
        #[derive(serde::Serialize, serde::Deserialize)]
        pub enum State {
            Settled,
        }
    }
    #[derive(TypeInfo, Deserialize)]
    #[type_info(rename_all = "camelCase")]
    struct Cart {
        gift_note: Option<String>,
    }
    #[derive(TypeInfo, Serialize, Deserialize)]
    enum State {
        #[type_info(alias = "Settled")]
        Paid,
        #[serde(other)]
        #[type_info(other)]
        Unknown,
    }
    #[derive(TypeInfo)]
    struct OldCart(old::Cart);
    #[derive(TypeInfo)]
    struct NewCart(Cart);
    #[derive(TypeInfo)]
    struct OldState(old::State);
    #[derive(TypeInfo)]
    struct NewState(State);

    let config = ExecutionConfig::new();
    let cart = OldCart(old::Cart { gift_note: Some("hi".into()) });
    assert_mentions(restored::<_, NewCart>(&config, &cart).err().unwrap(), &["`giftNote`"]);
    let state = OldState(old::State::Settled);
    assert_mentions(restored::<_, NewState>(&config, &state).err().unwrap(), &["`State::Paid`"]);
}

#[test]
fn a_number_of_serde_json_with_arbitrary_precision_reads_as_the_number() {
    /// What a `serde_json::Number` tells serde under that feature.
    #[derive(Serialize)]
    #[serde(rename = "$serde_json::private::Number")]
    struct Wrapped {
        #[serde(rename = "$serde_json::private::Number")]
        digits: &'static str,
    }
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Document(serde_json::Value);
    #[derive(TypeInfo, Debug, PartialEq)]
    struct Amount(serde_json::Number);
    fn record(value: impl Serialize) -> Vec<u8> {
        let payload = rmp_serde::to_vec_named(&value).unwrap();
        [vec![u8::try_from(payload.len()).ok().filter(|len| *len < 128).unwrap()], payload].concat()
    }

    for digits in ["7", "-7", "18446744073709551615", "0.1", "1.50", "1e3", "-0.0"] {
        let number: serde_json::Number = digits.parse().unwrap();
        let nested = record((BTreeMap::from([("n", Wrapped { digits })]), json!({"s": {}})));
        let read = serializer::<Document>().deserialize(&nested).unwrap();
        assert_eq!(read, Document(json!([{"n": number}, {"s": {}}])), "{digits}");
        assert_eq!(
            serializer().deserialize(&record(Wrapped { digits })).ok(),
            Some(Amount(number))
        );
    }
    let dynamic = serializer::<Document>().snapshot().create_serializer(&ExecutionConfig::new());
    let read = dynamic.unwrap().deserialize(&record(Wrapped { digits: "-7" })).unwrap();
    assert_eq!(read, typeloom::Value::Long(-7));

    for digits in ["18446744073709551617", "0.12345678901234567890123", "1e999"] {
        let error = serializer::<Document>().deserialize(&record(Wrapped { digits })).unwrap_err();
        assert_mentions(error, &[digits, "`arbitrary_precision`"]);
    }
    let lookalike = Document(json!({"$serde_json::private::Number": "7"}));
    let documents = serializer();
    documents.to_bytes(&Document(json!({"a": "7"}))).unwrap();
    assert_mentions(documents.to_bytes(&lookalike).unwrap_err(), &["another value"]);
}
