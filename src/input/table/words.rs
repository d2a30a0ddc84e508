//! Every word that the reader knows, in the main European languages.
//!
//! Entries are separated by `|`, and written as [`plain`] leaves them. A word never settles a row or a column by
//! itself unless it can mean nothing else: `judge` and `summary` also look at the numbers.

use std::collections::HashSet;
use std::sync::OnceLock;

use unicode_normalization::UnicodeNormalization;

pub(super) struct Words {
    entries: &'static str,
    set: OnceLock<HashSet<&'static str>>,
}

const fn words(entries: &'static str) -> Words {
    Words { entries, set: OnceLock::new() }
}

impl Words {
    /// Whether this exact text is an entry.
    pub(super) fn has(&self, text: &str) -> bool {
        self.set.get_or_init(|| self.entries.split('|').collect()).contains(text)
    }

    /// Whether a cell is an entry, however it is capitalised and punctuated.
    pub(super) fn names(&self, cell: &str) -> bool {
        self.has(&plain(cell))
    }

    /// Whether one of a cell's words is an entry.
    pub(super) fn occur_in(&self, cell: &str) -> bool {
        plain(cell).split([' ', '(', ')', '=', ',', '/']).any(|word| self.has(word))
    }
}

/// In lower case, with single spaces in place of punctuation. Text too long to be an entry comes back empty.
pub(super) fn plain(cell: &str) -> String {
    const LONGEST: usize = 80;
    let lower = match cell {
        _ if cell.len() > LONGEST => return String::new(),
        _ if cell.is_ascii() => cell.to_ascii_lowercase(),
        _ => cell.nfc().collect::<String>().to_lowercase(),
    };
    if lower.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return lower;
    }
    let is_gap = |c: char| c.is_whitespace() || matches!(c, '.' | ':' | '_' | '-' | '?');
    lower.split(is_gap).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

// What a cell of a status column says. The letter F may be either "failed" or "false".

pub(super) static FAILED: Words = words(
    "failed|failure|fail|broke|broken|fracture|fractured|ruptured|rupture|cracked|dead|died|event|exact|uncensored|\
     ausfall|ausgefallen|bruch|gebrochen|defekt|défaillance|défaillant|panne|rompu|cassé|fallo|falla|fallado|roto|\
     rotura|guasto|rotto|rottura|falha|falhou|gefaald|breuk|awaria|brott|отказ",
);
pub(super) static SUSPENDED: Words = words(
    "s|c|ro|r/o|suspended|suspension|susp|censored|right censored|cens|runout|run out|ran out|survived|survivor|\
     surviving|running|still running|in service|alive|intact|unfailed|not failed|no failure|did not fail|dnf|\
     unbroken|not broken|no break|withdrawn|durchläufer|durchlaeufer|zensiert|intakt|überlebt|kein bruch|\
     kein ausfall|nicht ausgefallen|suspendiert|censuré|suspendu|non rompu|survivant|censurado|suspendido|\
     suspensión|censurato|sospeso|suspenso|suspensão|gecensureerd|ucięte|genomlöpare|цензурировано",
);
pub(super) static TRUE: Words =
    words("true|t|yes|y|x|wahr|ja|vrai|oui|verdadero|sí|si|vero|sì|verdadeiro|sim|waar|tak|да");
pub(super) static FALSE: Words =
    words("false|no|n|falsch|nein|faux|non|falso|não|nao|onwaar|nee|nie|nej|нет");

// What a header says.

