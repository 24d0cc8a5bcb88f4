//! `zrxp`: series for Kisters WISKI.

use readout_decode::Quality;
use readout_decode::presentation::{DataType, Series, Table};
use readout_proto::Message;
use readout_proto::text::quote;

use super::options::FormatOptions;
use super::page::{self, Layout, Page};
use super::shef_codes;

pub(super) struct Zrxp {
    has_zone: bool,
    zone_name: Option<String>,
    /// What stands for a missing value; with none, such values are not written.
    no_value: Option<String>,
    has_name: bool,
    has_unit: bool,
    has_layout: bool,
    prefix: String,
    name_types: [String; 2],
    standards: [String; 2],
    /// For good, suspect and missing values of platforms that are not from DECODES.
    statuses: [u8; 3],
}

impl Zrxp {
    pub fn new(options: &mut FormatOptions<'_>) -> Result<Self, String> {
        let no_value = options.text("RINVAL", "-777");
        let statuses = options.text("statusCodes", "200,120,255");
        let numbers: Option<Vec<u8>> =
            statuses.split(',').map(|code| code.trim().parse::<u8>().ok()).collect();
        // It only joins the blocks of several messages, which reads the same.
        options.get("bufferTimeSec");
        Ok(Self {
            has_zone: options.switch("includeTZ", true)?,
            zone_name: options.get("tzName").map(str::to_owned),
            no_value: options.switch("includeRINVAL", true)?.then_some(no_value),
            has_name: options.switch("includeCNAME", false)?,
            has_unit: options.switch("includeCUNIT", false)?,
            has_layout: options.switch("includeLayout", false)?,
            prefix: options.text("SitePrefix", ""),
            name_types: [
                options.text("SiteNameType", "NWSHB5"),
                options.text("SiteNameTypeAlt", "local"),
            ],
            standards: [
                options.text("DataTypeStandard", DataType::SHEF),
                options.text("DataTypeStandardAlt", ""),
            ],
            statuses: numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| {
                format!(
                    "format option statusCodes is {}, expected three numbers like 200,120,255",
                    quote(&statuses)
                )
            })?,
        })
    }

    fn heading(&self, table: &Table, series: &Series, code: &str, page: &Page) -> String {
        let site = match table.is_decodes {
            true => table
                .name_of(table.site_of(series), &self.name_types.each_ref().map(String::as_str)),
            false => shef_codes::station(table).unwrap_or(&table.id),
        };
        let pairs = [
            Some(format!("#REXCHANGE{}{site}.{code}", self.prefix)),
            self.has_zone
                .then(|| format!("TZ{}", self.zone_name.clone().unwrap_or_else(|| page.zone_id()))),
            self.no_value.as_ref().map(|text| format!("RINVAL{text}")),
            self.has_name.then(|| format!("CNAME{}", series.name)),
            (self.has_unit || !table.is_decodes && !series.unit.is_empty())
                .then(|| format!("CUNIT{}", page::unit(series))),
        ];
        pairs.into_iter().flatten().map(|pair| pair.replace('|', " ") + "|*|").collect()
    }
}

impl Layout for Zrxp {
    fn write(&mut self, table: &mut Table, _: Option<&Message>, page: &mut Page) {
        shef_codes::standardise(table, page);
        if !table
            .series
            .iter()
            .flat_map(|series| &series.samples)
            .any(|sample| sample.value.is_value())
        {
            return;
        }
        for series in table.series_with_samples() {
            let code = self.standards.iter().find_map(|standard| series.code(standard));
            let Some(code) = code.or(series.first_code()) else {
                page.leave_out(table, series, "it has no DataType");
                continue;
            };
            page.line(self.heading(table, series, code, page));
            if !table.is_decodes {
                page.line("#LAYOUT(timestamp,value,status)|*|");
            } else if self.has_layout {
                page.line("#LAYOUT(timestamp,value)");
            }
            for sample in series.oldest_first() {
                let [good, suspect, missing] = self.statuses;
                let has_value =
                    sample.value.shown().is_some() || table.is_decodes && sample.value.is_value();
                let (value, status) = match &self.no_value {
                    _ if has_value => (
                        page::value(table, series, sample),
                        if sample.quality == Quality::Good { good } else { suspect },
                    ),
                    Some(text) => (text.into(), missing),
                    None => continue,
                };
                let status = if table.is_decodes { String::new() } else { format!(" {status}") };
                let time = page.local(sample.time);
                page.line(format_args!("{} {value}{status}", time.strftime("%Y%m%d%H%M%S")));
            }
        }
    }
}
