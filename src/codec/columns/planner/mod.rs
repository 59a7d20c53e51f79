//! The encoder's third stage: chooses each column's plan, by estimated cost on a sample.

mod cost;
mod sources;
mod summing;
mod survey;
mod trial;

use sources::{Sources, Subject};
use survey::Survey;
use trial::Trial;

use super::phrases::Phrases;
use super::plan::Plan;
use super::sheet::Sheet;

#[derive(Default)]
pub struct Planner {
    survey: Survey,
    sources: Sources,
    trial: Trial,
    /// Pairs of columns of which the first often has values that the second had.
    loans: Vec<(u16, u16)>,
}

impl Planner {
    /// Replaces the default plan of each column that has enough values to pay for a better one.
    pub fn plan(&mut self, phrases: &Phrases, sheet: &mut Sheet) {
        self.survey.take(phrases, sheet);
        self.loans.clear();
        for (column, plan) in (0..).zip(&mut sheet.plans) {
            let samples = self.survey.samples(column);
            if !samples.is_empty() {
                let subject = Subject {
                    edition: sheet.edition,
                    phrases,
                    cells: &sheet.cells,
                    survey: &self.survey,
                    column,
                    samples,
                };
                self.sources.list(&subject);
                *plan = self.trial.plan(&subject, &self.sources, &mut self.loans);
            }
        }
        share_pools(&mut sheet.plans, &self.loans);
    }
}

/// Puts the two columns of each loan in one pool. The pools are the sets of a union-find.
fn share_pools(plans: &mut [Plan], loans: &[(u16, u16)]) {
    let root = |plans: &mut [Plan], mut column: u16| loop {
        let parent = *plans[usize::from(column)].pool.get_or_insert(column);
        if parent == column {
            return column;
        }
        plans[usize::from(column)].pool = plans[usize::from(parent)].pool;
        column = parent;
    };
    for &(borrower, lender) in loans {
        let (a, b) = (root(plans, borrower), root(plans, lender));
        plans[usize::from(a.max(b))].pool = Some(a.min(b));
    }
    for column in 1..plans.len() {
        if plans[column].pool.is_some() {
            plans[column].pool = Some(root(plans, column as u16));
        }
    }
}