/// Under these, 1 and yes mean that the specimen had failed.
pub(super) static FAILED_HEADERS: Words = words(
    "event|event observed|observed|failed|failure|broke|broken|fractured|dead|death|died|uncensored|ausfall|\
     ausgefallen|ereignis|bruch|gebrochen|défaillance|événement|rompu|evento|fallo|falla|guasto|falha|gefaald|отказ",
);
/// Under these, they mean that it had not; and other numbers are the values of such specimens.
pub(super) static SUSPENDED_HEADERS: Words = words(
    "censored|right censored|suspended|suspension|suspensions|runout|runouts|run out|run outs|survived|survivors|\
     running|unfailed|not failed|zensiert|durchläufer|durchlaeufer|suspendiert|censuré|censurés|suspendu|censurado|\
     censurados|suspendido|suspensiones|censurato|sospeso|suspenso|gecensureerd",
);
/// These suggest a status, but do not say what 1 means.
pub(super) static STATUS_HEADERS: Words = words(
    "status|state|censor|censoring|cens|delta|outcome|result|verdict|flag|failures|fail|f/s|zustand|ergebnis|état|etat|\
     statut|censure|estado|censura|stato|esito|toestand",
);
pub(super) static QUANTITY_HEADERS: Words = words(
    "qty|quantity|count|counts|number in state|number of units|no of units|number of specimens|no of specimens|\
     number of items|number of parts|anzahl|stückzahl|menge|häufigkeit|quantité|qté|effectif|cantidad|quantità|\
     quantidade|aantal|antal|ilość|liczba|количество",
);
/// These may be a quantity, or a test's frequency, a number of cycles or a serial number.
pub(super) static DOUBTFUL_QUANTITY_HEADERS: Words = words(
    "n|k|f|freq|frequency|number|num|units|parts|pieces|pcs|items|specimens|weight|weights|wt|nombre|fréquence|\
     frecuencia|frequenza|frequência|stück",
);
pub(super) static ID_HEADERS: Words = words(
    "id|no|nr|n°|nº|#|index|serial|specimen|sample|coupon|test|run|item|unit|part|obs|observation|row|name|probe|\
     prüfling|versuch|éprouvette|échantillon|essai|probeta|muestra|provino|campione|amostra|monster|próbka",
);
/// Beside a column of suspensions, and a third of values, these count the failures at each value.
pub(super) static FAILURE_COUNT_HEADERS: Words =
    words("failures|failed|deaths|events|ausfälle|défaillances|fallos|fallas|guasti|falhas");
/// These may stand before those, as in `No. of failures`.
pub(super) static COUNTING: Words = words("number|no|n|#|of|qty|count|anzahl|nombre|de|número");
/// These may hold the starts of intervals.
pub(super) static INSPECTION_HEADERS: Words =
    words("inspected|inspection|inspektion|inspección|ispezione");
/// These may hold the age from which each specimen was watched.
pub(super) static ENTRY_HEADERS: Words = words(
    "start|tstart|starttime|begin|entry|enter|entered|ageentry|entrytime|t0|time0|time1|from|left|lower|trunc|truncation|\
     truncated|age in|agein|time in|timein|ageatentry|entryage|startage|first|beginn|eintritt|début|entrée|inicio|entrada|inizio|ingresso",
);
/// These are set by whoever runs a test.
pub(super) static CONDITION_HEADERS: Words = words(
    "stress|amplitude|temperature|temp|°c|°f|voltage|volts|kv|humidity|rh|pressure|speed|rpm|thickness|diameter|dose|\
     spannung|temperatur|contrainte|température|temperatura|tensión",
);
/// These are results too, or are worked out from the values.
pub(super) static RESULT_HEADERS: Words = words(
    "yield|proof|elongation|reduction|hardness|modulus|force|peak|uts|strength|reliability|unreliability|survival|\
     probability|cdf|rank|risk|cumulative|hazard|ln|log|log10",
);
/// A load is not censored by the failure of the part that bore it.
pub(super) static LOAD_HEADERS: Words = words(
    "load|stress|applied|amplitude|demand|used|usage|temperature|temp|last|belastung|spannung|charge|contrainte|carga|carico",
);

// What stands in place of a value, or beside one.

