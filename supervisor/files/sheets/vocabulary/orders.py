"""The words of orders files."""

from supervisor.files.sheets.vocabulary.tier import Tier
from supervisor.files.values.fields import PIECES

_NUMBER = "(?:id|no|nr|num|number|numero|nummer|code|ref|reference)"
_THING = "(?:products?|produit|produkt|producto|prodotto|item|article|artikel|articulo|material|part|sku)"
_COUNT = "(?:quantity|quantities|qty|qnty|quantite|qte|menge|anzahl|stuckzahl|cantidad|quantita)"
_ORDER = (
    "(?:(?:work|production|prod|manufacturing|shop|job)?order|wo|mo|of|ordre(?:defabrication)?"
    "|(?:fertigungs)?auftrags?)"
)
_TO_MAKE = "(?:to(?:manufacture|produce|make|build)|a(?:produire|fabriquer)|zu(?:produzieren|fertigen))"
MADE = (
    "(?:done|made|produced|manufactured|completed?|finished|built|delivered"
    "|(?:produit|fabrique|realise|livre|termine)es?|fabrique|realise|fait"
    "|(?:produziert|gefertigt|hergestellt|geliefert|erledigt|fertig)e?)"
)
_LEFT = "(?:remaining|outstanding|restante?s?|verbleibende?)"
_LEFT_OF_A_COUNT = f"(?:{_LEFT}|open|left|balance|pending|rest|offene?|ouverte)"
_AMOUNT = f"(?:{_COUNT}|parts|pieces|pcs|units|count)"
_DAY = "(?:date|datetime|on|by|at|am|datum|termin)"

HEADINGS = {
    "product": (
        Tier("product", original=True),
        Tier(f"{_THING}(?:{_NUMBER}|name)?|(?:{_NUMBER}|nom){_THING}|pn", original=True),
        Tier(
            "name|reference|ref|model|type|variant|colou?r|designation|description|bezeichnung",
            original=True,
            sure=False,
        ),
        Tier(
            f"{_THING}{_TO_MAKE}|(?:production|finished|fg){_THING}|{_THING}(?:displayname|internalreference)"
            f"|(?:{_NUMBER}|n)(?:d|de|del|du){_THING}|(?:zufertigender|herzustellender|produktions)artikel"
            "|(?:teile|sach)(?:nummer|nr)|erzeugnis|produitfini|matnr"
        ),
        Tier(f"{_THING}(?:description|kurztext|bezeichnung)|(?:designation|description){_THING}", sure=False),
    ),
    "quantity": (
        Tier("quantity", original=True),
        Tier(
            f"(?:order|ordered|planned|plan|required|target|soll|auftrags|bestell)?{_COUNT}"
            "(?:ordered|planned|required|pcs)?",
            original=True,
        ),
        Tier("count|pieces|pcs|units|parts|stuck|stk|nombre|numberof(?:parts|pieces)", original=True),
        Tier("amount", original=True, sure=False),
        Tier(
            f"{_COUNT}(?:{_TO_MAKE}|(?:d|de|del)?ordre|prevue|planifiee|commandee|demandee|theorique)"
            "|(?:product|production|totalorder)(?:qty|quantity)|gamng"
            "|(?:zuproduzierende|zufertigende|herzustellende|geplante|fertigungs|produktions)menge"
        ),
        Tier(f"total{_COUNT}|{_COUNT}totale|gesamtmenge", sure=False),
    ),
    "id": (
        Tier("id", original=True),
        Tier(f"{_ORDER}{_NUMBER}?|(?:{_NUMBER}|n)d?{_ORDER}", original=True),
        Tier(
            f"(?:salesorder|customerorder|po|job|lot|batch){_NUMBER}?|(?:{_NUMBER}(?:de)?)?commande",
            original=True,
            sure=False,
        ),
    ),
    "done": (
        Tier(
            f"{_AMOUNT}?{MADE}|{MADE}{_AMOUNT}|(?:ruckgem|ruckgemeldete)?gutmenge|istmenge"
            f"|good{_AMOUNT}|{_AMOUNT}good|wemng"
        ),
    ),
    "remaining": (
        Tier(
            f"{_LEFT}|{_COUNT}{_LEFT_OF_A_COUNT}|{_LEFT_OF_A_COUNT}{_COUNT}"
            f"|(?:left|remaining|reste){_TO_MAKE}|resteafaire|reliquat"
        ),
    ),
    "due": (
        Tier(
            f"(?:due|deadline|need|needed|required){_DAY}?|date(?:due|deadline|required|needed)"
            "|(?:expected|requested|promised)?deliverydate|basicfin(?:ish)?date|basicenddate"
            "|(?:date)?d?echeance|datelimite|datedelivraison(?:prevue|souhaitee)?|datefinplanifiee"
            "|fallig(?:am|keit|keitsdatum|keitstermin)?|frist|eckend(?:e|termin)|liefer(?:termin|datum)"
            "|(?:geplanter|voraussichtlicher)liefertermin|gltrp"
        ),
    ),
    "release": (
        Tier(
            f"release{_DAY}?|(?:earlieststart|notbefore){_DAY}?|(?:date)?(?:de)?debutauplustot|pasavant"
            f"|datedelancement|freigabe(?:datum|termin)|fruhe?ster(?:start|beginn){_DAY}?"
        ),
    ),
}

