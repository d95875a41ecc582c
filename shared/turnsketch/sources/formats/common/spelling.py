"""How numbers and dates look as text, and the means to ask that of a whole column."""

import polars as pl

NUMBER = r"^[-+−]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?$"
"""A number, perhaps with a decimal point or comma and an exponent."""
_CURRENCY_CODES = (
    "USD EUR GBP JPY CHF CAD AUD NZD CNY INR BRL MXN SEK NOK DKK PLN CZK HUF ZAR SGD HKD KRW TRY RUB BTC"
)
CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[€£¥₹₩₽₺₪₫฿₴₦₱円元]|zł|Kč|kr\.?|Ft|Rs\.?|{_CURRENCY_CODES.replace(' ', '|')})"
SPELT_NUMBER = (
    rf"^\(?[-+−]?({CURRENCY} ?-?)?(\d+([.,'’ ]\d+)*\.?|[.,]\d+)([eE][-+]?\d+)?( ?{CURRENCY})?[-)]?$"
)
"""A number that may also have thousands separators, a currency, or an accountant's minus as in `(3)` and `3-`."""

_YEAR_FIRST = r"\d{4}[-/.]\d\d?[-/.]\d\d?"  # 2024-01-15
_YEAR_LAST = r"\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{2,4}"  # 15/01/24, 15 Jan 2024
_MONTH_NAME_FIRST = r"[A-Za-z]{3,9} \d\d?, \d{4}"  # Jan 15, 2024
DATE = rf"^({_YEAR_FIRST}|{_YEAR_LAST}|{_MONTH_NAME_FIRST})(\b|T)"
"""A cell that starts with a date."""

SPREADSHEET_ERROR = r"#(?:N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)"
"""What a spreadsheet saves for a formula that failed."""

MISSING_WORDS = "na", "n/a", "nan", "nat", "null", "none", "nil", "-", "?", "\\n"
"""What programs write, in any letter case, for a cell that has no value."""

PADDING = " \t\u00a0\0"
"""The characters that are trimmed from both ends of a cell."""


def trimmed(text: pl.Expr) -> pl.Expr:
    """Cells without their padding, with plain spaces for no-break ones, and null where nothing is left."""
    return text.str.strip_chars(PADDING).str.replace_all("\u00a0", " ", literal=True).replace("", None)


def share(flags: pl.Series) -> float:
    """The share of `flags` that are true, among those that are not null."""
    return int(flags.sum()) / max(flags.count(), 1)


def share_matching(cells: pl.Series, pattern: str) -> float:
    """The share of the filled cells in which `pattern` is found."""
    return share(cells.str.contains(pattern))
