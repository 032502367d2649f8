"""Words of other languages in headers and titles, put into the English of the glossary. Model-translated.

Latin letters are written without their accents. A word that is also English with another meaning is left out.
"""

import re
import unicodedata
from functools import lru_cache

_NUMBER_OF = r"(?:(?:no|nr|n°|nº|num\w*|nomor|so hieu|kode|codigo|code|id|ten|nama) (?:de |del |da |do |du |di )?)?"
_NUMBER = r"(?: ?(?:nummer|nr|no|n°|nº))?"

# English: the patterns that stand for it. An earlier row wins, so a phrase comes before its words.
LATIN = (
    ("remarks", r"opmerking\w*|bemerkung\w*|remarques?|observa(?:c[io]|tions$|zioni)\w*|keterangan|catatan|ghi chu"
                r"|uwagi|aciklama|anmarkning\w*|merknad\w*|toelichting"),
    ("limit", r"grenz\w*|grens\w*|limite|seuil|umbral|batas|gioi han|signaal\w*"),
    ("predicted", r"prognos\w*|voorspel\w*|berekend\w*|previst[oa]|prevu\w*|prediksi|du bao"),
    ("rate", r"\w*snelheid|\w*geschwindigkeit|vitesse|velocida?de?|velocita|kecepatan|laju|toc do|predkosc|hizi"),
    ("excess pore pressure", r"wateroverspanning|\w*wasseruberdruck|surpressions? interstitielles?|sobrepresion\w*"
                             r"|exce[sz]+o de (?:poro ?)?pres\w+(?: de poros?)?|(?:tekanan )?air pori (?:ber)?lebih"
                             r"|ap luc nuoc lo rong (?:thang )?du"),
    ("pore pressure", r"waterspanning\w*|poren ?(?:wasser)?druck|pressions? interstitielles?|poro ?press\w+"
                      r"|pressao neutra|presion(?:es)? (?:de poros?|intersticial)|pression[ei] (?:interstizial[ei]"
                      r"|neutr[ae])|(?:tekanan )?air (?:pori|liang)|tekanan pori|ap luc (?:nuoc )?lo rong"
                      r"|cisnienie porowe|bosluk suyu basinci|por[e]?try[ck]k"),
    ("water level", r"stijghoogte|(?:grond)?waterstand|(?:grund)?wasserstand|nivel (?:freatico|piezometrico"
                    r"|d[ae'] ?agua)|niveau (?:piezometrique|d'eau)|muka air(?: tanah)?|muc nuoc"),
    ("ground level", r"maaiveld\w*|gelande\w*|(?:cota|nivel|quota) (?:de |del |do )?(?:terreno|aterro|terraplen"
                     r"|relleno)|(?:cote|niveau) (?:du )?(?:terrain|remblai)|elevasi (?:tanah|timbunan)"
                     r"|cao do (?:nen )?dap"),
    ("rod length", r"buislengte|stanglengte|(?:rohr|stangen)lange|longueur (?:de (?:la )?)?tige|panjang pipa"
                   r"|(?:longitud|comprimento) (?:de la |del |da |de )?(?:varilla|haste|tubo)"),
    ("extension", r"\w*verlenging|opgelengd|oplenging|\w*verlangerung|rallonge|prolongamento|sambungan(?: pipa)?"),
    ("fill", r"ophoog(?:hoogte|dikte)|ophoging\w*|(?:schutt|damm)(?:hohe|ung)|(?:hauteur |epaisseur )?(?:de "
             r"|du )?remblai|(?:altura |espesor |espessura )?(?:de |del |do )?(?:terraplen|relleno|aterro)"
             r"|(?:altezza )?(?:del )?rilevato|(?:tinggi |tebal )?(?:timbunan|tambakan)|chieu (?:cao|day) (?:dat "
             r"|nen )?dap|(?:wysokosc )?nasypu?|dolgu(?: yuksekligi)?|fyllning\w*"),
    ("total settlement", r"gesamtsetzung\w*|totaalzetting|cumulatieve zetting"),
    ("instrument", rf"{_NUMBER_OF}(?:zakbaak|meetpunt|messpunkt|messstelle|(?:setzungs)?pegel|tassometre|repere|placa"
                   r"|piastra|assestimetro|instrument[oe]|instrumen|strumento|punto|ponto|titik|alat|moc|ban do lun"
                   rf"|diem do|reper|punkt|nokta){_NUMBER}"),
    ("section", rf"{_NUMBER_OF}(?:raai|dwarsprofiel|querschnitt|seccion|secao|sezione|mat cat|przekroj"
                rf"|kesit){_NUMBER}"),
    ("chainage", r"metrering|kilometrering|stationierung|progresiva|progressiva|abscisa|ly trinh|kilometraz"),
    ("inclinometer", r"hellingme\w+|inklinomet\w+"),
    ("lateral", r"horizonta(?:al|le)\w*|orizzontale|laterale?s?|seitlich\w*|mendatar|ngang|poziom[ea]|yatay|yanal"),
    ("vertical", r"verti[ck]a(?:al|le?)|dung|pionow[ea]|dusey"),
    ("settlement", r"asientos?|asentamientos?|recalques?|assentamentos?|cediment[oi]|penurunan|enapan|mendapan"
                   r"|(?:do )?lun|osiadani[ea]|oturma\w*|sattning\w*|setning\w*|saetning\w*|painuma|enfoncement"
                   r"|tasare|sedani"),
    ("displacement", r"verplaatsing|\w*verschiebung|deplacements?|desplazamientos?|deslocamentos?|spostament[oi]"
                     r"|pergeseran|pergerakan|perpindahan|chuyen vi|przemieszczeni[ea]|deplasman"),
    ("level", r"hoogte\w*|bovenkant\w*|hohe|altitude|cote|niveau|cota|nivel|elevacion|quota|elevasi|aras|cao do"
              r"|rzedna|kot"),
    ("depth", r"diepte|tiefe|profondeur|profundidade?|profondita|kedalaman|(?:do|chieu) sau|glebokosc|derinlik|djup"
              r"|dybde"),
    ("load", r"belasting|belastung|(?:auf|pruf)last|charge|(?:sobre)?carga|carico|beban|tai trong|obciazenie|yuk"),
    ("pressure", r"druk|druck|pression|presion|pressao|pressione|tekanan|ap luc|cisnienie|basinc"),
    ("vacuum", r"vakuum|vakum|vacio|vacuo|chan khong"),
    ("temperature", r"suhu|nhiet do|sicaklik"),
    ("total", r"cumul\w+|kumul\w+|acumul\w+|totaal|totale|gesamt\w*|summe|jumlah|(?:cong don|tich luy|luy ke|tong)"
              r"|toplam|calkowit[ea]"),
    ("change", r"verschil|toename|differenz|zuwachs|variation|ecart|par[cz]iale?|partiel(?:le)?|selisih|chenh lech"
               r"|przyrost|fark|harian|giua (?:2|hai) (?:lan|chu ky)"),
    ("previous", r"vorige?|vorherige?|precedente?|anterior|sebelumnya|(?:lan|ky) truoc"),
    ("initial", r"nulmeting|nullmessung|anfangs\w*|initiale|inicial|iniziale|awal|ban dau"),
    ("days", r"dagen|tage|jours|dias|giorni|hari(?: ke)?|so ngay|dni|gun|dagar"),
    ("date", r"meetdatum|messdatum|fecha|tanggal|tgl|tarikh|ngay(?: (?:do|quan trac))?|tarih|dato"),
    ("time", r"tijd(?:stip)?|uhrzeit|zeit|heure|hora|ora|jam|waktu|gio|godzina|saat"),
    ("no", r"^(?:stt|lp|volgnummer|lfd nr|chu ky)$"),
    ("unit", r"eenheid|einheit|unite|unidade?|satuan|don vi"),
)  # fmt: skip

