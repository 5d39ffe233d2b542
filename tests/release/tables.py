"""Small files that between them need every option of `read`."""

from pathlib import Path

from openpyxl import Workbook

# A file's name, its content, and its options as text, which the command line takes too.
TABLES = [
    (
        "long.csv",
        "a,b,c,d,geo,sex\n"
        + "".join(
            f"{year},{state},{count + year % 7 * len(state)},{band},{geo},{sex}\n"
            for year in (2000, 2002, 2006)
            for state, count in (("none", 50), ("mild", 20), ("bad", 10))
            for band in ("16-44", "45+")
            for geo in ("AT", "BE")
            for sex in "fm"
        ),
        {"time": "a", "state": "b", "count": "c", "age": "d", "where": "geo=AT", "pool": "sex"}
        | {"groups": "well=none|mild", "states": "bad|well", "step": 1},
    ),
    (
        "shares.csv",
        "year,state,p,asked\n2000,a,60,500\n2000,b,40,500\n2001,a,55,400\n2001,b,45,400\n",
        {"share": "p", "size": "asked"},
    ),
    (
        "visits.csv",
        "who,time,state,w\nA,0.1,x,1\nA,1.2,y,1\nB,0,y,3\nB,0.9,x,3\nB,2.1,x,3\nC,1,y,2\nC,2,y,2\n",
        {"id": "who", "weight": "w", "step": 1, "round_times": "nearest", "kind": "panel"},
    ),
    (
        "marks.csv",
        "year,a,b,c\n2000,90,10,-\n2001,80,[c],5\n2002,70,20,10\n2003,60,25,15\n",
        {"zero": "-", "missing": "[c]", "kind": "cohort", "values": "counts"},
    ),
    (
        "cyrillic.txt",
        "date да\n01.02.2020 10,5\n01.03.2020 20,5\n01.04.2020 25,0\n",
        {"encoding": "cp1251", "separator": "space", "decimal": ",", "date_order": "dmy"}
        | {"values": "percent", "rest": "other"},
    ),
    (
        "book.xlsx",
        "year,a,b\n2000,190,10\n2001,180,25\n2002,175,35\n2003,1,1",
        {"sheet": "Table 2", "rows": "1-4"},
    ),
    (
        "published.csv",
        "Table 2: Smoking\n;2019;2020;2021 [note 1]\nNever;58,1%;59,0%;60,4%\n"
        "Former;26,2%;26,5%;26,3%\nCurrent;15,7%;14,5%;13,3%\nTotal;100%;100%;100%\n"
        "Sample size;7.910;6.480;8.120\n\nSource: made up\n",
        {},
    ),
    ("wide_panel.tsv", "id\t2019\t2020\n1\tx\ty\n2\ty\t\n3\ty\tx\n4\tx\tx\n", {}),
]


def write(name, content, options):
    if name.endswith(".xlsx"):
        book = Workbook()
        sheet = book.create_sheet(options["sheet"])
        for line in content.splitlines():
            sheet.append([int(x) if x.isdigit() else x for x in line.split(",")])
        book.save(name)
    else:
        Path(name).write_text(content, encoding=options.get("encoding", "ascii"))
