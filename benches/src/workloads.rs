//! The record types, and seeded records of each.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use typeloom::TypeInfo;
use typeloom::java::{BigDecimal, Instant};

pub const RECORDS: usize = 10_000;

// The file that includes this one says what `for_all!` derives.
for_all! {
    ForyStruct #[type_info(name = "com.example.bench.Event")]
    pub struct Event {
        pub id: i64,
        pub name: String,
        pub tags: Vec<String>,
        pub related: Vec<Named>,
        pub count: i32,
        pub level: i32,
        pub time: i64,
    }

    ForyStruct #[type_info(name = "com.example.bench.Named")]
    pub struct Named {
        pub id: i64,
        pub name: String,
    }

    ForyStruct #[type_info(name = "com.example.bench.Log")]
    pub struct Log {
        pub address: String,
        pub user: String,
        pub request: String,
        pub agent: String,
        pub time: i64,
        pub status: i32,
        pub size: i64,
    }

    ForyStruct #[type_info(name = "com.example.bench.Ticks")]
    pub struct Ticks {
        pub time: i64,
        pub instrument: i32,
        pub venue: i32,
        pub bid: f64,
        pub ask: f64,
        pub last: f64,
        pub bids: i64,
        pub asks: i64,
    }

    ForyStruct #[type_info(name = "com.example.bench.Vector")]
    pub struct Vector {
        pub id: i64,
        pub values: Vec<f32>,
    }

    ForyStruct #[type_info(name = "com.example.bench.Text")]
    pub struct Text {
        pub id: i64,
        pub body: String,
    }

    ForyStruct pub struct Nested {
        pub id: i64,
        pub paths: Vec<Vec<String>>,
        pub counts: Vec<Vec<i32>>,
    }

    ForyStruct pub struct Headers {
        pub id: i64,
        pub headers: HashMap<String, String>,
    }

    ForyStruct pub struct Visit {
        pub id: i64,
        pub steps: Vec<Step>,
    }

    ForyUnion pub enum Step {
        #[default]
        #[cfg_attr(not(test), fory(default))]
        Leave,
        View { page: String },
        Click { x: i32, y: i32 },
        Buy { sku: String, quantity: i32, cents: i64 },
    }

    ForyStruct pub struct Reading {
        pub time: i64,
        pub sensor: i32,
        pub latitude: f64,
        pub longitude: f64,
        pub value: f32,
        pub quality: i16,
    }

    ForyStruct pub struct Series {
        pub readings: Vec<Reading>,
    }

    ForyStruct pub struct Post {
        pub author: String,
        pub title: String,
        pub body: String,
    }

    ForyEnum pub enum Action {
        #[default]
        View,
        AddToCart,
        Purchase,
        Refund,
    }

    ForyStruct pub struct User {
        pub name: String,
        pub id: i64,
        pub address: Option<Address>,
    }

    ForyStruct pub struct Address {
        pub city: String,
        pub zip: i32,
    }

    ForyStruct pub struct Position {
        pub latitude: f64,
        pub longitude: f64,
    }

    ForyStruct pub struct PlainItem {
        pub sku: String,
        pub quantity: i32,
        pub price: i64,
        pub price_scale: i32,
    }

    // `Wide` for the peers, with plain numbers for the time and the prices.
    ForyStruct pub struct PlainWide {
        pub event_id: i64,
        pub seconds: i64,
        pub nano: u32,
        pub action: Action,
        pub user: Option<User>,
        pub session_id: String,
        pub url: String,
        pub referrer: Option<String>,
        pub status: i32,
        pub region: i16,
        pub priority: i8,
        pub mobile: bool,
        pub sample_rate: f32,
        pub revenue: Option<f64>,
        pub campaign_id: Option<i64>,
        pub items: Vec<PlainItem>,
        pub tags: Vec<String>,
        pub headers: HashMap<String, String>,
        pub position: Position,
        pub digest: Vec<u8>,
        pub latencies: Vec<i64>,
    }
}

/// The layout of the vector `pojo-wide-event`.
#[derive(Clone, Debug, Default, PartialEq, TypeInfo)]
#[type_info(rename_all = "camelCase")]
pub struct Wide {
    event_id: i64,
    time: Instant,
    action: Action,
    user: Option<User>,
    session_id: String,
    url: String,
    referrer: Option<String>,
    status: i32,
    region: i16,
    priority: i8,
    mobile: bool,
    sample_rate: f32,
    revenue: Option<f64>,
    campaign_id: Option<i64>,
    items: Vec<Item>,
    #[type_info(list)]
    tags: Vec<String>,
    headers: HashMap<String, String>,
    position: (f64, f64),
    digest: Vec<u8>,
    latencies: Vec<i64>,
}

#[derive(Clone, Debug, Default, PartialEq, TypeInfo)]
pub struct Item {
    sku: String,
    quantity: i32,
    price: BigDecimal,
}