ID_BY_VALUE = "reference|referenz|name|nom"
"""Odoo and ERPNext head their ids so. Others head products so, and only the values tell."""
ERP_ID = r"(?:[\w-]+/)?(?:MO|OF|FA)/?[0-9]+(?:-[0-9]+)*|MFG-WO-[0-9-]+"
EXPORTED_ID = "__export__."
"""How Odoo's external ids begin. They are as lasting as its references."""
USUAL_ID = "(?i:WO|MO|OF|FA|PO|SO|JOB)[-/ _]?[0-9][0-9/-]*"

PLAIN_NOTE = rf"(?:in )?(?:{PIECES}|{_COUNT}|number|count|integer|required|no|[-#n1]|=?(?:gmein|meins))?\.?"
"""In brackets after a heading of quantities. SAP names the field that holds the unit."""
SINGLE_PIECES = "pcs?|pces?|pieces?|parts?|units?|unites?|u|un|ea|each|nos?|stk?|stck|stuck|einheit(?:en)?|1"
DOZEN = "dozens?|dz|douzaines?|dutzend"

SUBTOTAL = "subtotals?|soustotal|zwischensumme|zwischenergebnis|teilergebnis"
TOTAL = f"(?:grand)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|totalgeneral|somme|ergebnis|{SUBTOTAL}"
GROUP_TITLE = r".+ \([0-9]+\)"
"""Odoo heads each group of a list with its name, its count of rows and its sums."""

# These are searched for in the headings of columns that are not read.
LIKE_AN_ID = f"^(?!.*(?:date|note))(?:.*(?:order|ordre|auftrag)|{_NUMBER}|.*{_NUMBER}$)"
LIKE_A_COUNT = (
    f"{_COUNT}|yield|shipped|received|progress|^(?:open|left|balance|reste?|offen|good|ist|actual)$"
)
LIKE_A_DAY = "(?<!up)date|datum|termin$|week|woche|semaine|^(?:day|tag|jour|kw|cw|when|shift|schicht|equipe)$"
LIKE_A_DEADLINE = "^due|deadline|^release(?!d)|echeance|fallig"
LIKE_A_UNIT = (
    "^(?:base|stock|product|order)?(?:uom|units?)(?:id|name|code)?$|unitofmeasure|^(?:um|udm|me|bun|meins|gmein)$"
    "|^unites?(?:de(?:mesure|quantite|qte|base).*)?$|^(?:mass|mengen|basismengen)?einheit$"
)
LIKE_A_PACK = (
    "(?:pack|box|case|carton)size|per(?:pack|box|case|carton|pallet)|multiplier|^factor$|^vpe$|colisage"
)
LIKE_A_NEXT_STEP = "^(?:from|next|current)(?:step|operation|op)(?:no|number)?$"
LIKE_A_LOSS = "loss|verlust|perte"
LIKE_SCRAP = f"scrap|ausschuss|rebut|{LIKE_A_LOSS}"
LIKE_A_WEIGHT = "^prio|priority$|^weight$|urgen|^rush$|dringlich"
HARMLESS = (
    "^(?:customer|client|kunde)(?!.*(?:order|commande|auftrag|date|termin|due|prio))|type$|art$"
    "|^bom|billofmaterial|nomenclature|stuckliste|transferred|producing|encoursdeproduction|disassembled"
    "|^(?:total(?:qty|quantity)|productuomqty|quantitetotale|gesamtmenge)$"
    "|^(?:basic?|bas|planned|scheduled|sched)(?:start|end|fin|date|release)|^eck(?:start|beginn)"
    "|^(?:date(?:planned|start|finished)|date(?:de)?(?:debut|fin)?(?:planifiee|prevue)|geplante[rs]|terminiert)"
    "|^(?:order|posting|document|transaction)date$|^(?:auftrags|bestell|beleg)datum$|^datedecommande$"
)
ERP_SCHEDULE = "^(?:date(?:de)?)?(?:start|end|finish|finished|debut|fin|beginn|ende)(?:date|datum)?$"
"""Beside a status, these are the system's own forecast."""
