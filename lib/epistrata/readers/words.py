"""The words by which tables name ages, sexes and totals, in the languages of common sources.

All are in lower case and without accents, as ``plain`` leaves them.
"""

import re
import unicodedata
from functools import lru_cache

from .numbers import Cell, text_of


@lru_cache(maxsize=100_000)
def plain(cell: Cell) -> str:
    """The cell in lower case, without accents, and with one kind of dash."""
    text = unicodedata.normalize("NFKD", text_of(cell).casefold())
    text = unicodedata.normalize("NFC", re.sub(r"[\u0300-\u036f]", "", text))
    return re.sub(r"[\u2010-\u2015−~〜]", "-", text).replace("≥", ">=").replace("≤", "<=")


def _any(words: str) -> re.Pattern[str]:
    """Matches one of these words where it is not part of a longer one."""
    return re.compile(rf"(?<![a-zа-я])(?:{'|'.join(words.split())})(?![a-zа-я])")


AGE_HEADING = _any(
    r"ages? age[gb]\w+ alter\w* leeftijd\w* edad\w* eta idade wiek alder возраст 年齢 年龄 연령"
)
YEARS = _any(
    r"years? yrs? y aged? ages old of from jahr\w* von im alter(?=.*\d) ans? anos? ann[oi] jaar jarigen? "
    r"ar lat de da лет года? 岁 歳 세 and or und et ou y o e en of u og och i и than dan di als"
)
TO = _any("to bis a al tot t through thru till do до")
UNDER = _any(r"under unter less below younger moins menos menor(?:es)? meno jonger lt 未満 미만")
UP_TO = _any(r"up\sto fino\sa hasta le")
OVER = _any(
    r"plus over older above more up mehr alter uber ab mas mais oltre piu ouder meer derover "
    r"ge gt старше 以上 이상"
)
OPEN = _any(r"open\w*")
TOTAL = _any(
    r"total\w* totaal all both persons? sum summe insgesamt gesamt zusammen ensemble tous ambos "
    r"todas 合計 総数 合计 всего"
)
UNKNOWN = _any(
    r"unk\w* missing not\s\w+ unspecified unstated n/?a unbekannt ohne\sangabe onbekend niet\s\w+ inconnue? "
    r"desconocid[oa] no\sconsta non\s\w+ sconosciut[oa] 不詳"
)
REMARK = _any(r"median\w* mean average durchschnitt\w* sources? notes? quelle stand updated")
MALE = _any(r"m males? m[ae]n boys mannlich manner mannen hommes? hombres? maschi homens 男性?")
FEMALE = _any(
    r"f w v females? wom[ae]n girls weiblich frauen vrouwen femmes? mujer(?:es)? femmine mulheres 女性?"
)
SHARE_HEADING = _any(r"% percent\w* pct shares? proportion fraction anteil prozent")
SEX_HEADING = _any(r"sex[eo]? gender geschlecht geslacht sesso")
KEY_HEADING = re.compile(
    r"(.*\W|.*_)?(year|time|date|period|code|id|index|no|jahr|annee|anno|ano|jaar|sex|gender)"
)
# The UN's sheets of population by age are in thousands, and copies lose the title that says so.
THOUSANDS = re.compile(
    r"\bthousands\b|\bin (tausend|1[ .,]?000)\b|\bmilliers\b|reference date \(as of 1 july\)"
)
MONTHS = [
    _any(names)
    for names in (
        r"jan\w* ene gen",
        r"f[e][bv]\w*",
        r"mar\w* mrz mrt",
        r"a[pvb]r\w*",
        r"ma[yig] mei",
        r"jun\w* juin giu",
        r"jul\w* juil lug",
        r"aug\w* aout ago",
        r"se[pt]\w*",
        r"o[ckut]t\w*",
        r"nov\w*",
        r"d[ei][cz]\w*",
    )
]
