//! Puts the year first in the dates of a row, so that no setting of the session decides their meaning.

use gt_core::{AttrId, Error, Result, SqlState};
use rustc_hash::FxHashMap;
use serde_json::Value as Json;

use super::Loader;
use crate::date_order::{self, NumericDate};
use crate::text::BAD_FILE;
use crate::{DateOrder, Raw};

/// By a field's name in lower case, the orders that some of its dates leave no choice about.
pub type NeededOrders = FxHashMap<String, Vec<DateOrder>>;

impl Loader<'_> {
    pub(super) fn settle_dates(&mut self, attribute: AttrId, value: &mut Json) -> Result<()> {
        match value {
            Json::Array(all) => all.iter_mut().try_for_each(|it| self.settle_dates(attribute, it)),
            Json::String(text) => {
                let read =
                    |date: &NumericDate| self.read_date(attribute, date, &text[date.place.clone()]);
                if let std::borrow::Cow::Owned(settled) = date_order::rewrite(text, read)? {
                    *text = settled;
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn read_date(
        &mut self,
        attribute: AttrId,
        date: &NumericDate,
        written: &str,
    ) -> Result<String> {
        let name = &self.metamodel[attribute].name;
        let orders = self.options.date_order.map_or_else(|| date.orders(), |it| vec![it]);
        let mut readings: Vec<_> = orders.iter().filter_map(|&it| date.read(it)).collect();
        readings.dedup();
        let [one, other, ..] = &readings[..] else {
            let message = || format!("\"{written}\" in attribute \"{name}\" is not a date");
            return readings.pop().ok_or_else(|| Error::new(SqlState("22008"), message()));
        };
        if let Some(order) = self.order_of_other_dates(attribute)?.filter(|it| orders.contains(it))
        {
            let first = if order == DateOrder::DayFirst { "day" } else { "month" };
            self.remark_once(format!("attribute \"{name}\" was read with the {first} first, as other dates in the file need"));
            return Ok(date.read(order).unwrap_or_default());
        }
        let message = format!("\"{written}\" in attribute \"{name}\" may be {one} or {other}");
        Err(Error::new(BAD_FILE, message).with_hint(date_order::HINT))
    }

    /// By the attribute's other values, or else by the file's other dates.
    fn order_of_other_dates(&mut self, attribute: AttrId) -> Result<Option<DateOrder>> {
        if self.needed_orders.is_none() {
            self.needed_orders = Some(self.survey_dates()?);
        }
        let all = self.needed_orders.iter().flatten();
        let name = self.metamodel[attribute].name.spelled.to_lowercase();
        let own: Vec<_> = all.clone().filter(|it| *it.0 == name).flat_map(|it| it.1).collect();
        let needed = if own.is_empty() { all.flat_map(|it| it.1).collect() } else { own };
        Ok(needed.first().filter(|first| needed.iter().all(|it| it == *first)).map(|it| **it))
    }

    fn survey_dates(&mut self) -> Result<NeededOrders> {
        let attributes = self.metamodel.attributes.iter().zip(&self.holds_dates);
        let names = attributes.filter(|it| *it.1).map(|it| it.0.name.spelled.to_lowercase());
        let mut needed: NeededOrders = names.map(|it| (it, Vec::new())).collect();
        self.read(&mut |_, _, item| {
            for field in &item.fields {
                if let Some(orders) = needed.get_mut(&field.name.to_lowercase()) {
                    note_orders(&field.value, orders);
                }
            }
            Ok(())
        })?;
        Ok(needed)
    }
}

fn note_orders(value: &Raw, needed: &mut Vec<DateOrder>) {
    let text = match value {
        Raw::Null => return,
        Raw::List(all) => return all.iter().for_each(|it| note_orders(it, needed)),
        Raw::Text(text) => text.to_string(),
        Raw::Json(json) => json.to_string(),
    };
    for date in NumericDate::all_in(&text).filter(|it| it.has_long_year) {
        if let [only] = date.orders()[..]
            && !needed.contains(&only)
        {
            needed.push(only);
        }
    }
}
