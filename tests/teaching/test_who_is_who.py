"""One student is one person: in every system's downloads and lists, and never on a guess."""

import itertools
import os
import subprocess
import sys
import zipfile

import pytest

from classroom import encoded, hand_in
from survlab.teaching.grading.inbox import open_inbox
from survlab.teaching.grading.roster import read_roster
from term import Course, canvas_export, in_moodle, table, work, worksheet

RECEIPT = b"Name: Imke Varrow (i_varrow)\r\nAssignment: Set 1\r\n"
LAYOUTS = {
    "named by students": {"set_1_20451001_varrow.ipynb": "20451001", "set_1_20451002_lee.ipynb": "20451002"},
    "named by students, other IDs": {"set_1_20451001_varrow.ipynb": "u1", "set_1_20451002_lee.ipynb": "u2"},
    "one named by a student": {"set_1_20451001_varrow.ipynb": "20451001"},
    "a corrected ID": {"x_4101_88001_a.ipynb": "u77o", "x_LATE_4101_88090_a-1.ipynb": "u770"},
    "Canvas a folder down": {"week1/al_4101_88001_a.ipynb": "a", "week1/bo_4102_88002_a.ipynb": "b"},
    "a Canvas file a folder down": {"week1/al_4101_88001_a.ipynb": "a"},
    "figures in students' folders": {"al/hw_1_2_a.ipynb": "a", "bo/hw_1_2_b.ipynb": "b"},
    "one student's folder": {"Imke Varrow/wk1.ipynb": "i", "Imke Varrow/notes.csv": b"a,b"},
    "one student's copies": {"Imke Varrow/wk1.ipynb": "i", "Imke Varrow/wk1 (2).ipynb": "i"},
    "a folder of loose files": {"week1/al.ipynb": "a", "week1/bo.ipynb": "b", "week1/list.csv": b"a"},
    "Canvas's other forms": {
        "anon_k3Qx9_88001_a.ipynb": "a",
        "LATE_anon_k3Qx9_88011_a.ipynb": "a",
        "anon_12345_text.html": b"<html>",
        "name_4108_link.html": b"<html>",
        "name_LATE_4108_text.html": b"<html>",
    },
    "Blackboard": {
        "Set 1_20451001_attempt_2026-10-01-09-30-00_a.ipynb": "a",
        "Set 1_20451001_attempt_2026-10-01-09-30-00.txt": b"",
        "Set 1_20451001_attempt_2026-10-02-09-30-00_a_1_2_b.ipynb": "a",
        "Set 1_i_varrow_attempt_2026-10-01-09-31-00_a.ipynb": "i",
        "Set 1_i_varrow_attempt_2026-10-01-09-31-00.txt": RECEIPT,
    },
    "Brightspace": {
        "3101-771 - Imke Varrow - Oct 1, 2026 930 AM/a.ipynb": "i",
        "3101-771 - Imke Varrow - Oct 2, 2026 1130 PM/a.ipynb": "i",
        "3102-771 - Mary-Ann Lee - 1 October, 2026 9_30 AM - a.ipynb": "m",
        "index.html": b"<html>",
    },
}
STUDENTS = {
    "named by students": ["set_1_20451001_varrow", "set_1_20451002_lee"],
    "named by students, other IDs": ["set_1_20451001_varrow", "set_1_20451002_lee"],
    "one named by a student": ["set_1_20451001_varrow"],
    "a corrected ID": ["x_4101"],
    "Canvas a folder down": ["al_4101", "bo_4102"],
    "a Canvas file a folder down": ["al_4101"],
    "figures in students' folders": ["al", "bo"],
    "one student's folder": ["Imke Varrow"],
    "one student's copies": ["Imke Varrow"],
    "a folder of loose files": ["al", "bo"],
    "Canvas's other forms": ["anon_12345", "anon_k3Qx9", "name_4108"],
    "Blackboard": ["20451001", "i_varrow"],
    "Brightspace": ["Imke Varrow_3101", "Mary-Ann Lee_3102"],
}
CLASS = [("Ann Lee", 11, "u1"), ("Ann Lee", 12, "u2"), ("Imke Varrow", 13, "u3")]
NEXT_WEEK = [("Ann Lee", 22, "u1"), ("Ann Lee", 21, "u2"), ("Imke Quill", 23, "u3")]


