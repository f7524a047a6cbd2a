"""A known shop, dressed in the layouts, extra columns and languages of other people's files."""
# ruff: noqa: E501
# The tables of cases read best with a line for each.

import csv
import random
from datetime import datetime, timedelta
from types import SimpleNamespace

import openpyxl

START = datetime(2027, 3, 1, 6)
# job, due, quantity, stage, time, sequence, total, piece; stages; code page.
# The last three languages are in no list of words.
LANGUAGES = [
    ("Job,Due,Qty,Work centre,Run time,Op no,Total,pc", "Cut,Weld,Grind,Paint,Pack", "cp1252"),
    ("Order No,Due Date,Quantity,Operation,Duration,Seq,Sum,unit", "Stage 1,Stage 2,Stage 3,Stage 4,Stage 5", "cp1252"),
    ("Work order,Promised,Pieces,Station,Time,Step,All,piece", "Slitting,Passivate,Crimp,Potting,Kitting", "cp1252"),
    ("Auftrag,Liefertermin,Menge,Arbeitsplatz,Dauer,Folge,Summe,Stk", "Sägen,Fräsen,Härten,Prüfen,Versand", "cp1252"),
    ("Commande,Échéance,Quantité,Poste,Durée,Séquence,Total,pièce", "Découpe,Pliage,Soudure,Contrôle,Peinture", "cp1252"),
    ("Заказ,Срок,Количество,Участок,Время,Порядок,Итого,шт", "Резка,Гибка,Сварка,Покраска,Сборка", "cp1251"),
    ("订单号,交货日期,数量,工序,时间,顺序,合计,件", "切割,折弯,焊接,喷漆,包装", "gbk"),
    ("Rendelés,Határidő,Darab,Műhely,Idő,Sorrend,Összesen,db", "Vágás,Hajlítás,Hegesztés,Festés,Szerelés", "cp1250"),
    ("Đơn hàng,Hạn giao,Số lượng,Công đoạn,Thời gian,Thứ tự,Tổng,cái", "Cắt,Uốn,Hàn,Sơn,Lắp ráp", "utf-8"),
    ("Agizo,Mwisho,Idadi,Kituo,Muda,Hatua,Jumla yote,kipande", "Kukata,Kukunja,Kuunga,Kupaka,Kufunga", "utf-8"),
]  # fmt: skip
EXTRAS = {
    "Item No|Artikel|Cikkszám|Mã hàng|Ref": lambda r, j: 400_120 + j * r.randint(1, 9),
    "Unit Price|Preis|Prix|Ár|单价|Margin %": lambda r, j: r.randint(500, 9000) / 100,
    "Week|KW|Semaine|Hét": lambda r, j: 9,
    "#|Pos|Lfd|Sor": lambda r, j: j + 1,
    "Length (mm)|Breite|Hossz|Weight kg": lambda r, j: r.randint(900, 6000),
    "Pallets|Boxes|Rev|Operators": lambda r, j: r.randint(1, 9),
    "Customer|Kunde|Ügyfél|Note": lambda r, j: r.choice(["Acme", "Birch Ltd", "Cole & Co"]),
    "Order date|Created|Bestelldatum": lambda r, j: START - timedelta(days=r.randint(5, 40)),
    "Entered|Rögzítve": lambda r, j: 20270101 + r.randint(0, 27),
}


def dressed(seed, folder):
    """The path and flags of a file, and the `processing`, `due` and `jobs` that it must give."""
    rng = random.Random(seed)
    headings, stages, page = rng.choice(LANGUAGES)
    roles = ("job", "due", "quantity", "stage", "time", "sequence", "total", "piece")
    word = SimpleNamespace(**dict(zip(roles, headings.split(","), strict=True)))
    n, stages = rng.randint(3, 9), stages.split(",")[: rng.randint(2, 5)]
    style = rng.choice(["SO-{}", "J{}", "{}"])
    jobs = [style.format(1001 + 3 * j) for j in range(n)]
    times = [[rng.randint(5, 99) for _ in stages] for _ in jobs]
    due = [60 * rng.randint(3, 60) for _ in jobs]
    shown_due = [START + timedelta(minutes=d) for d in due] if rng.random() < 0.6 else due
    by_job = {word.due: shown_due}
    for names, value in rng.sample(list(EXTRAS.items()), rng.choice([0, 0, 1, 2, 4])):
        by_job[rng.choice(names.split("|"))] = [value(rng, j) for j in range(n)]
    shop = SimpleNamespace(word=word, jobs=jobs, stages=stages, times=times, by_job=by_job)
    shop.unit, shop.processing = rng.choice(["", "", " (min)"]), times
    if rng.random() < 0.2:
        by_job[word.quantity] = counts = [rng.choice([20, 50, 400, 1000]) + j for j in range(n)]
        shop.unit = rng.choice([f" (min/{word.piece})", ""])
        shop.processing = [
            [t * count for t in row] for row, count in zip(times, counts, strict=True)
        ]
    elif rng.random() < 0.15 and not shop.unit:
        shop.times = [[f"{t // 60}:{t % 60:02}" for t in row] for row in times]
    sheets = rng.choice([_wide, _wide, _wide, _turned, _two_rows, _long, _apart])(rng, shop)
    for rows in sheets.values():
        rows[:0] = rng.choice(
            [[], [], [["Plan, week 9"], []], [["Plant 2"], ["Printed", START], []]]
        )
    flags = {"machines": 1, "start": START, "time_unit": "minutes"}
    return (
        _saved(rng, sheets, folder, page),
        flags,
        {"jobs": jobs, "processing": shop.processing, "due": due},
    )


