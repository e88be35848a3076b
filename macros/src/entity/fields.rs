//! A struct's fields, and what their Rust types say.

use entigen_schema::decl::{FieldType, Keyword};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{GenericArgument, PathArguments, Type};

use super::attributes::{self, Key};
use crate::errors::Errors;

const UNSUPPORTED: [&str; 17] = [
    "u8",
    "u16",
    "u32",
    "u64",
    "u128",
    "usize",
    "i8",
    "i16",
    "i128",
    "isize",
    "f32",
    "char",
    "NaiveDateTime",
    "NaiveTime",
    "SystemTime",
    "Duration",
    "PathBuf",
];

pub struct Field {
    pub ident: Ident,
    pub column: String,
    pub keys: Vec<Key>,
    pub is_optional: bool,
    /// The type inside any `Option`.
    pub value_type: TokenStream,
    pub type_span: Span,
    /// What the type's name implies. A name that we do not know is taken for an enum.
    pub kind: FieldType,
    pub is_i32: bool,
    /// The `X` of `Id<X>`.
    pub target: Option<TokenStream>,
}

/// The last name of a path type, with its one type argument if it has any.
fn last_segment(ty: &Type) -> Option<(String, Option<&Type>)> {
    let segment = match ty {
        Type::Path(path) if path.qself.is_none() => path.path.segments.last()?,
        Type::Group(group) => return last_segment(&group.elem),
        _ => return None,
    };
    let argument = match &segment.arguments {
        PathArguments::None => None,
        PathArguments::AngleBracketed(arguments) => match arguments.args.first()? {
            GenericArgument::Type(argument) => Some(argument),
            _ => return None,
        },
        PathArguments::Parenthesized(_) => return None,
    };
    Some((segment.ident.to_string(), argument))
}

/// `Self` means another type inside `New…` and `…Patch`.
pub fn without_self(tokens: TokenStream, model: &Ident) -> TokenStream {
    if tokens.to_string() == "Self" { model.to_token_stream() } else { tokens }
}

fn kind_of(name: &str, argument: Option<&Type>) -> Option<FieldType> {
    Some(match (name, argument.map(last_segment)) {
        ("Id", Some(_)) => FieldType::Relation,
        ("DateTime", Some(Some((zone, _)))) if zone == "Utc" => FieldType::Timestamp,
        (_, Some(_)) => return None,
        ("String", _) => FieldType::String,
        ("i64" | "i32", _) => FieldType::Int,
        ("f64", _) => FieldType::Float,
        ("bool", _) => FieldType::Bool,
        ("Decimal", _) => FieldType::Decimal,
        ("Uuid", _) => FieldType::Uuid,
        ("Timestamp", _) => FieldType::Timestamp,
        ("Date" | "NaiveDate", _) => FieldType::Date,
        ("Json" | "JsonValue" | "Value", _) => FieldType::Json,
        _ if UNSUPPORTED.contains(&name) => return None,
        _ => FieldType::Enum,
    })
}

impl Field {
    pub fn new(field: &syn::Field, model: &Ident, errors: &mut Errors) -> Option<Self> {
        let ident = field.ident.clone()?;
        let keys = attributes::parse(&field.attrs, errors);
        let (is_optional, ty) = match last_segment(&field.ty) {
            Some((name, Some(inner))) if name == "Option" => (true, inner),
            _ => (false, &field.ty),
        };
        let segment = last_segment(ty);
        let kind = segment.as_ref().and_then(|(name, argument)| kind_of(name, *argument));
        if kind.is_none() {
            let message = "an entity's field cannot have this type; use String, i64, i32, f64, bool, Decimal, Uuid, \
                Timestamp, Date, Json, Id<_> or an enum that derives `entigen::Enum`, or an Option of one";
            errors.keep::<()>(Err(syn::Error::new_spanned(ty, message)));
        }
        let target = segment
            .as_ref()
            .and_then(|(_, argument)| *argument)
            .filter(|_| kind == Some(FieldType::Relation));
        let target = target.map(|target| without_self(target.to_token_stream(), model));
        let named = attributes::find(&keys, "name").and_then(Key::scalar);
        Some(Self {
            column: named.map_or_else(|| ident.unraw().to_string(), |(name, _)| name),
            value_type: match (&target, kind) {
                (Some(target), _) => quote!(::entigen::Id<#target>),
                (None, Some(_)) => ty.to_token_stream(),
                (None, None) => quote!(::std::string::String),
            },
            type_span: field.ty.span(),
            kind: kind.unwrap_or(FieldType::String),
            is_i32: segment.is_some_and(|(name, _)| name == "i32"),
            ident,
            keys,
            is_optional,
            target,
        })
    }

    pub fn refers_to(&self, model: &Ident) -> bool {
        self.target
            .as_ref()
            .is_some_and(|target| target.to_string().rsplit(' ').next() == Some(&model.to_string()))
    }

    /// The type that the `type` key gives, if it gives a known one.
    pub fn declared_kind(&self) -> Option<FieldType> {
        FieldType::from_word(&attributes::find(&self.keys, "type")?.scalar()?.0)
    }

    /// Whether the Rust type can hold a field of type `kind`.
    pub fn can_hold(&self, kind: FieldType) -> bool {
        use FieldType::{File, Image, String, Text};
        self.kind == kind || (self.kind == String && matches!(kind, Text | Image | File))
    }
}