@pytest.mark.parametrize("zipped", [True, False], ids=["zip", "folder"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_download_has_no_phantoms_and_merges_nobody(tmp_path, layout, zipped):
    files = {
        path: work("set1", each) if isinstance(each, str) else each for path, each in LAYOUTS[layout].items()
    }
    hand_in(tmp_path / "in", files)
    with open_inbox(Course(tmp_path, []).download("in.zip", files) if zipped else tmp_path / "in") as inbox:
        assert sorted(inbox) == STUDENTS[layout]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp850", ["Søren Müller", "Zoë Ibáñez"]),
        ("cp852", ["Řehoř Dvořák", "Łukasz Żółć"]),
        ("cp866", ["Иванов Пётр", "Ольга"]),
        ("gbk", ["王芳", "李小明"]),
        ("cp932", ["山田 ソラ", "佐藤"]),
    ],
)
def test_names_in_a_zip_keep_their_letters(tmp_path, page, names):
    stand_ins = {f"{number}" * len(name.encode(page)) + "/a.ipynb": name for number, name in enumerate(names)}
    content = (path := Course(tmp_path, []).download("a.zip", dict.fromkeys(stand_ins, b"{}"))).read_bytes()
    for stand_in, name in stand_ins.items():
        content = content.replace(stand_in.encode(), f"{name}/a.ipynb".encode(page))
    path.write_bytes(content)
    for encoding in (None, page):
        with open_inbox(path, encoding=encoding) as inbox:
            assert list(inbox) == names


def test_the_unicode_name_that_some_programs_add_to_a_zip_is_preferred(tmp_path):
    member, name = zipfile.ZipInfo("__/a.ipynb"), "김민/a.ipynb".encode()
    member.extra = b"\x75\x70" + (len(name) + 5).to_bytes(2, "little") + b"\x01"
    member.extra += zipfile.crc32(b"__/a.ipynb").to_bytes(4, "little") + name
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member, b"{}")
    with open_inbox(tmp_path / "a.zip") as inbox:
        assert list(inbox) == ["김민"]


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1251", "Иванов Пётр"),
        ("cp1252", "Zoë Müller"),
        ("cp1250", "Paweł Żak"),
        ("gbk", "王芳"),
        ("utf-16", "김민"),
    ],
)
def test_a_roster_keeps_its_letters(tmp_path, page, name):
    (tmp_path / "list.csv").write_bytes(f"name;id\r\n{name};7\r\n".encode(page))
    assert [line["name"] for line in read_roster(tmp_path / "list.csv")] == [name]


def test_a_console_that_lacks_a_letter_stops_nothing(tmp_path):
    command = [sys.executable, "-m", "survlab", "init", "Přežití"]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"") and (tmp_path / "Přežití" / "exercises").is_dir()


def test_canvas_lists_its_students_under_either_heading_without_the_test_student(tmp_path):
    parted = "LastName,FirstName,ID,SIS Login ID,Section\n    Points Possible,,,,\n"
    parted += "Lee,Ann,11,u1,A\nStudent,Test,9,x,A\n"
    for text in (canvas_export([("Lee, Ann", 11, "u1")]), parted):
        (tmp_path / "list.csv").write_text(text, encoding="utf-8")
        assert [(line["name"], line["number"]) for line in read_roster(tmp_path / "list.csv")] == [
            ("Lee, Ann", "11")
        ]


def moodle_weeks(class_):
    first = {in_moodle(name, number): work("set1", own, int(own[1])) for name, number, own in CLASS}
    second = {in_moodle(name, number): work("set2", own, int(own[1])) for name, number, own in NEXT_WEEK[1:]}
    return class_.download("1.zip", first), class_.download("2.zip", second, day=8)