def _columns(rng, shop):
    columns = [
        (stage + shop.unit, [row[s] for row in shop.times]) for s, stage in enumerate(shop.stages)
    ]
    if rng.random() < 0.25 and shop.times is shop.processing:
        columns.append((shop.word.total, list(map(sum, shop.times))))
    for column in shop.by_job.items():
        columns.insert(rng.choice([0, len(columns)]), column)
    return [(shop.word.job, shop.jobs), *columns]


def _rows(columns):
    return [
        [heading for heading, _ in columns],
        *map(list, zip(*(cells for _, cells in columns), strict=True)),
    ]


def _wide(rng, shop):
    columns = _columns(rng, shop)
    rows = _rows(columns)
    if rng.random() < 0.3 and shop.times is shop.processing:
        sums = [
            sum(cells) if heading.removesuffix(shop.unit) in shop.stages else None
            for heading, cells in columns
        ]
        rows += [[]] * rng.randint(0, 1) + [
            [rng.choice([shop.word.total, None, "Load"]), *sums[1:]]
        ]
    return {"Sheet1": rows}


def _turned(rng, shop):
    return {"Sheet1": [[heading, *cells] for heading, cells in _columns(rng, shop)]}


def _two_rows(rng, shop):
    head, *rows = _rows(_columns(rng, shop))
    timed = [heading.removesuffix(shop.unit) in shop.stages for heading in head]
    bare = [heading.removesuffix(shop.unit) for heading in head]
    if shop.unit and rng.random() < 0.5:
        return {"Sheet1": [bare, [shop.unit.strip(" ()") if t else None for t in timed], *rows]}
    upper = [None if t else heading for t, heading in zip(timed, head, strict=True)]
    upper[timed.index(True)] = shop.word.time + shop.unit
    return {
        "Sheet1": [upper, [name if t else None for t, name in zip(timed, bare, strict=True)], *rows]
    }


def _operations(rng, shop, by_job):
    word, numbered = shop.word, rng.random() < 0.6
    head = [word.job, *[word.sequence] * numbered, word.stage, word.time + shop.unit, *by_job]
    rows = [
        [
            job,
            *[10 * s + 10] * numbered,
            stage,
            shop.times[j][s],
            *(cells[j] for cells in by_job.values()),
        ]
        for j, job in enumerate(shop.jobs)
        for s, stage in enumerate(shop.stages)
    ]
    if numbered and rng.random() < 0.4:
        rows.sort(key=lambda row: row[2])
    return [head, *rows]


def _long(rng, shop):
    return {"Export": _operations(rng, shop, shop.by_job)}


def _apart(rng, shop):
    head, *rows = _rows([(shop.word.job, shop.jobs), *shop.by_job.items()])
    columns = [
        (stage + shop.unit, [row[s] for row in shop.times]) for s, stage in enumerate(shop.stages)
    ]
    times = (
        _operations(rng, shop, {})
        if rng.random() < 0.5
        else _rows([(shop.word.job, shop.jobs), *columns])
    )
    rng.shuffle(rows)
    sheets = [
        (rng.choice(["Orders", "Data1", "List"]), [head, *rows]),
        (rng.choice(["Times", "Data2", "Jobs"]), times),
    ]
    return dict(rng.sample(sheets, 2))


def _saved(rng, sheets, folder, page):
    folder.mkdir()
    if rng.random() < 0.4:
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(folder / "shop.xlsx")
        return folder / "shop.xlsx"
    delimiter, encoding = rng.choice(",;\t"), rng.choice(["utf-8", "utf-16", page])
    for title, rows in sheets.items():
        with (folder / f"{title}.csv").open(
            "w", encoding=encoding, errors="replace", newline=""
        ) as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
    return folder if len(sheets) > 1 else folder / f"{title}.csv"


def is_same(shop, truth):
    """Whether the shop is the one that was dressed, in whatever order its jobs came."""
    if sorted(shop.jobs) != sorted(truth["jobs"]):
        return False
    order = [shop.jobs.index(job) for job in truth["jobs"]]
    is_plain = (
        not (shop.release.any() or shop.lags.any() or shop.setups.any())
        and (shop.weights == 1).all()
    )
    return is_plain and (shop.processing[order].tolist(), shop.due[order].tolist()) == (
        truth["processing"],
        truth["due"],
    )
