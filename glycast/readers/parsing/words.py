"""Lists the words that exports use, in each language.

A language is one row of regular expressions, spelt as `text.simplify` spells text.
"""

from typing import NamedTuple


class Words(NamedTuple):
    """The pattern for each thing that an export can name."""

    low: str  # written in place of a reading
    high: str
    fast: str  # kinds of insulin
    long: str
    meter: str  # a finger stick or a calibration
    glucose: str
    carbs: str
    servings: str  # a unit of carbohydrate other than grams
    suspended: str  # states of a pump
    resumed: str
    name: str  # the label of the wearer's name
    time: str


# fmt: off
_LANGUAGES = {
    "English": (
        "lo|low", "hi|high", "fast|rapid|short|bolus|meal|correction",
        "long|slow|basal|intermediate", r"calib|cal\b|finger|strip|capillar|manual|(gluco)?meter\b",
        "glucose", r"carbs?\b|carboh[iy]drates?", "serving|portion|exchange", "suspend|stop",
        "resum", "name", "time",
    ),
    "German": (
        "niedrig|tief", "hoch", "schnell|kurz", "lang|depot", "kalib|manuell|teststreif|blutig",
        "glukose|blutzucker", r"kohlenhydrate?|kh\b", r"[bk]e\b|broteinheit", "unterbr",
        "fortse|fortge|wiederauf", "name", "(uhr)?zeit",
    ),
    "French": (
        "bas|basse|faible", "haute?|elevee?", "rapide", "lent|prolong", "etalonnage|bandelette",
        "glycemie", "glucides", "portion|echange", "suspen|arret", "repri", "nom", "heure",
    ),
    "Spanish": (
        "baj[oa]", "alt[oa]", "rapid", "lent|prolong|larga", "capilar|tira",
        "glucosa|glucemia", "carbohidratos|hidratos", "racion|porcion", "suspen", "reanud",
        "nombre", "hora",
    ),
    "Italian": (
        "bass[oa]", "alt[oa]", "rapid", "lent|prolung|lung", "striscia",
        "glucosio|glicemia", "carboidrati", "porzion", "sospe", "ripre", "nome", "ora",
    ),
    "Portuguese": (
        "baix[oa]", "alt[oa]|elevad[oa]", "rapid", "lent|prolong", "capilar",
        "glicose|glicemia", "carboidratos|hidratos", "porco|porca", "suspen", "retom", "nome",
        "hora",
    ),
    "Dutch": (
        "laag", "hoog", "snel|kort", "lang", "vingerprik|handmatig",
        "glucose", "koolhydraten", "portie", "onderbr|gestopt", "hervat", "naam", "tijd",
    ),
    "Swedish": (
        "lagt?", "hogt?", "snabb", "lang", "teststick",
        "glukos|blodsocker", "kolhydrat(er)?", "portion", "stopp|paus", "aterupp", "namn",
        "tid(punkt)?",
    ),
    "Danish and Norwegian": (
        "lavt?", "h[øo][jy]t?", "hurtig", "lang", "teststrim",
        "glukose|blodsukker", "kulhydrat(er)?|karbohydrat(er)?", "porsjon", "afbr|avbr",
        "gj?enopp?t", "navn", "tid(spunkt)?",
    ),
    "Finnish": (
        "matala|alhainen", "korkea", "pika|nopea|lyhyt", "pitka", "liuska",
        "glukoosi|verensokeri", "hiilihydraat(it)?", "annokset|annosta", "keskeyt", "jatk",
        "nimi", "aika",
    ),
    "Polish": (
        "nisk[ia]e?", "wysok[ia]e?", "szybko|krotko", "długo", "pask",
        "glukoz[ay]|glikemia", "weglowodany", r"porcj|ww\b", "wstrzym", "wznow", "imie",
        "czas",
    ),
    "Czech": (
        "nizk[aey]", "vysok[aey]", "rychl", "dlouho", "prouz",
        "glukoz[ay]|glykemie", "sacharidy", "porce", "pozastav", "obnov", "jmeno", "cas",
    ),
}
# fmt: on

# Each field matches its word in any language.
ANY = Words(*(f"(?:{'|'.join(words)})" for words in zip(*_LANGUAGES.values(), strict=True)))

# Words for light, medium and heavy exercise, in the same languages and in Japanese and Chinese.
EFFORTS = (
    "light|low|leicht|leger|leve|liger|legger|licht|latt|let|kevyt|lekk|lehk|軽|低|轻",
    "medium|moder|mittel|moyen|medi[oa]|gemiddeld|matig|medel|middel|keski|sredni|stredni|ミテ|中",
    "heavy|hard|high|vigor|schwer|intens|fuerte|pesa|zwaar|tung|kraftig|raskas|ciezk|tezk|激|重|強|高"
    "|ヘ|ハ",
)
GRAMS = r"\b(g|gr|gram\w*|\u0433|грамм\w*|克)\b"
# Insulin products have the same name in every language. A premixed one is neither fast nor long.
FAST_INSULINS = (
    "aspart|lispro|glulisin|fiasp|afrezza|apidra|novo ?rapid|novolog|humalog|lyumjev|admelog"
    r"|actrapid|regular|\w+lin r\b"
)
LONG_INSULINS = (
    "glargin|glarigin|detemir|degludec|icodec|lantus|levemir|toujeo|a?basaglar|semglee|tresiba"
    r"|insulatard|protaphan|isophan|nph|\w+lin n\b"
)
MIXED_INSULINS = (
    r"mix|\b\d\d ?r\b|\b\d\d \d\d\b|\bm3\b|ryzodeg|(aspart|lispro|humalog) (25|30|50)\b"
)
# A note can also mention a long walk or a basal test, so it needs a stricter pattern.
LONG_IN_A_NOTE = f"{LONG_INSULINS}|{ANY.long} ?(acting|insulin|wirk|zeit)|^{ANY.long}$"
MIXED_IN_A_NOTE = r"(novo|novolog |humalog |pre)mix|mixtard|ryzodeg|(70 30|30 70|75 25)\b"
