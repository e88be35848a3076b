//! Subscriptions to each entity's committed changes.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::scope::Reaches;
use entigen::{Db, EventKind, Result, Subscription};

use super::models::*;

/// Callbacks that run after a commit, for as long as their subscription is kept.
pub trait Subscriptions<S>: AsRef<Db<S>> {
    /// Calls `callback` with each created `User` in scope.
    fn on_user_created(
        &self,
        callback: impl Fn(User) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<User>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `User` in scope.
    fn on_user_updated(
        &self,
        callback: impl Fn(User) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<User>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `User` in scope.
    fn on_user_deleted(
        &self,
        callback: impl Fn(User) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<User>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Profile` in scope.
    fn on_profile_created(
        &self,
        callback: impl Fn(Profile) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Profile>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Profile` in scope.
    fn on_profile_updated(
        &self,
        callback: impl Fn(Profile) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Profile>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Profile` in scope.
    fn on_profile_deleted(
        &self,
        callback: impl Fn(Profile) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Profile>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Image` in scope.
    fn on_image_created(
        &self,
        callback: impl Fn(Image) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Image>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Image` in scope.
    fn on_image_updated(
        &self,
        callback: impl Fn(Image) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Image>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Image` in scope.
    fn on_image_deleted(
        &self,
        callback: impl Fn(Image) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Image>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Post` in scope.
    fn on_post_created(
        &self,
        callback: impl Fn(Post) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Post>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Post` in scope.
    fn on_post_updated(
        &self,
        callback: impl Fn(Post) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Post>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Post` in scope.
    fn on_post_deleted(
        &self,
        callback: impl Fn(Post) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Post>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Comment` in scope.
    fn on_comment_created(
        &self,
        callback: impl Fn(Comment) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Comment>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Comment` in scope.
    fn on_comment_updated(
        &self,
        callback: impl Fn(Comment) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Comment>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Comment` in scope.
    fn on_comment_deleted(
        &self,
        callback: impl Fn(Comment) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Comment>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Tag` in scope.
    fn on_tag_created(
        &self,
        callback: impl Fn(Tag) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Tag>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Tag` in scope.
    fn on_tag_updated(
        &self,
        callback: impl Fn(Tag) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Tag>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Tag` in scope.
    fn on_tag_deleted(
        &self,
        callback: impl Fn(Tag) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Tag>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Message` in scope.
    fn on_message_created(
        &self,
        callback: impl Fn(Message) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Message>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Message` in scope.
    fn on_message_updated(
        &self,
        callback: impl Fn(Message) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Message>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Message` in scope.
    fn on_message_deleted(
        &self,
        callback: impl Fn(Message) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Message>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Category` in scope.
    fn on_category_created(
        &self,
        callback: impl Fn(Category) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Category>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Category` in scope.
    fn on_category_updated(
        &self,
        callback: impl Fn(Category) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Category>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Category` in scope.
    fn on_category_deleted(
        &self,
        callback: impl Fn(Category) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Category>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Project` in scope.
    fn on_project_created(
        &self,
        callback: impl Fn(Project) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Project>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Project` in scope.
    fn on_project_updated(
        &self,
        callback: impl Fn(Project) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Project>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Project` in scope.
    fn on_project_deleted(
        &self,
        callback: impl Fn(Project) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Project>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Member` in scope.
    fn on_member_created(
        &self,
        callback: impl Fn(Member) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Member>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Member` in scope.
    fn on_member_updated(
        &self,
        callback: impl Fn(Member) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Member>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Member` in scope.
    fn on_member_deleted(
        &self,
        callback: impl Fn(Member) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Member>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Assignment` in scope.
    fn on_assignment_created(
        &self,
        callback: impl Fn(Assignment) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Assignment>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Assignment` in scope.
    fn on_assignment_updated(
        &self,
        callback: impl Fn(Assignment) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Assignment>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Assignment` in scope.
    fn on_assignment_deleted(
        &self,
        callback: impl Fn(Assignment) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Assignment>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Note` in scope.
    fn on_note_created(
        &self,
        callback: impl Fn(Note) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Note>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Note` in scope.
    fn on_note_updated(
        &self,
        callback: impl Fn(Note) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Note>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Note` in scope.
    fn on_note_deleted(
        &self,
        callback: impl Fn(Note) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Note>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Ticket` in scope.
    fn on_ticket_created(
        &self,
        callback: impl Fn(Ticket) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Ticket>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Ticket` in scope.
    fn on_ticket_updated(
        &self,
        callback: impl Fn(Ticket) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Ticket>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Ticket` in scope.
    fn on_ticket_deleted(
        &self,
        callback: impl Fn(Ticket) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Ticket>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Invoice` in scope.
    fn on_invoice_created(
        &self,
        callback: impl Fn(Invoice) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Invoice>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Invoice` in scope.
    fn on_invoice_updated(
        &self,
        callback: impl Fn(Invoice) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Invoice>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Invoice` in scope.
    fn on_invoice_deleted(
        &self,
        callback: impl Fn(Invoice) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Invoice>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Sample` in scope.
    fn on_sample_created(
        &self,
        callback: impl Fn(Sample) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Sample>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Sample` in scope.
    fn on_sample_updated(
        &self,
        callback: impl Fn(Sample) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Sample>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Sample` in scope.
    fn on_sample_deleted(
        &self,
        callback: impl Fn(Sample) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Sample>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Rule` in scope.
    fn on_rule_created(
        &self,
        callback: impl Fn(Rule) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Rule>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Rule` in scope.
    fn on_rule_updated(
        &self,
        callback: impl Fn(Rule) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Rule>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Rule` in scope.
    fn on_rule_deleted(
        &self,
        callback: impl Fn(Rule) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Rule>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Keyword` in scope.
    fn on_keyword_created(
        &self,
        callback: impl Fn(Keyword) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Keyword>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Keyword` in scope.
    fn on_keyword_updated(
        &self,
        callback: impl Fn(Keyword) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Keyword>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Keyword` in scope.
    fn on_keyword_deleted(
        &self,
        callback: impl Fn(Keyword) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Keyword>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Wallet` in scope.
    fn on_wallet_created(
        &self,
        callback: impl Fn(Wallet) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Wallet>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Wallet` in scope.
    fn on_wallet_updated(
        &self,
        callback: impl Fn(Wallet) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Wallet>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Wallet` in scope.
    fn on_wallet_deleted(
        &self,
        callback: impl Fn(Wallet) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Wallet>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Ledger` in scope.
    fn on_ledger_created(
        &self,
        callback: impl Fn(Ledger) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Ledger>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Ledger` in scope.
    fn on_ledger_updated(
        &self,
        callback: impl Fn(Ledger) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Ledger>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Ledger` in scope.
    fn on_ledger_deleted(
        &self,
        callback: impl Fn(Ledger) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Ledger>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Product` in scope.
    fn on_product_created(
        &self,
        callback: impl Fn(Product) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Product>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Product` in scope.
    fn on_product_updated(
        &self,
        callback: impl Fn(Product) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Product>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Product` in scope.
    fn on_product_deleted(
        &self,
        callback: impl Fn(Product) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Product>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }
}

impl<S> Subscriptions<S> for Db<S> {}