impl From<PlainWide> for Wide {
    fn from(plain: PlainWide) -> Self {
        let item = |item: PlainItem| Item {
            sku: item.sku,
            quantity: item.quantity,
            price: BigDecimal::new(item.price, item.price_scale),
        };
        Self {
            event_id: plain.event_id,
            time: Instant::new(plain.seconds, plain.nano).expect("a valid time"),
            action: plain.action,
            user: plain.user,
            session_id: plain.session_id,
            url: plain.url,
            referrer: plain.referrer,
            status: plain.status,
            region: plain.region,
            priority: plain.priority,
            mobile: plain.mobile,
            sample_rate: plain.sample_rate,
            revenue: plain.revenue,
            campaign_id: plain.campaign_id,
            items: plain.items.into_iter().map(item).collect(),
            tags: plain.tags,
            headers: plain.headers,
            position: (plain.position.latitude, plain.position.longitude),
            digest: plain.digest,
            latencies: plain.latencies,
        }
    }
}

pub struct Seeded(pub StdRng);

/// Generates `count` records from a fixed seed, so that every run gets the same ones.
pub fn seeded<T>(count: usize, mut record: impl FnMut(&mut Seeded) -> T) -> Vec<T> {
    let mut seeded = Seeded(StdRng::seed_from_u64(7));
    (0..count).map(|_| record(&mut seeded)).collect()
}

impl Seeded {
    pub fn word(&mut self, len: RangeInclusive<usize>) -> String {
        self.many(len, |seeded| seeded.0.random_range('a'..='z'))
    }

    pub fn many<T, C: FromIterator<T>>(
        &mut self,
        len: RangeInclusive<usize>,
        mut item: impl FnMut(&mut Self) -> T,
    ) -> C {
        (0..self.0.random_range(len)).map(|_| item(self)).collect()
    }

    pub fn maybe<T>(&mut self, chance: f64, value: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.0.random_bool(chance).then(|| value(self))
    }

    pub fn millis(&mut self) -> i64 {
        self.0.random_range(1_700_000_000_000..1_800_000_000_000)
    }

    pub fn event(&mut self) -> Event {
        Event {
            id: self.0.random(),
            name: self.word(8..=24),
            tags: self.many(4..=4, |seeded| seeded.word(3..=12)),
            related: self
                .many(3..=3, |seeded| Named { id: seeded.0.random(), name: seeded.word(5..=16) }),
            count: self.0.random_range(0..100_000),
            level: self.0.random_range(0..10),
            time: self.millis(),
        }
    }

    pub fn log(&mut self) -> Log {
        Log {
            address: self.0.random::<[u8; 4]>().map(|part| part.to_string()).join("."),
            user: self.word(5..=12),
            request: format!("GET /{} HTTP/1.1", self.word(4..=46)),
            agent: self.word(20..=60),
            time: self.millis(),
            status: [200, 200, 200, 304, 404, 500][self.0.random_range(0..6)],
            size: self.0.random_range(0..1_000_000),
        }
    }

    pub fn ticks(&mut self) -> Ticks {
        let price = self.0.random_range(1.0..1000.0);
        Ticks {
            time: self.millis(),
            instrument: self.0.random_range(0..50_000),
            venue: self.0.random_range(0..40),
            bid: price - 0.01,
            ask: price + 0.01,
            last: price,
            bids: self.0.random_range(1..100_000),
            asks: self.0.random_range(1..100_000),
        }
    }

    pub fn vector(&mut self) -> Vector {
        Vector {
            id: self.0.random(),
            values: self.many(256..=256, |seeded| seeded.0.random_range(-1.0..1.0)),
        }
    }

    /// About 1 KB of words from `letters`, with one of `marks` after each.
    pub fn text(&mut self, letters: RangeInclusive<char>, marks: &[&str]) -> Text {
        let mut body = String::new();
        while body.len() < 1000 {
            body +=
                &self.many::<_, String>(2..=11, |seeded| seeded.0.random_range(letters.clone()));
            body += marks[self.0.random_range(0..marks.len())];
        }
        Text { id: self.0.random(), body }
    }

    pub fn ascii(&mut self) -> Text {
        self.text('a'..='z', &[" ", " ", " ", ", ", ". "])
    }

    pub fn cyrillic(&mut self) -> Text {
        self.text('а'..='я', &[" ", " ", " ", ", ", ". "])
    }

    pub fn cjk(&mut self) -> Text {
        self.text('一'..='龥', &["，", "。", "、", "の", "2"])
    }

    /// A name in which about one letter in eight has an accent.
    pub fn accented(&mut self) -> Named {
        let letter = |seeded: &mut Self| {
            let letters = if seeded.0.random_bool(0.125) { 'à'..='ö' } else { 'a'..='z' };
            seeded.0.random_range(letters)
        };
        Named { id: self.0.random(), name: self.many(6..=20, letter) }
    }