# Japanese, traditional Chinese, Thai and Russian. These are found inside words too.
OTHER_SCRIPTS = (
    ("remarks", r"備考|備註|記事|摘要|天候|หมายเหตุ|примечани\w*"),
    ("limit", r"管理(?:基準)?値|許容値?|警戒值|行動值|предел\w*"),
    ("predicted", r"予測|設計|計算[値值]|прогноз\w*"),
    ("rate", "อัตรา|скорость"),
    ("excess pore pressure", "過剰間[隙げき]+水圧|超額孔隙水壓力?|แรงดันน้ําส่วนเกิน"),
    ("pore pressure", r"間[隙げき]+水圧|孔隙水壓力?|水壓|แรงดันน้ํา|порово\w+ давлени\w+"),
    ("ground level", "地盤(?:高|標高)|盛土(?:天端)?標高|盛土天端高|отметка (?:земли|насыпи)"),
    ("extension", "継ぎ?足し?"),
    ("fill", r"盛土(?:厚さ?|高さ?)?|填築高度|ความสูง(?:ดินถม|คันทาง)|ดินถม|(?:высота )?насып\w+"),
    ("instrument", r"(?:計器|儀器|沈下板|測點|觀測點|沉陷[板點]|沈陷[板點]|変位杭|杭|孔)(?:番号?|編號|名称?|no)"
                   r"|หมายเลข(?:หมุด)?|(?:номер |№ ?)?(?:марк[аи]|репера?)\b"),
    ("station", "測点(?:番号|名)?"),
    ("section", "斷面|сечение"),
    ("plate", "沈下板|沈陷板"),
    ("stake", "変位杭"),
    ("inclinometer", "傾斜計|傾斜管|傾度管"),
    ("settlement", r"沈[下陷]量?|鉛直変位量?|(?:ค่า)?(?:การ)?ทรุดตัว|осадк\w+"),
    ("lateral", r"(?:水平|側方)変位量?|側向位移量?|горизонтальн\w+"),
    ("displacement", r"変位量?|變位量?|(?:การ)?เคลื่อนตัว|(?:смещени|перемещени)\w+"),
    ("level", r"(?:ロッド)?(?:天端)?標高|天端高|(?:ค่า)?ระดับ|отметк\w+"),
    ("depth", "ความลึก|глубина"),
    ("load", r"載荷重|載重|น้ําหนักบรรทุก|нагрузк\w+"),
    ("total", r"累積|สะสม|(?:суммарн|накопленн|общ)\w+"),
    ("this", "今回|当日|за цикл"),
    ("change", "増分|区間|前回[比差]|變化量?"),
    ("previous", "前回"),
    ("initial", "初期値?"),
    ("days", "(?:経過|經過)(?:日数|天數)|天數|日数|จํานวนวัน|сут(?:ки|ок)"),
    ("date", "(?:測定|計測|観測)(?:年月)?日|日付|年月日$|วันที่|дата"),
    ("time", "時刻|เวลา|время"),
    ("unit", "単位|單位|หน่วย"),
)  # fmt: skip

