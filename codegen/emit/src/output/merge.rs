//! Merges the user's edits with new output. Rust is merged item by item, since a merge by lines
//! takes changes to neighbouring lines for a conflict, whatever they belong to.

use std::collections::{HashMap, HashSet};

use super::same::is_same;
use super::split::{self, Parts, Piece};

/// The merged text or, as an error, the text with conflict markers.
type Merged = Result<String, String>;

pub(super) fn merge(path: &str, base: &str, ours: &str, theirs: &str) -> Merged {
    let ours = &format!(
        "{ours}{}",
        if ours.ends_with('\n') || !theirs.ends_with('\n') { "" } else { "\n" }
    );
    match [base, ours, theirs].map(|text| path.ends_with(".rs").then(|| split::file(text))?) {
        // Lines can follow an edited item through a change of its name.
        [Some(base_parts), Some(our_parts), Some(their_parts)] => {
            by_pieces(&base_parts, &our_parts, &their_parts)
                .or_else(|marked| by_lines(base, ours, theirs).map_err(|_| marked))
        }
        _ => by_lines(base, ours, theirs),
    }
}

fn by_lines(base: &str, ours: &str, theirs: &str) -> Merged {
    if base == ours || ours == theirs {
        return Ok(theirs.to_owned());
    }
    if base == theirs {
        return Ok(ours.to_owned());
    }
    diffy::MergeOptions::new()
        .set_conflict_style(diffy::ConflictStyle::Merge)
        .merge(base, ours, theirs)
}

/// Merges the versions of one piece. It is empty where it does not exist.
fn one_piece(base: &str, ours: &str, theirs: &str) -> Merged {
    if base == ours || base == theirs {
        return by_lines(base, ours, theirs);
    }
    if is_same(".rs", base, ours) {
        return Ok(theirs.to_owned());
    }
    match [base, ours, theirs].map(split::members) {
        [Some(base), Some(ours), Some(theirs)] => by_pieces(&base, &ours, &theirs),
        _ => by_lines(base, ours, theirs),
    }
}

/// What makes pieces in two versions of a file one and the same.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Identity<'a> {
    /// Its position in the base.
    Kept(usize),
    /// Its key or, if that may repeat, its text; and how many with that one side has added before it.
    Added(&'a str, usize),
}

fn by_pieces(base: &Parts<'_>, ours: &Parts<'_>, theirs: &Parts<'_>) -> Merged {
    let our_order = identify(&base.pieces, &ours.pieces);
    let their_order = identify(&base.pieces, &theirs.pieces);
    let our_pieces: HashMap<_, _> = our_order.iter().copied().zip(&ours.pieces).collect();
    let their_pieces: HashMap<_, _> = their_order.iter().copied().zip(&theirs.pieces).collect();

    let mut results = vec![by_lines(base.head, ours.head, theirs.head)];
    for identity in merged_order(&our_order, &their_order) {
        let versions = [
            kept(&identity).map(|position| &base.pieces[position]),
            our_pieces.get(&identity).copied(),
            their_pieces.get(&identity).copied(),
        ];
        let [base_text, our_text, their_text] =
            versions.map(|piece| piece.map_or("", |piece| piece.text));
        let text = one_piece(base_text, our_text, their_text);
        if text.as_deref() != Ok("") {
            let [base_gap, our_gap, their_gap] = versions.map(|piece| piece.map(|piece| piece.gap));
            let gap = our_gap.filter(|_| our_gap != base_gap).or(their_gap).or(base_gap);
            results.extend([Ok(gap.unwrap_or_default().to_owned()), text]);
        }
    }
    results.push(by_lines(base.tail, ours.tail, theirs.tail));

    let is_clean = results.iter().all(Result::is_ok);
    let text = results.into_iter().map(|result| result.unwrap_or_else(|marked| marked)).collect();
    if is_clean { Ok(text) } else { Err(text) }
}

fn kept(identity: &Identity<'_>) -> Option<usize> {
    match identity {
        Identity::Kept(position) => Some(*position),
        Identity::Added(..) => None,
    }
}

/// Pairs `pieces` with those of `base` that have their key, the most alike first.
fn identify<'a>(base: &[Piece<'_>], pieces: &'a [Piece<'_>]) -> Vec<Identity<'a>> {
    let mut by_key: HashMap<&str, Vec<usize>> = HashMap::new();
    for (position, piece) in base.iter().enumerate() {
        by_key.entry(&piece.key).or_default().push(position);
    }
    let mut pairs = Vec::new();
    for (position, piece) in pieces.iter().enumerate() {
        for &original in by_key.get(piece.key.as_str()).into_iter().flatten() {
            pairs.push((differing_words(base[original].text, piece.text), position, original));
        }
    }
    pairs.sort_unstable();
    let mut originals = HashMap::new();
    let mut taken = HashSet::new();
    for (_, position, original) in pairs {
        if !originals.contains_key(&position) && taken.insert(original) {
            originals.insert(position, original);
        }
    }
    let mut counts: HashMap<&str, usize> = HashMap::new();
    let identity = |(position, piece): (usize, &'a Piece<'_>)| match originals.get(&position) {
        Some(original) => Identity::Kept(*original),
        None => {
            let name = if piece.may_repeat() { piece.text } else { piece.key.as_str() };
            Identity::Added(name, *counts.entry(name).and_modify(|count| *count += 1).or_default())
        }
    };
    pieces.iter().enumerate().map(identity).collect()
}