    pub fn nested(&mut self) -> Nested {
        let path = |seeded: &mut Self| seeded.many(1..=5, |seeded| seeded.word(2..=12));
        let counts = |seeded: &mut Self| seeded.many(0..=8, |seeded| seeded.0.random::<i32>());
        Nested {
            id: self.0.random(),
            paths: self.many(1..=4, path),
            counts: self.many(1..=4, counts),
        }
    }

    pub fn headers(&mut self) -> Headers {
        let header = |seeded: &mut Self| (seeded.word(4..=20), seeded.word(1..=40));
        Headers { id: self.0.random(), headers: self.many(4..=10, header) }
    }

    pub fn visit(&mut self) -> Visit {
        let step = |seeded: &mut Self| match seeded.0.random_range(0..8) {
            0 => Step::Leave,
            1..4 => Step::View { page: seeded.word(6..=30) },
            4..6 => Step::Click { x: seeded.0.random(), y: seeded.0.random() },
            _ => Step::Buy {
                sku: seeded.word(6..=12),
                quantity: seeded.0.random_range(1..6),
                cents: seeded.0.random_range(0..20_000),
            },
        };
        Visit { id: self.0.random(), steps: self.many(4..=12, step) }
    }

    pub fn reading(&mut self) -> Reading {
        Reading {
            time: self.millis(),
            sensor: self.0.random_range(0..50_000),
            latitude: self.0.random_range(-90.0..90.0),
            longitude: self.0.random_range(-180.0..180.0),
            value: self.0.random(),
            quality: self.0.random_range(0..100),
        }
    }

    pub fn series(&mut self) -> Series {
        Series { readings: self.many(1000..=1000, Self::reading) }
    }

    pub fn post(&mut self) -> Post {
        Post { author: self.mixed(4..=20), title: self.mixed(15..=60), body: self.mixed(40..=150) }
    }

    /// A string of about `bytes` bytes: Latin with accents, CJK with kana, or ASCII with an emoji.
    fn mixed(&mut self, bytes: RangeInclusive<usize>) -> String {
        let len = self.0.random_range(bytes);
        let (common, rare, chance) = match self.0.random_range(0..3) {
            0 => ('a'..='z', 'à'..='ö', 0.125),
            1 => ('一'..='龥', 'ぁ'..='ん', 0.4),
            _ => ('a'..='z', '😀'..='🙏', 0.0),
        };
        let mut letters = vec![self.0.random_range(rare.clone())];
        while letters.iter().map(|letter| letter.len_utf8()).sum::<usize>() < len {
            let from = if self.0.random_bool(chance) { &rare } else { &common };
            let letter = self.0.random_range(from.clone());
            letters.insert(self.0.random_range(0..=letters.len()), letter);
        }
        String::from_iter(letters)
    }

    pub fn wide(&mut self) -> PlainWide {
        let address = |seeded: &mut Self| Address {
            city: seeded.word(4..=12),
            zip: seeded.0.random_range(0..99_999),
        };
        let item = |seeded: &mut Self| PlainItem {
            sku: format!("SKU-{}", seeded.0.random_range(0..1000)),
            quantity: seeded.0.random_range(1..6),
            price: seeded.0.random_range(0..20_000),
            price_scale: 2,
        };
        PlainWide {
            event_id: self.0.random(),
            seconds: self.millis() / 1000,
            nano: self.0.random_range(0..1000) * 1_000_000,
            action: [Action::View, Action::AddToCart, Action::Purchase, Action::Refund]
                [self.0.random_range(0..4)]
            .clone(),
            user: self.maybe(0.8, |s| User {
                name: s.word(3..=10),
                id: s.0.random(),
                address: s.maybe(0.8, address),
            }),
            session_id: format!("{:016x}", self.0.random::<u64>()),
            url: format!("https://example.com/p/{}", self.0.random_range(0..5000)),
            referrer: self
                .maybe(0.6, |s| format!("https://example.org/?q={}", s.0.random_range(0..100))),
            status: [200, 404, 500][self.0.random_range(0..3)],
            region: self.0.random_range(0..300),
            priority: self.0.random(),
            mobile: self.0.random(),
            sample_rate: self.0.random(),
            revenue: self.maybe(0.3, |seeded| seeded.0.random_range(0.0..500.0)),
            campaign_id: self.maybe(0.5, |seeded| seeded.0.random()),
            items: self.many(0..=3, item),
            tags: self.many(0..=3, |seeded| format!("tag{}", seeded.0.random_range(0..20))),
            headers: self.many(0..=2, |seeded| (seeded.word(4..=6), seeded.word(2..=4))),
            position: Position {
                latitude: self.0.random_range(-90.0..90.0),
                longitude: self.0.random_range(-180.0..180.0),
            },
            digest: self.0.random::<[u8; 8]>().into(),
            latencies: self.many(0..=4, |seeded| seeded.0.random_range(0..5000)),
        }
    }
}
