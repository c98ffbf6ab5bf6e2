"""The words of maintenance files."""

from supervisor.files.sheets.vocabulary.tier import Tier

_MACHINE = (
    "(?:machines?|maschine|maquina|station|resource|ressource|equipment|equipement|workcent(?:er|re)"
    "|workstation|asset|poste|anlage|arbeitsplatz)"
)
_PLANNED = "(?:planned|scheduled|window|maintenance|downtime)?"
_EDGES = {
    "start": f"{_PLANNED}(?:starts?|begins?|beginning|from|debut|beginn|von|anfang|inicio)",
    "end": f"{_PLANNED}(?:ends?|finish|stop|to|until|till|fin|ende|bis)",
}
_HALVES = {"date": "(?:date|day|datum)", "time": "(?:time|hour|heure|zeit|uhrzeit)"}
_ZONE = "(?:utc|gmt|cet|cest|mez|mesz|local)"
_FURTHER = {
    "start": f"{_EDGES['start']}(?:time|date|datetime)?{_ZONE}|debut(?:prevu|planifie)"
    "|geplanter(?:start|beginn)",
    "end": f"{_EDGES['end']}(?:time|date|datetime)?{_ZONE}|fin(?:prevue|planifiee)|geplantesende",
    "start_date": "bas(?:ic)?startdate|eckstart(?:termin)?|starttermin|date(?:de)?debutplanifiee",
    "end_date": "bas(?:ic)?(?:fin|finish|end)date|eckend(?:e|termin)|endtermin|date(?:de)?finplanifiee",
    "start_time": "bas(?:ic)?starttime|eckstart(?:uhr)?zeit",
    "end_time": "bas(?:ic)?(?:fin|finish|end)time|eckend(?:uhr)?zeit",
}

HEADINGS = {
    "machine": (
        Tier("machine", original=True),
        Tier(f"{_MACHINE}(?:name|id|no|nr|number|code)?", original=True),
        Tier(
            "workstationmachine|postede(?:travail|charge)|maschinen|ausrustung|betriebsmittel"
            "|functional(?:location|loc)|technischerplatz|postetechnique"
        ),
        Tier("stage|equipmentdescription|descriptionoftechnicalobject", sure=False),
    ),
    "date": (
        Tier("date", original=True),
        Tier(f"{_PLANNED}date|days?|weekdays?|datum|jour|fecha", original=True),
        Tier("dateprevue|dateplanifiee|geplantesdatum|tag"),
    ),
    **{
        key: (
            Tier(key, original=True),
            Tier(f"{edge}(?:at|datetime|dateandtime|timestamp)?", original=True),
            Tier(_FURTHER[key]),
        )
        for key, edge in _EDGES.items()
    },
    **{
        f"{key}_{half}": (
            Tier(f"{edge}{word}|{word}(?:de)?{edge}", original=True),
            Tier(_FURTHER[f"{key}_{half}"]),
        )
        for key, edge in _EDGES.items()
        for half, word in _HALVES.items()
    },
    "days": (Tier("(?:week|on)?days?|days?of(?:the)?week|dow|jours?(?:de(?:la)?semaine)?|(?:wochen)?tage?"),),
    "first_day": (Tier("firstday|validfrom|startson|premierjour|valabledu|erstertag|gultig(?:ab|von)"),),
    "last_day": (
        Tier("lastday|valid(?:to|until)|endson|repeatuntil|dernierjour|valablejusquau|letztertag|gultigbis"),
    ),
    "pause": (Tier("pause"),),
    "notice": (Tier("notice"),),
    "needs": (Tier("needs"),),
    "count": (Tier("count"),),
}

EACH_DAY = "daily|e(?:ach|very)day|quotidien(?:ne)?|touslesjours|chaquejour|taglich|jedentag"
EACH_WEEK = "weekly|e(?:ach|very)week|hebdo(?:madaire)?|chaquesemaine|wochentlich|jedewoche"
LESS_OFTEN = (
    "(?:bi|half|semi|[0-9])?(?:weekly|monthly|quarterly|yearly|annual|annually)|fortnightly"
    "|(?:every|each|alle|toute?s?les)(?:other|[0-9]+)?(?:days?|weeks?|months?|years?|jours|semaines|mois|tage"
    "|wochen|monate)|mensuel(?:le)?|trimestriel(?:le)?|annuel(?:le)?|monatlich|(?:viertel|halb)?jahrlich"
)
ONCE = (
    "once|oneoff|onetime|never|none|no|false|0|doesnotrepeat|non|faux|jamais|unefois|ponctuel(?:le)?"
    "|nein|falsch|nie|keine|einmal(?:ig)?"
)
EVERY_TIME = "1|10|yes|true|x|oui|vrai|ja|wahr|forever"
"""In a column about recurrence, these add nothing to what the days say. "10" is 1.0 when simplified."""

# These are searched for in the headings of columns that are not read.
LIKE_A_RECURRENCE = "repeat|recur|frequen|periodic|interval|repet|wiederhol|wiederkehr|turnus|zyklus|rhythm"
LIKE_A_LENGTH = "duration|length|hours$|minutes$|^downtime|duree|heures$|dauer|stunden$|minuten$"
LIKE_A_DAY = "(?<!up)date|datum"
LIKE_A_CLOCK = "hour|heure|uhr|hhmm"
LIKE_A_UNIT = "^(?:time|duration)?unit$|^unite$|^(?:zeit)?einheit$"
HARMLESS = "^(?:request|completion|close|posting)date|^(?:technician|responsible|assign)"