@pytest.mark.parametrize("language", ["en", "de", "fr", "unknown"])
def test_moodle_students_are_followed_from_worksheet_to_worksheet(class_, language):
    first, second = moodle_weeks(class_)
    class_.grade(first, "--roster", class_.roster("1.csv", worksheet(CLASS, language, late=[12])))
    printed = class_.grade(second, "--roster", class_.roster("2.csv", worksheet(NEXT_WEEK, language), day=8))
    assert class_.totals("id", "set1", "set2", "total", "late") == {
        "Ann Lee_11": ("u1", "1", "", "1", ""),
        "Ann Lee_12": ("u2", "2", "2", "4", "set1"),
        "Imke Quill_13": ("u3", "3", "3", "6", ""),
    }
    assert printed.endswith("need a look: 1\n  Ann Lee_11 (set2): nothing handed in\n")


def test_without_its_own_worksheet_a_moodle_set_is_flagged_and_not_merged(class_):
    first, second = moodle_weeks(class_)
    class_.grade(first, "--roster", class_.roster("1.csv", worksheet(CLASS)))
    printed = class_.grade(second, "--roster", "1.csv")
    assert len(class_.totals()) == 5 and "nothing handed in" not in printed
    assert "may be the same person as Ann Lee_11, Ann Lee_12" in class_.rows("set2")["Ann Lee_21"]["status"]
    assert "own worksheet" in class_.rows("set2")["Imke Quill_23"]["status"]
    class_.grade("--roster", class_.roster("2.csv", worksheet(NEXT_WEEK), day=8))
    assert len(class_.totals()) == 3


@pytest.mark.parametrize("language", ["en", "de"])
def test_a_hand_mark_outlasts_blind_marking_in_moodle(class_, language):
    essay, hidden = work("set1", "u3", 3, "Mine."), {"en": "Participant", "de": "Teilnehmerin"}[language]
    blind = class_.roster("blind.csv", worksheet(CLASS[2:], language, blind=True))
    class_.grade(class_.download("1.zip", {in_moodle(hidden, 13): essay}), "--roster", blind)
    class_.mark("Mine.", 4)
    assert list(class_.hand_back(blind).pages) == ["Participant_13_assignsubmission_file_/feedback.html"]
    assert "0 to mark" in class_.grade(class_.download("2.zip", {in_moodle("Imke Varrow", 13): essay}, day=2))
    class_.grade("1.zip")
    assert class_.scores() == {"Imke Varrow_13": "7"}


def test_a_hand_mark_outlasts_anonymous_grading_and_a_new_surname_in_canvas(class_):
    essay, roster = work("set1", "u3", 3, "Mine."), class_.roster("c.csv", canvas_export(CLASS[2:]))
    class_.grade(class_.download("1.zip", {"LATE_anon_k3Qx9_88001_a.ipynb": essay}), "--roster", roster)
    assert list(class_.rows()) == ["anon_k3Qx9"]
    class_.mark("Mine.", 4, "Good.")
    back = class_.hand_back(roster)
    assert list(back.pages) == ["anon_k3Qx9_88001_feedback.html"] and "Post the grades" in back.printed
    class_.grade(class_.download("2.zip", {"varrowimke_LATE_13_88001_a.ipynb": essay}, day=2))
    assert class_.totals("set1", "late") == {"varrowimke_13": ("7", "set1")}
    again = work("set1", "u3", 2, "Mine, at more length.")
    class_.grade(class_.download("3.zip", {"quillimke_13_88002_a.ipynb": again}, day=3))
    assert class_.scores() == {"quillimke_13": "6"} and "Good." in class_.page("quillimke_13")
    assert "changed since you marked it (essay)" in class_.rows()["quillimke_13"]["status"]
    assert [page.name for page in (class_.out / "feedback").iterdir()] == ["quillimke_13.html"]


