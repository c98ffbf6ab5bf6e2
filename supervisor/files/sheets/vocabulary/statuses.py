"""What the states of orders and of maintenance requests are called."""

from enum import StrEnum

from supervisor.files.sheets.vocabulary.orders import MADE
from supervisor.files.sheets.vocabulary.tier import Tier


class RowState(StrEnum):
    """In order of precedence, for a cell that holds several. Only an open row counts."""

    CANCELLED = "cancelled"
    DONE = "done"
    HELD = "on hold"
    OPEN = "open"
    DRAFT = "not released"


HEADINGS = (
    Tier(
        "(?:system|order|workorder|productionorder|wo|mo|job|maintenance|auftrags|wartungs)?(?:status|state)"
        "|sysstatus|(?:statut|etat)(?:systeme|of|ot|del?ordre|delof)?|zustand"
    ),
    Tier("stage|stageid|etape|phase|stufe", sure=False),
)

WORDS = {
    RowState.CANCELLED: "cancel(?:l?ed)?|void(?:ed)?|deleted|rejected|aborted|obsolete|scrap(?:ped)?"
    "|annulee?|supprimee?|abandonnee?|rebut|storniert|storno|abgebrochen|abgesagt|geloscht|ausschuss",
    RowState.DONE: f"{MADE}|closed|toclose|technicallycompleted?|shipped|repaired"
    "|faite|cloturee?|acloturer|afermer|fermee?|soldee?|achevee?|reparee?|close|termine|livre"
    "|(?:technisch)?abgeschlossen|geschlossen|beendet|abzuschliessen|zuschliessen|repariert",
    RowState.HELD: "(?:on)?hold|stopped|blocked|suspended|arretee?|bloquee?|suspendue?"
    "|angehalten|gestoppt|gesperrt|zuruckgestellt",
    RowState.OPEN: "open|new|newrequest|confirmed|released|approved|active|ready|todo|planned|scheduled|firm"
    "|submitted|validated|notstarted|started|running|(?:in)?progress|inprocess|inproduction|wip|overdue|late"
    "|stock(?:partially)?reserved|partially(?:released|confirmed|delivered|completed|done)"
    "|ouverte?|nouveau|nouvelledemande|confirmee?|lancee?|validee?|soumise?|planifiee?|prevue?|prete?|afaire"
    "|encours|(?:non|pas)(?:commencee?|demarree?)|commencee?|enretard"
    "|offen|neu|neueanfrage|bestatigt|freigegeben|gebucht|geplant|bereit|aktiv|inarbeit|inbearbeitung"
    "|(?:nicht)?(?:begonnen|gestartet)|laufend|uberfallig",
    RowState.DRAFT: "draft|unreleased|notreleased|simulated|brouillon|nonlancee?|entwurf|nichtfreigegeben",
}

SAP_CODES = {
    RowState.CANCELLED: "dlfl dlt lovm lokz",
    RowState.DONE: "teco clsd tabg abgs tclo clot",
    RowState.HELD: "lkd sper",
    RowState.OPEN: "rel prel frei tfre lanc",
    RowState.DRAFT: "crtd erof cree",
}
"""In English, German and French. A system status holds one of these, among codes that say nothing here."""
SAP_FINISHED = "cnf dlv ruck glft conf livr"
"""Finally confirmed, or delivered in full. Such an order stays released."""

YES = "yes|y|x|true|1|oui|o|vrai|ja|j|wahr"
NO = "no|n|false|0|non|faux|nein|falsch"
# Headings of columns that hold one of those.
FLAG_AGAINST = "deletion(?:flag|indicator)|loschvormerkung|loschkennzeichen|archived?|inactive|skip"
FLAG_FOR = "active|enabled|released|approved|actif|aktiv|freigegeben"
