//! A report as one HTML page.

use super::{Plot, Report, Section, printable};

const STYLE: &str = "\
body{font:15px/1.45 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:780px;margin:2em auto;padding:0 1em}\
h1{font-size:1.5em;overflow-wrap:anywhere}h2{font-size:1.1em;margin:1.6em 0 .4em;border-bottom:1px solid #d5dae1}\
table{border-collapse:collapse;font-variant-numeric:tabular-nums}\
th,td{text-align:left;vertical-align:top;padding:.15em 1.1em .15em 0;overflow-wrap:anywhere}\
th{font-weight:600;overflow-wrap:normal}thead th{border-bottom:1px solid #d5dae1}tbody th{min-width:11em}td.short{white-space:nowrap}td:not(.short){min-width:11em}\
.warning{background:#fff4dc;border-left:4px solid #d98e04;padding:.4em .8em;overflow-wrap:anywhere}\
figure{margin:1em 0;break-inside:avoid}svg{max-width:100%;min-width:520px;height:auto}figure,.table{overflow-x:auto}\
footer{margin-top:2em;color:#667;font-size:.85em}\
@media(max-width:520px){tbody th{min-width:7em}}\
@media print{h2{break-after:avoid}tr{break-inside:avoid}figure,.table{overflow:visible}}";

/// Longer tables are cut short, since no one reads them on a page.
const MAX_ROWS: usize = 1000;
/// A table with no more rows than this may stand among the plots.
const SHORT_ROWS: usize = 16;

pub(super) fn escape(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn section(section: &Section) -> String {
    let row = |cells: &Vec<String>| {
        let cell = |(i, text): (usize, &String)| match i {
            0 if section.columns.is_empty() => format!("<th>{}</th>", escape(text)),
            _ => format!(
                "<td{}>{}</td>",
                if text.len() < 24 { " class=\"short\"" } else { "" },
                escape(text)
            ),
        };
        format!("<tr>{}</tr>\n", cells.iter().enumerate().map(cell).collect::<String>())
    };
    let heading = if section.heading.is_empty() {
        String::new()
    } else {
        format!("<h2>{}</h2>\n", section.heading)
    };
    let head: String =
        section.columns.iter().map(|column| format!("<th>{}</th>", escape(column))).collect();
    let body: String = section.rows.iter().take(MAX_ROWS).map(row).collect();
    let more = section
        .rows
        .len()
        .checked_sub(MAX_ROWS + 1)
        .map_or(String::new(), |more| format!("<p>… and {} more rows.</p>", more + 1));
    format!(
        "{heading}<div class=\"table\"><table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>{more}\n"
    )
}

pub(super) fn page(report: &Report<'_>) -> String {
    let title = escape(&report.title);
    let warnings: String = report
        .warnings
        .iter()
        .map(|warning| format!("<p class=\"warning\">Warning: {}</p>\n", escape(warning)))
        .collect();
    let figure = |plot: &Plot| {
        format!("<figure aria-label=\"{}\">{}</figure>\n", escape(&plot.title), plot.svg)
    };
    let plots = report.plots();
    let (picture, figures): (String, String) =
        (plots.iter().take(1).map(figure).collect(), plots.iter().skip(1).map(figure).collect());
    // The answer and its picture come first. Long tables go after the plots, so that they do not push them out of sight.
    let (long, short): (Vec<&Section>, Vec<&Section>) = report
        .sections
        .iter()
        .filter(|own| !own.rows.is_empty())
        .partition(|own| own.is_appendix || !own.is_answer && own.rows.len() > SHORT_ROWS);
    let (answer, short): (Vec<&Section>, Vec<&Section>) =
        short.into_iter().partition(|own| own.is_answer);
    let [answer, short, long] =
        [answer, short, long].map(|own| own.into_iter().map(section).collect::<String>());
    let version = env!("CARGO_PKG_VERSION");
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\
         <title>{title}</title><style>{STYLE}</style></head>\n<body>\n<h1>{title}</h1>\n\
         {warnings}{answer}{picture}{short}{figures}{long}<footer>Made by ugf {version}.</footer>\n</body></html>\n"
    )
}