@pytest.mark.parametrize(
    "paths",
    [
        ["Team A_13_assignsubmission_file/a.ipynb"],  # the group's id is also a participant's number
        [in_moodle("Team A-Ann Lee", 11), in_moodle("Team A-Ann Lee", 12)],
        [in_moodle("Ann Lee", 12)],
    ],
    ids=["by group", "by member", "by one member"],
)
def test_a_moodle_group_is_marked_once_for_all_its_members(class_, paths):
    roster = class_.roster("w.csv", worksheet(CLASS, groups={11: "Team A", 12: "Team A", 13: "Team B"}))
    class_.grade(
        class_.download("a.zip", dict.fromkeys(paths, work("set1", "u2", 3, "Ours."))), "--roster", roster
    )
    class_.mark("Ours.", 1)
    back = class_.hand_back(roster)
    assert sorted(class_.totals("id", "set1").values()) == [("u1", "4"), ("u2", "4"), ("u3", "")]
    assert [row["status"] for row in class_.rows().values()] == ["marked", "marked", "nothing handed in"]
    assert list(back.pages) == [in_moodle("Ann Lee", number, "feedback.html") for number in (11, 12)]


def test_a_group_that_is_not_listed_is_not_taken_for_the_participant_with_its_number(class_):
    roster = class_.roster("w.csv", worksheet(CLASS, groups={11: "Team A", 12: "Team A", 13: "Team B"}))
    files = {in_moodle("Team A", 7): work("set1", "u1"), in_moodle("Old name", 13): work("set1", "u9")}
    class_.grade(class_.download("a.zip", files), "--roster", roster)
    assert (
        class_.scores()["Imke Varrow"] == "" and "not on the roster" in class_.rows()["Old name_13"]["status"]
    )
    other = class_.roster("next.csv", worksheet(NEXT_WEEK, groups={21: "Team A", 22: "Team A", 23: "Team B"}))
    arguments = ["hand-back", "out", "--roster", other, "--assignment", "set1", "--out", "back"]
    assert "is not the worksheet of set1" in class_.run(*arguments, code=2)


def test_a_canvas_group_is_flagged_until_its_members_are_known(class_):
    roster = class_.roster("c.csv", canvas_export(CLASS))
    class_.grade(
        class_.download("a.zip", {"teama_12_700_a.ipynb": work("set1", "u1", 3, "Ours.")}), "--roster", roster
    )
    assert "if that is a group" in class_.rows()["teama_12"]["status"]
    class_.mark("Ours.", 1)
    groups = [["name", "canvas_user_id", "user_id", "login_id", "sections", "group_name"]]
    groups += [
        [name, number, own, "", "A", "Team A" if number < 13 else "Team B"] for name, number, own in CLASS
    ]
    class_.grade("a.zip", "--roster", class_.roster("groups.csv", table(groups)))
    assert sorted(class_.totals("id", "set1").values()) == [("u1", "4"), ("u2", "4"), ("u3", "")]
    back = class_.hand_back(roster)
    assert back.marks.count(",A,4,") == 2 and list(back.pages) == ["teama_12_700_feedback.html"]
    assert "Ann Lee" not in back.pages["teama_12_700_feedback.html"]


@pytest.mark.parametrize(
    "roster",
    ["name,id\nAl Bo,u770\n", "Name,Student ID\nAl Bo,U770\n", canvas_export([("Bo, Al", 4101, "u770")])],
    ids=["id", "student id", "Canvas"],
)
def test_a_mistyped_id_is_flagged_and_keeps_its_marks(class_, roster):
    files = {"boal_4101_500_a.ipynb": work("set1", "u77O"), "boal_4101_501_b.ipynb": work("set2", "U770")}
    class_.grade(
        class_.download("a.zip", {name.replace("_b.", "_a."): each for name, each in files.items()}),
        "--roster",
        class_.roster("r.csv", roster),
    )
    assert "the id u77o is not the roster's (u770)" in class_.rows()["boal_4101"]["status"].casefold()
    assert "ID" not in class_.rows("set2")["boal_4101"]["status"] and class_.totals("total") == {
        "boal_4101": ("6",)
    }


def test_loose_files_and_logins_are_found_on_a_roster(class_):
    roster = class_.roster("r.csv", "Last Name,First Name,Username,Student ID\nVarrow,Imke,iv1,20451001\n")
    class_.grade(
        class_.download("1.zip", {"set_1_20451001_x.ipynb": work("set1", "20451001")}), "--roster", roster
    )
    class_.grade(
        class_.download("2.zip", {"S_iv1_attempt_2026-10-01-09-30-00_a.ipynb": work("set2", "iv1", 1)})
    )
    assert class_.totals("name", "total") == {"iv1": ("Imke Varrow", "4")}