# The first letters of each month, where they are not English.
MONTHS_ELSEWHERE = {
    "jan": "ene gen oca sty",
    "feb": "fev sub lut",
    "mar": "mrt maa mrz mac",
    "apr": "abr avr nis kwi",
    "may": "mei mai mag maj",
    "jun": "juin giu haz cze",
    "jul": "juil lug tem lip",
    "aug": "ago aou agu agt ags ogo sie",
    "sep": "set eyl wrz",
    "oct": "okt out ott eki paz",
    "nov": "kas lis",
    "dec": "dez dic des dis ara gru",
}


def _any_of(rows: tuple[tuple[str, str], ...]) -> str:
    return "|".join(f"({pattern})" for _, pattern in rows)


_LATIN_WORD = re.compile(rf"(?<![a-z])(?:{_any_of(LATIN)})(?![a-z])")
_OTHER_WORD = re.compile(_any_of(OTHER_SCRIPTS))
_PLAIN_LETTERS = str.maketrans({"đ": "d", "ł": "l", "ø": "o", "æ": "ae", "ı": "i"})


def without_accents(text: str) -> str:
    """Of Latin letters alone."""
    if text.isascii():
        return text
    bases = ((letter, unicodedata.normalize("NFD", letter)[0]) for letter in text.translate(_PLAIN_LETTERS))
    return "".join(base if base.isascii() else letter for letter, base in bases if letter != "\u0307")


def _replaced(text: str, pattern: re.Pattern[str], rows: tuple[tuple[str, str], ...]) -> str:
    return pattern.sub(lambda found: f" {rows[(found.lastindex or 1) - 1][0]} ", text)


@lru_cache(maxsize=8192)
def in_english(lower_case: str) -> str:
    text = _replaced(without_accents(lower_case), _LATIN_WORD, LATIN)
    return " ".join(_replaced(text, _OTHER_WORD, OTHER_SCRIPTS).split())