/// In lower case, with its punctuation. "ND" is not here: it may mean "not detected", which is a value below a limit.
pub(super) static MISSING: Words = words(
    "na|n/a|n.a.|n.a|nan|<na>|#n/a|null|none|nil|missing|-|--|---|–|—|?|*|.|#nv|k.a.|n.v.|fehlt|s/o|manquant|#n/d|\
     s/d|mancante|#n/b|n.v.t.|brak",
);
/// Numbers that loggers and old programs write for a missing value.
pub(super) const SENTINELS: [f64; 12] = [
    -99.0, -999.0, -999.25, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -999_999.0, 9999.0,
    99999.0, 999_999.0,
];
/// As they are written: case matters.
pub(super) static UNITS: Words = words(
    "%|‰|ppm|ppb|Pa|hPa|kPa|MPa|Mpa|mpa|MPA|GPa|bar|mbar|psi|ksi|N/mm2|N/mm²|N/mm^2|kN/m2|kN/m²|N|mN|daN|kN|KN|MN|lb|lbs|lbf|\
     kip|kips|kgf|Nm|N·m|N m|kNm|kN/m|N/mm|J|kJ|mg|g|kg|t|nm|µm|μm|um|mm|cm|m|km|in|ft|mi|miles|mm2|mm²|ms|s|sec|min|h|hr|\
     hrs|hour|hours|Std|d|day|days|Tage|weeks|months|years|yr|cycles|Zyklen|Lastwechsel|rev|rpm|Hz|kHz|m/s|km/h|mph|\
     mm/min|°|°C|°F|K|mV|V|kV|mA|kA|Ω|kΩ|ohm|W|kW|MW|GW|kWh|MWh|dB|HV|HB|HRC|µε|mg/l|mg/L|µg/l|µg/L|mg/kg|l|L|ml|mL",
);

/// What a summary row holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Statistic {
    Mean,
    Sd,
    Variance,
    Variation,
    Count,
    Sum,
    Least,
    Greatest,
    Range,
    /// One that the reader does not compute.
    Other,
}

/// The labels of summary rows. The first list of each can hardly be anything else. The second may also be a name, a
/// grade or a specimen's letter.
pub(super) static SUMMARIES: [(Statistic, Words, Words); 10] = [
    (
        Statistic::Mean,
        words(
            "mean|average|avg|arithmetic mean|x̄|x̅|xbar|x bar|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|\
             średnia|medelvärde|среднее",
        ),
        words("x|m|µ|μ|ø|ave|av|mw|mittel|moy|media|média"),
    ),
    (
        Statistic::Sd,
        words(
            "stdev|stddev|std dev|st dev|std deviation|standard deviation|standard dev|stdev s|stdev p|stabw|\
             standardabweichung|std abw|écart type|ecart type|desviación|desviación estándar|desviación típica|\
             deviazione standard|dev std|desvio padrão|standaardafwijking|odchylenie standardowe|standardavvikelse",
        ),
        words("s|sd|s d|std|σ|sigma"),
    ),
    (Statistic::Variance, words("variance|varianz|varianza|variância|variantie"), words("var|s²")),
    (
        Statistic::Variation,
        words(
            "coefficient of variation|coeff of variation|coef var|cov|c o v|variationskoeffizient|coefficient de variation|coeficiente de variación",
        ),
        words("cv|c v|ν|v|vk|rsd"),
    ),
    (
        Statistic::Count,
        words("count|sample size|anzahl|recuento|conteggio|contagem|aantal"),
        words("n|number|nombre"),
    ),
    (
        Statistic::Sum,
        words(
            "total|totals|subtotal|grand total|sum|summe|gesamt|somme|suma|totale|somma|soma|totaal|razem|summa|итого",
        ),
        words("σ|∑|all"),
    ),
    (
        Statistic::Least,
        words("minimum|kleinstwert"),
        words("min|mín|mínimo|minimo|lowest|smallest"),
    ),
    (
        Statistic::Greatest,
        words("maximum|größtwert"),
        words("max|máx|máximo|massimo|highest|largest"),
    ),
    (Statistic::Range, words("spannweite|étendue"), words("range|r|rango")),
    (
        Statistic::Other,
        words(
            "median|médiane|mediana|mediaan|standard error|std error|std err|skewness|kurtosis|cpk|lsl|usl|requirement|specification|spec limit|statistics|statistik|summary",
        ),
        words("se|sem|mode|cp|iqr|nominal|target|spec|limit|sollwert"),
    ),
];

/// A spreadsheet's functions that summarise a range.
pub(super) static AGGREGATES: Words = words(
    "average|averagea|averageif|median|geomean|trimmean|stdev|stdev s|stdev p|stdevp|stdeva|var|var s|var p|varp|sum|\
     sumif|count|counta|countif|min|max|subtotal|aggregate|percentile|percentile inc|quartile|skew|kurt",
);
