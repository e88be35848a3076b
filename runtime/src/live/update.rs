use crate::Value;

/// One change to the rows of a live query. Indexes count from 0, in the window as it then is.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Update<R> {
    /// The whole window. It comes first, and after each reset.
    Snapshot(Vec<R>),
    /// A row has come into the window.
    #[non_exhaustive]
    Enter { index: usize, row: R },
    /// A row has gone from it, perhaps pushed out by one that is about to enter.
    #[non_exhaustive]
    Leave { index: usize, id: Value },
    /// A row has changed and has another place: take it out at `from`, and put it in at `to`.
    #[non_exhaustive]
    Move { from: usize, to: usize, row: R },
    /// A row has changed and keeps its place.
    #[non_exhaustive]
    Change { index: usize, row: R },
    /// The window no longer holds. A snapshot follows.
    Reset,
}

impl<R> Update<R> {
    /// Makes the change to your copy of the window.
    pub fn apply(self, window: &mut Vec<R>) {
        let (from, to) = match self {
            Self::Snapshot(rows) => return *window = rows,
            Self::Reset => return window.clear(),
            Self::Enter { index, row } => (None, Some((index, row))),
            Self::Leave { index, .. } => (Some(index), None),
            Self::Move { from, to, row } => (Some(from), Some((to, row))),
            Self::Change { index, row } => (Some(index), Some((index, row))),
        };
        if let Some(from) = from.filter(|from| *from < window.len()) {
            window.remove(from);
        }
        if let Some((to, row)) = to {
            window.insert(to.min(window.len()), row);
        }
    }

    pub(crate) fn try_map<T, E>(
        self,
        mut convert: impl FnMut(R) -> Result<T, E>,
    ) -> Result<Update<T>, E> {
        Ok(match self {
            Self::Snapshot(rows) => {
                Update::Snapshot(rows.into_iter().map(convert).collect::<Result<_, _>>()?)
            }
            Self::Enter { index, row } => Update::Enter { index, row: convert(row)? },
            Self::Leave { index, id } => Update::Leave { index, id },
            Self::Move { from, to, row } => Update::Move { from, to, row: convert(row)? },
            Self::Change { index, row } => Update::Change { index, row: convert(row)? },
            Self::Reset => Update::Reset,
        })
    }
}
