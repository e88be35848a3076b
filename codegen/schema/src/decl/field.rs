use crate::problem::Origin;
use crate::value::{Storage, Value};

keywords! {
    /// What a field holds.
    FieldType {
        /// A line of text.
        String = "string",
        /// Longer text.
        Text = "text",
        /// A 64-bit integer.
        Int = "int" | "integer",
        /// A finite 64-bit float.
        Float = "float" | "number",
        /// An exact number of up to 28 digits.
        Decimal = "decimal",
        /// True or false.
        Bool = "bool" | "boolean",
        /// One of a list of strings.
        Enum = "enum",
        /// A UUID.
        Uuid = "uuid",
        /// An instant, to the microsecond.
        Timestamp = "timestamp" | "datetime",
        /// A day.
        Date = "date",
        /// Any JSON document.
        Json = "json",
        /// The id of a row of another entity.
        Relation = "relation",
        /// The URL or path of an image.
        Image = "image",
        /// The URL or path of a file.
        File = "file",
    }
}

impl FieldType {
    /// A relation starts as text and takes its target's kind once that is known.
    pub(crate) fn storage(self) -> Storage {
        match self {
            Self::Int => Storage::Int,
            Self::Float => Storage::Float,
            Self::Decimal => Storage::Decimal,
            Self::Bool => Storage::Bool,
            Self::Timestamp => Storage::Timestamp,
            Self::Date => Storage::Date,
            Self::Json => Storage::Json,
            Self::String | Self::Text | Self::Enum | Self::Uuid => Storage::Text,
            Self::Relation | Self::Image | Self::File => Storage::Text,
        }
    }

    pub(crate) fn is_text(self) -> bool {
        matches!(self, Self::String | Self::Text)
    }

    pub(crate) fn can_be_key(self) -> bool {
        self.is_text() || matches!(self, Self::Uuid | Self::Int | Self::Relation)
    }
}

keywords! {
    /// How the runtime fills a field that callers do not write.
    AutoGenerate {
        /// With a new UUID.
        Uuid = "uuid",
        /// With the time of creation.
        Timestamp = "timestamp",
        /// With the next whole number.
        Increment = "increment" | "auto_increment",
    }
}

keywords! {
    /// What happens to a row when the row that it refers to is removed for good.
    OnDelete {
        /// The removal is refused.
        Restrict = "restrict" | "no_action",
        /// It is removed too.
        Cascade = "cascade",
        /// Its reference is cleared.
        SetNull = "set_null",
    }
}

/// One member of an enum field.
#[derive(Debug, Clone, PartialEq)]
pub struct EnumValue {
    /// The stored string.
    pub value: String,
    /// The name of its variant, where the derived one will not do.
    pub rust_name: Option<String>,
}

/// A field, as one item of an entity's `fields` list describes it.
///
/// Each builder method is named after its blueprint key.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct FieldDecl {
    pub name: String,
    pub kind: FieldType,
    pub required: bool,
    pub unique: bool,
    /// Whether `unique` takes values that differ only in case for the same.
    pub ignore_case: bool,
    pub default: Option<Value>,
    pub trusted_sql_default: Option<String>,
    pub min: Option<Value>,
    pub max: Option<Value>,
    pub pattern: Option<String>,
    #[doc(hidden)]
    pub values: Vec<EnumValue>,
    pub auto_generate: Option<AutoGenerate>,
    pub read_only: bool,
    pub hidden: bool,
    pub no_query: bool,
    pub extensible: bool,
    pub to: Option<String>,
    pub many: bool,
    pub on_delete: Option<OnDelete>,
    pub rust_name: Option<String>,
    #[doc(hidden)]
    pub origin: Origin,
}

macro_rules! typed_constructors {
    ($($method:ident => $kind:ident,)*) => {$(
        #[doc = concat!("An optional `", stringify!($method), "` field.")]
        pub fn $method(name: impl Into<String>) -> Self {
            Self::new(name, FieldType::$kind)
        }
    )*};
}

impl FieldDecl {
    /// An optional field of the given type.
    pub fn new(name: impl Into<String>, kind: FieldType) -> Self {
        Self {
            name: name.into(),
            kind,
            required: false,
            unique: false,
            ignore_case: false,
            default: None,
            trusted_sql_default: None,
            min: None,
            max: None,
            pattern: None,
            values: Vec::new(),
            auto_generate: None,
            read_only: false,
            hidden: false,
            no_query: false,
            extensible: false,
            to: None,
            many: false,
            on_delete: None,
            rust_name: None,
            origin: Origin::default(),
        }
    }

    typed_constructors! {
        string => String,
        text => Text,
        int => Int,
        float => Float,
        decimal => Decimal,
        bool => Bool,
        uuid => Uuid,
        timestamp => Timestamp,
        date => Date,
        json => Json,
        image => Image,
        file => File,
    }

    /// An optional `enum` field.
    pub fn enumeration(
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let member = |value: String| EnumValue { value, rust_name: None };
        Self {
            values: values.into_iter().map(Into::into).map(member).collect(),
            ..Self::new(name, FieldType::Enum)
        }
    }

    /// An optional reference to a row of the entity named `to`.
    pub fn relation(name: impl Into<String>, to: impl Into<String>) -> Self {
        Self { to: Some(to.into()), ..Self::new(name, FieldType::Relation) }
    }

    flag_setters! {
        /// Refuses null and the empty string.
        required,
        /// Lets no two live rows of one tenant share a value.
        unique,
        /// Drops writes that come as maps or JSON. Typed code may still write the field.
        read_only,
        /// Keeps the field out of maps and JSON. Typed code may still read and write it.
        hidden,
        /// Refuses filters and sorts by name. Typed code may still use the column.
        no_query,
        /// Makes a json field a bag, whose keys each tenant defines.
        extensible,
        /// Makes a relation field plain text, with no relation or foreign key.
        many,
    }

    /// As [`unique`](Self::unique), where `Ann` and `ann` are one value: `unique: ignore_case`.
    #[must_use]
    pub fn unique_ignore_case(self) -> Self {
        Self { unique: true, ignore_case: true, ..self }
    }

    option_setters! {
        /// The value for a row created without one: a literal, or `"now()"` for a time or date.
        default: Value,
        /// An SQL expression that gives the default. It goes into statements as it is, so it must
        /// never hold text from outside your program.
        trusted_sql_default: String,
        /// The least number, or the fewest characters.
        min: Value,
        /// The greatest number, or the most characters.
        max: Value,
        /// A regular expression that must match somewhere in the text.
        pattern: String,
        /// Has the runtime fill the field.
        auto_generate: AutoGenerate,
        /// Says what happens when the referenced row is removed.
        on_delete: OnDelete,
    }
}