def test_a_namesakes_folder_stays_apart_until_the_teacher_says_whose_it_is(class_):
    roster = class_.roster("c.csv", canvas_export(CLASS))
    files = {
        "leeann_11_100_a.ipynb": work("set1", "u1", 1),
        "leeann_12_101_a.ipynb": work("set1", "u2", 2, "Mine."),
    }
    class_.grade(class_.download("1.zip", files), "--roster", roster)
    class_.mark("Mine.", 3)
    emailed = {"Ann Lee/a.ipynb": work("set1", "u2", 3, "Mine."), "Imke Varrow/a.ipynb": work("set1", "u3")}
    class_.grade(class_.download("2.zip", emailed, day=2))
    assert class_.scores() == {"Ann Lee": "3", "Imke Varrow": "3", "leeann_11": "1", "leeann_12": "5"}
    assert "may be the same person as leeann_11, leeann_12" in class_.rows()["Ann Lee"]["status"]
    class_.grade("--same-person", "Ann Lee", "leeann_12")
    assert class_.scores() == {"Imke Varrow": "3", "leeann_11": "1", "leeann_12": "6"}
    class_.mark("Mine.", 4)
    class_.grade(class_.download("3.zip", {"leeann_12_300_a.ipynb": work("set1", "u2", 1, "Mine.")}, day=3))
    assert class_.scores()["leeann_12"] == "5" and "fell from 3 to 1" in class_.rows()["leeann_12"]["status"]


def test_an_address_that_two_people_share_joins_nobody(class_):
    first, second = moodle_weeks(class_)
    for download, listed in [(first, CLASS), (second, NEXT_WEEK)]:
        text = worksheet(listed).replace("u1@", "office@").replace("u2@", "office@")
        class_.grade(download, "--roster", class_.roster("w.csv", text))
    assert sorted(class_.totals("id", "total").values()) == [("u1", "1"), ("u2", "4"), ("u3", "6")]


def test_a_link_in_canvas_waits_under_its_student(class_):
    files = {"leeann_11_link.html": b"<html>", "leeann_12_101_a.ipynb": encoded(work("set1", "u2"))}
    class_.grade(
        class_.download("a.zip", files), "--roster", class_.roster("c.csv", canvas_export(CLASS[:2]))
    )
    assert class_.totals("set1", "waiting") == {"leeann_11": ("", "set1"), "leeann_12": ("3", "")}


LISTS = {
    "names": "Ann Lee\nImke Varrow\n",
    "Canvas's numbers": "name,id\nAnn Lee,11\nImke Varrow,13\n",
    "university IDs": "name,id\nAnn Lee,u1\nImke Varrow,u3\n",
    "Canvas": canvas_export([("Lee, Ann", 11, "u1"), ("Varrow, Imke", 13, "u3")]),
}


@pytest.mark.parametrize(("first", "second"), list(itertools.permutations(LISTS, 2)))
def test_one_kind_of_list_can_follow_another(class_, first, second):
    download = class_.download("a.zip", {"leeann_11_100_a.ipynb": work("set1", "u1")})
    for day, kind in enumerate([first, second]):
        class_.grade(download, "--roster", class_.roster("list.csv", LISTS[kind], day))
    assert ",A,3," in class_.hand_back(class_.roster("c.csv", LISTS["Canvas"], 5)).marks
    assert [row["status"] for row in class_.read("grades.csv")] == [
        "marked; written answer blank",
        "nothing handed in",
    ]


def test_namesakes_on_a_list_of_format_1_are_known_by_their_worksheet(class_):
    first, second = moodle_weeks(class_)
    class_.grade(
        first, "--roster", class_.roster("old.csv", table([("name", "id"), *(each[:2] for each in CLASS)]))
    )
    class_.grade(first, "--roster", class_.roster("1.csv", worksheet(CLASS)))
    assert "may be" not in class_.grade(second, "--roster", class_.roster("2.csv", worksheet(NEXT_WEEK)))
    assert sorted(class_.totals("total").values()) == [("1",), ("4",), ("6",)]