/// How many words of `original` are missing from `other`, and then how many `other` has besides.
fn differing_words(original: &str, other: &str) -> (usize, usize) {
    if original == other {
        return (0, 0);
    }
    let [original, other] = [original, other]
        .map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_').collect::<HashSet<_>>());
    (original.difference(&other).count(), other.difference(&original).count())
}

/// The order of the side that has moved pieces. What only the other side has follows the piece that
/// it follows there.
fn merged_order<'a>(ours: &[Identity<'a>], theirs: &[Identity<'a>]) -> Vec<Identity<'a>> {
    let has_moved = !ours.iter().filter_map(kept).is_sorted();
    let (leading, other) = if has_moved { (ours, theirs) } else { (theirs, ours) };
    let is_leading: HashSet<_> = leading.iter().collect();
    let mut followers: HashMap<Option<Identity<'a>>, Vec<Identity<'a>>> = HashMap::new();
    let mut previous = None;
    for &identity in other {
        if is_leading.contains(&identity) {
            previous = Some(identity);
        } else {
            followers.entry(previous).or_default().push(identity);
        }
    }
    let mut order = followers.remove(&None).unwrap_or_default();
    for &identity in leading {
        order.push(identity);
        order.extend(followers.remove(&Some(identity)).unwrap_or_default());
    }
    order
}

#[cfg(test)]
mod tests {
    use super::merge;

    const BASE: &str = "\
//! Docs.

use a::{B, C};

/// A row.
pub struct Row {
    pub id: i64,
}
m!(Row, [id]);

impl Row {
    pub fn id(&self) -> &str {
        \"}\"
    }
}
m!(Patch for Row, [id]);
";

    /// Each changes another item or member of [`BASE`], next to one that another changes.
    const EDITS: [(&str, &str); 9] = [
        ("//! Docs.", "//! Other docs."),
        ("use a::{B, C};", "use a::{B, C, D};"),
        ("\n/// A row.", "use a::Mine;\n\n/// A row."),
        ("pub id: i64,", "pub id: i64, // Mine."),
        ("}\nm!(Row", "    pub body: String,\n}\nm!(Row"),
        ("(Row, [id]);", "(Row, [id, body]);"),
        ("\"}\"\n    }\n", "\"}\"\n    }\n\n    fn mine() {}\n"),
        ("for Row, [id]);", "for Row, [id, body]);"),
        ("", "\nimpl Row {\n    fn appended() {}\n}\n"),
    ];

    fn edited(text: &str, (from, to): (&str, &str)) -> String {
        assert!(text.contains(from), "{from}");
        if from.is_empty() { format!("{text}{to}") } else { text.replacen(from, to, 1) }
    }

    #[test]
    fn edits_to_different_items_merge() {
        for ours in EDITS {
            for theirs in EDITS.into_iter().filter(|theirs| *theirs != ours) {
                let merged = merge("a.rs", BASE, &edited(BASE, ours), &edited(BASE, theirs));
                assert_eq!(merged, Ok(edited(&edited(BASE, ours), theirs)), "{ours:?} {theirs:?}");
            }
        }
    }

    #[test]
    fn methods_added_in_one_place_are_both_kept_unless_they_share_a_name() {
        let with = |methods: &str| BASE.replace("    }\n}", &format!("    }}\n{methods}}}"));
        let ours = with("    fn a() {}\n");
        assert_eq!(
            merge("a.rs", BASE, &ours, &with("    fn b() {}\n")),
            Ok(with("    fn a() {}\n    fn b() {}\n"))
        );
        assert!(merge("a.rs", BASE, &ours, &with("    fn a(b: u8) {}\n")).is_err());
    }

    #[test]
    fn an_edit_to_an_item_that_is_removed_is_a_conflict() {
        let ours = BASE.replace("m!(Row, [id]);", "m!(Row, [id]); // Mine.");
        let marked = merge("a.rs", BASE, &ours, &BASE.replace("m!(Row, [id]);\n", "")).unwrap_err();
        assert!(marked.contains("<<<<<<< ours\nm!(Row, [id]); // Mine.\n=======\n"), "{marked}");
    }
}
