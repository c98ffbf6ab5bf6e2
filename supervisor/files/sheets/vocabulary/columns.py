"""Words that any kind of sheet may hold."""

from supervisor.files.values.times import UNITS
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND

NO_VALUE = ("null", "none", "nan", "n/a", "na", "-", "\\n")
"""How exports write an empty cell. These are as they stand, in small letters."""
NO_DATE = ("false", "00.00.0000", "00/00/0000", "0000-00-00", "00000000")

TIME_UNITS = UNITS | {
    word: ticks
    for ticks, words in {
        SECOND: "seconde secondes sek sekunde sekunden",
        MINUTE: "minuten",
        HOUR: "heure heures std stunde stunden",
        DAY: "jour jours tag tage",
    }.items()
    for word in words.split()
}
FORMAT_NOTE = r"(?:[dmyjat]+[-/. ]?){0,3}(?:h+[:h]m+(?::s+)?)?|local(?: time)?|24 ?h|optional|required"
"""In brackets after a heading of times, as it stands."""

# These are searched for in the headings of columns that are not read.
LIKE_A_ZONE = "^(?:time|zeit)?zone$|^tz$|^fuseau|^utcoffset$"
HARMLESS = (
    "creat|modif|updated|changed|entered|exported|printed|^actual.|^confirmed(?:start|fin|release)|activit"
    "|^cree|misajour|reelle?$|erstellt|erfass|angelegt|geandert|aktualisiert|aktivit|^ist(?:start|end|freig)"
    "|^(?:user|doc|document|component|components|material|reservation|kanban|delivery|billing|anwender)"
    "(?:status|state|availability|readiness)|composants|komponenten|statututilisateur"
)
"""Records of what has happened, and the states of other things."""
