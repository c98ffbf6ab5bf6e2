"""The words of routing sheets."""

from supervisor.files.sheets.vocabulary.tier import Tier

_NUMBER = "(?:id|no|nr|num|number|numero|nummer|code)"
_THING = "(?:products?|produit|produkt|item|article|artikel|material|part|sku)"
_STEP = "(?:step|operation|oper|op|activity|vorgangs?|arbeitsgangs?|avo|etape)"
_PLACE = (
    "(?:machines?|maschine|station|resource|ressource|workcent(?:er|re)|workctr|machinecent(?:er|re)"
    "|workstation|poste(?:de(?:travail|charge))?|arbeitsplatz|arbpl)"
)
_OF_A_LIST = "(?:operations|operationids)?"
"""Odoo heads the steps of a bill of materials "Operations/Work Center"."""


def _tiers(*patterns: str) -> tuple[Tier, ...]:
    """No release has read this kind of sheet by fewer headings, so all count as original."""
    return tuple(Tier(f"{_OF_A_LIST}(?:{pattern})", original=True) for pattern in patterns)


HEADINGS = {
    "machine": _tiers("machine|at", f"{_PLACE}(?:{_NUMBER}|name)?|stage", "workstationtype|no|nr"),
    "product": _tiers(
        "product",
        f"{_THING}{_NUMBER}?|{_NUMBER}{_THING}|matnr|(?:teile|sach)(?:nummer|nr)",
        f"{_THING}name",
        f"(?:routing|arbeitsplan|gamme){_NUMBER}?|billofmaterials?|bom",
    ),
    "step": _tiers(
        "step",
        f"{_STEP}{_NUMBER}?|(?:{_NUMBER}|n)d?{_STEP}|operationactivity|opac|vornr"
        f"|{_STEP}?(?:sequence|seq){_NUMBER}?|reihenfolge",
    ),
    "time": _tiers(
        "time",
        "(?:run|cycle|operation|processing|machine|piece|unit)time(?:per(?:piece|part|unit))?|run|timeinmins"
        "|(?:stuck|bearbeitungs|maschinen|lauf)zeit|te|temps(?:unitaire|decycle|dexecution|machine)?",
        "(?:default|manual)?duration|dauer|duree|zeit|minutes|hours|seconds|time(?:min|mins|s|sec|h)",
    ),
    "name": _tiers(
        "name",
        f"{_STEP}(?:name|description|shorttext|text|kurztext)|kurztext(?:vorgang)?|ltxa1",
        _STEP,
        "description|bezeichnung|beschreibung|designation|libelle",
    ),
    "recipe": _tiers(f"(?:recipe|rezept|recette){_NUMBER}?"),
    "transfer": _tiers("transfer(?:time)?", "movetime|transportzeit|tempsdetransfert"),
    "setup": _tiers("setup(?:time)?(?:min|mins|s|sec|h)?", "rustzeit|rusten|tr|(?:tempsde)?reglage"),
    "per_cycle": _tiers("(?:pieces|parts)?percycle", "(?:no|number)?(?:of)?cavities|kavitaten|empreintes"),
    "split": _tiers("split"),
    "needs": _tiers("needs"),
    "holds": _tiers("holds"),
    "per": _tiers("per", "base(?:quantity|qty)|basismenge|bmsch|quantitedebase"),
    "alternatives": _tiers(f"alternatives|alternat(?:iv)?e{_PLACE}s?"),
}

STEP_NUMBER = r"(?:[^\W\d]{1,9}\.? ?)?([0-9]{1,9}(?:[.,][0-9]{1,3})?)"
"""10, 0010 or OP10, as it stands."""

# These are searched for in the headings of columns that are not read.
LIKE_A_SET_UP = "setup|rust|reglage|preparation"
LIKE_A_WAIT = "wait|liegezeit|wartezeit|attente|leadtime|deliverytime|delivtime|lieferzeit"
LIKE_A_BATCH = "(?:lot|batch)size|losgr|cavit|kavit|percycle|tailled[eu]lot"
LIKE_A_TOOL = "tool|fixture|mou?ld|pallet|werkzeug|vorrichtung|outil|moule"
LIKE_A_PROGRAM = "program"
LIKE_A_VERSION = "version|revision|groupcounter|gruppenzahler|^plnal$|^alternative?(?:routing|bom)?$"
HARMLESS = "cost|kosten|cout|rate|price|preis"
