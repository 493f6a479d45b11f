//! The `tracing` tables of `tracehook.toml`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value as Json};
use toml_edit::{Item, Key, TableLike, Value};

use crate::toml_file::{self, FileError, SERVICES, TRACING, entries};

/// Keys whose values are paths, which count from the file's own folder.
const PATHS: [&str; 3] = ["certificate", "client-certificate", "client-key"];
/// Tables in which a dot is part of a name, as in `deployment.environment.name = "test"`.
const FLAT: [&str; 2] = ["resource-attributes", "headers"];

/// One table of settings.
///
/// It may hold the credentials for a collector, so it has no `Debug`.
#[derive(Default)]
pub struct Table {
    /// With the keys as they are written.
    pub values: Json,
    /// The file's name, for messages.
    file: String,
    /// The line of each dotted path. That of the table itself is under the empty one.
    lines: HashMap<String, usize>,
}

impl Table {
    /// The file and line of a dotted path, or of the nearest table around it.
    pub fn locate(&self, path: &str) -> String {
        let mut around = std::iter::successors(Some(path), |path| Some(path.rsplit_once(['.', '['])?.0)).chain([""]);
        format!("{}:{}", self.file, around.find_map(|path| self.lines.get(path)).unwrap_or(&1))
    }
}

/// The tables of one file. A file that is absent or cannot be read has none.
#[derive(Default)]
pub struct File {
    general: Option<Table>,
    services: Vec<(String, Table)>,
    /// Why no table could be read, if the file seems to have one.
    pub problem: Option<String>,
}

impl File {
    /// Reads the file called `name`, from `folder` if the name is relative. Forwarding speaks of one that cannot be opened.
    pub fn read(name: &str, folder: &Path) -> Self {
        let path = folder.join(name);
        let bytes = toml_file::read(&path).unwrap_or_default();
        let letters: Vec<u8> = bytes.iter().copied().filter(|&byte| byte != 0).collect();
        if memchr::memmem::find(&letters, TRACING.as_bytes()).is_none() {
            return Self::default();
        }
        let parsed =
            toml_file::decode(&bytes).and_then(|(text, _)| Self::parse(&text, name, path.parent().unwrap_or(folder)));
        parsed.unwrap_or_else(|error| Self {
            problem: Some(format!("The file's tracing settings are off. {name}:{error}")),
            ..Self::default()
        })
    }

    /// Reads a decoded text.
    pub fn parse(text: &str, name: &str, folder: &Path) -> Result<Self, FileError> {
        let document = toml_file::parse(text)?;
        let line_ends: Vec<usize> = memchr::memchr_iter(b'\n', text.as_bytes()).collect();
        let table_in = |owner: &dyn TableLike| {
            let (key, item) = owner.get_key_value(TRACING)?;
            let mut reader = Reader { line_ends: &line_ends, folder: folder.to_owned(), lines: HashMap::new() };
            let values = reader.item("", key, item);
            Some(Table { values, file: name.to_owned(), lines: reader.lines })
        };
        let services = document.get(SERVICES).and_then(Item::as_table_like).into_iter().flat_map(TableLike::iter);
        let services =
            services.filter_map(|(name, item)| Some((name.trim().to_owned(), table_in(item.as_table_like()?)?)));
        Ok(Self { general: table_in(document.as_table()), services: services.collect(), problem: None })
    }

    /// The services that have a table.
    pub fn services(&self) -> Vec<String> {
        self.services.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The tables that apply to a service, the one that wins first.
    pub fn tables(&self, service: Option<&str>) -> Vec<&Table> {
        let own = self.services.iter().filter(|(name, _)| Some(name.as_str()) == service);
        own.map(|(_, table)| table).chain(&self.general).collect()
    }
}

struct Reader<'a> {
    line_ends: &'a [usize],
    folder: PathBuf,
    lines: HashMap<String, usize>,
}

impl Reader<'_> {
    fn item(&mut self, path: &str, key: &Key, item: &Item) -> Json {
        let at = key.span().unwrap_or_default().start;
        self.lines.insert(path.to_owned(), 1 + self.line_ends.partition_point(|&end| end < at));
        let Some(table) = item.as_table_like() else {
            return match item.as_str().filter(|text| PATHS.contains(&key.get()) && !text.contains("-----BEGIN")) {
                Some(relative) => self.folder.join(relative.trim()).to_string_lossy().into(),
                None => item.as_value().map_or_else(|| vec![Map::new()].into(), to_json),
            };
        };
        let mut values = Map::new();
        for (inner, item) in entries(table) {
            let name = inner.get();
            let value = self.item(format!("{path}.{name}").trim_start_matches('.'), inner, item);
            insert(&mut values, name.to_owned(), value, FLAT.contains(&key.get()));
        }
        values.into()
    }
}

fn insert(values: &mut Map<String, Json>, name: String, value: Json, is_flat: bool) {
    match value {
        Json::Object(inner) if is_flat => {
            inner.into_iter().for_each(|(key, value)| insert(values, format!("{name}.{key}"), value, true));
        }
        value => _ = values.insert(name, value),
    }
}

fn to_json(value: &Value) -> Json {
    match value {
        Value::String(text) => text.value().as_str().into(),
        Value::Integer(number) => (*number.value()).into(),
        Value::Float(number) if number.value().is_finite() => (*number.value()).into(),
        Value::Float(number) => number.value().to_string().into(),
        Value::Boolean(flag) => (*flag.value()).into(),
        Value::Datetime(time) => time.value().to_string().into(),
        Value::Array(items) => items.iter().map(to_json).collect(),
        Value::InlineTable(_) => Map::new().into(),
    }
}
